const GOLDEN = (Math.sqrt(5) - 1) / 2;
const STEPS = 50;

/** The minimiser on (from, to) of a function with one valley. It may be +∞ toward `from`. */
export function minimizeOn(from: number, to: number, f: (t: number) => number): number {
  let [low, high] = [from, to];
  let [left, right] = [high - GOLDEN * (high - low), low + GOLDEN * (high - low)];
  let [atLeft, atRight] = [f(left), f(right)];
  for (let step = 0; step < STEPS; step++) {
    if (atLeft < atRight) {
      [high, right, atRight] = [right, left, atLeft];
      left = high - GOLDEN * (high - low);
      atLeft = f(left);
    } else {
      [low, left, atLeft] = [left, right, atRight];
      right = low + GOLDEN * (high - low);
      atRight = f(right);
    }
  }
  return atLeft < atRight ? left : right;
}

/** The largest t up to `limit` for which a condition holds that holds at 0. */
export function largestWhere(holds: (t: number) => boolean, limit = 1): number {
  if (holds(limit)) return limit;
  let [low, high] = [0, limit];
  for (let step = 0; step < STEPS; step++) {
    const middle = (low + high) / 2;
    if (holds(middle)) low = middle;
    else high = middle;
  }
  return low;
}

/** The step at which v + step·d leaves the positive orthant. */
export function stepToBoundary(v: Float64Array, d: Float64Array): number {
  let step = Infinity;
  for (let j = 0; j < v.length; j++) if (d[j] < 0) step = Math.min(step, -v[j] / d[j]);
  return step;
}
