import { BucketQueue } from "./bucket-queue.js";

export interface Line {
  readonly index: number[];
  readonly value: number[];
}

/** A pivot is at least this share of the largest entry in its column. */
const THRESHOLD = 0.1;
const SINGULAR = 1e-11;

/** Sparse vectors, end to end, each with a position that it belongs to. */
class Etas {
  readonly position: number[] = [];
  readonly start = [0];
  index = new Int32Array(1024);
  value = new Float64Array(1024);
  size = 0;

  push(index: number, value: number): void {
    if (this.size === this.index.length) {
      const [indices, values] = [this.index, this.value];
      [this.index, this.value] = [new Int32Array(2 * this.size), new Float64Array(2 * this.size)];
      this.index.set(indices);
      this.value.set(values);
    }
    this.index[this.size] = index;
    this.value[this.size++] = value;
  }

  close(position: number): void {
    this.position.push(position);
    this.start.push(this.size);
  }

  /** x −= factor·(vector k) */
  subtract(k: number, factor: number, x: Float64Array): void {
    const { index, value } = this;
    for (let p = this.start[k], end = this.start[k + 1]; p < end; p++) x[index[p]] -= factor * value[p];
  }

  dot(k: number, x: Float64Array): number {
    const { index, value } = this;
    let sum = 0;
    for (let p = this.start[k], end = this.start[k + 1]; p < end; p++) sum += value[p] * x[index[p]];
    return sum;
  }
}

/**
 * A square sparse matrix as L·U, by Markowitz's rule with threshold pivoting, with column replacements in product form.
 * Each column is known by the row that it was pivoted in, so that solves need no permutation.
 */
export class SparseLu {
  /** By given column, its pivot row; −1 if it depends on the others. Rows left over get the column −e. */
  readonly rowOf: Int32Array;
  private readonly lower = new Etas();
  private readonly upper = new Etas();
  private readonly pivots: number[] = [];
  private readonly updates = new Etas();
  private readonly updatePivots: number[] = [];

  /** Destroys the columns. One of which elimination leaves less than `singular` counts as dependent. */
  constructor(columns: Line[], singular = SINGULAR) {
    const n = columns.length;
    this.rowOf = new Int32Array(n).fill(-1);
    const inRow = columns.map((): number[] => []);
    const finished = columns.map((): Line => ({ index: [], value: [] }));
    const queue = new BucketQueue(n);
    columns.forEach(({ index }, j) => {
      for (const i of index) inRow[i].push(j);
      queue.insert(j, index.length);
    });
    const singletonRows = inRow.flatMap(({ length }, i) => (length === 1 ? [i] : []));
    const place = new Int32Array(n).fill(-1);
    for (let step = 0; step < n; step++) {
      const [j, k] = choosePivot(columns, inRow, queue, singletonRows, singular);
      const { index, value } = columns[j];
      queue.remove(j);
      for (const i of index) {
        removeAt(inRow[i], inRow[i].indexOf(j));
        if (inRow[i].length === 1) singletonRows.push(i);
      }
      if (k < 0) continue;
      const [row, pivot] = [removeAt(index, k), removeAt(value, k)];
      this.rowOf[j] = row;
      this.pivots.push(pivot);
      for (let q = 0; q < finished[j].index.length; q++) this.upper.push(finished[j].index[q], finished[j].value[q]);
      this.upper.close(row);
      for (let q = 0; q < index.length; q++) {
        value[q] /= pivot;
        this.lower.push(index[q], value[q]);
      }
      if (index.length > 0) this.lower.close(row);
      for (const other of inRow[row].splice(0)) {
        const target = columns[other];
        const at = target.index.indexOf(row);
        const factor = removeAt(target.value, at);
        finished[other].index.push(removeAt(target.index, at));
        finished[other].value.push(factor);
        if (index.length > 0) subtractLine(target, factor, columns[j], place, (i) => inRow[i].push(other));
        queue.remove(other);
        queue.insert(other, target.index.length);
      }
    }
    const pivoted = new Set(this.rowOf);
    for (let i = 0; i < n; i++) {
      if (pivoted.has(i)) continue;
      this.upper.close(i);
      this.pivots.push(-1);
    }
  }

  /** Whether the replacements now cost more in solves than a fresh factor would. */
  get isWorn(): boolean {
    const count = this.updatePivots.length;
    const size = this.lower.size + this.upper.size + 2 * this.pivots.length;
    return count > 2000 || count * this.updates.size > 600 * size;
  }

  /** x ← B⁻¹·x */
  solve(x: Float64Array): Float64Array {
    const { lower, upper, updates } = this;
    for (let k = 0; k < lower.position.length; k++)
      if (x[lower.position[k]] !== 0) lower.subtract(k, x[lower.position[k]], x);
    const eliminate = (etas: Etas, k: number, pivot: number) => {
      const i = etas.position[k];
      x[i] = Math.abs(x[i]) < 1e-18 ? 0 : x[i] / pivot;
      if (x[i] !== 0) etas.subtract(k, x[i], x);
    };
    for (let k = upper.position.length - 1; k >= 0; k--)
      if (x[upper.position[k]] !== 0) eliminate(upper, k, this.pivots[k]);
    for (let k = 0; k < updates.position.length; k++)
      if (x[updates.position[k]] !== 0) eliminate(updates, k, this.updatePivots[k]);
    return x;
  }

  /** x ← B⁻ᵀ·x */
  solveTransposed(x: Float64Array): Float64Array {
    const { lower, upper, updates } = this;
    for (let k = updates.position.length - 1; k >= 0; k--)
      x[updates.position[k]] = (x[updates.position[k]] - updates.dot(k, x)) / this.updatePivots[k];
    for (let k = 0; k < upper.position.length; k++)
      x[upper.position[k]] = (x[upper.position[k]] - upper.dot(k, x)) / this.pivots[k];
    for (let k = lower.position.length - 1; k >= 0; k--) x[lower.position[k]] -= lower.dot(k, x);
    return x;
  }

  /** Replaces the column of `row` by the one for which `solve` gave `solved`. */
  replace(row: number, solved: Float64Array): void {
    for (let i = 0; i < solved.length; i++)
      if (i !== row && Math.abs(solved[i]) > 1e-15) this.updates.push(i, solved[i]);
    this.updates.close(row);
    this.updatePivots.push(solved[row]);
  }
}

/** A column, and the place of the pivot within it, or −1 if nothing is left of the column. */
function choosePivot(
  columns: Line[],
  inRow: number[][],
  queue: BucketQueue,
  singletonRows: number[],
  singular: number,
): [number, number] {
  const candidates = queue.peekLeast(4, 3);
  if (columns[candidates[0]].index.length > 1) {
    let i = singletonRows.pop();
    while (i !== undefined && inRow[i].length !== 1) i = singletonRows.pop();
    if (i !== undefined) candidates.unshift(inRow[i][0]);
  }
  let best: [number, number] = [candidates[0], -1];
  let leastCost = Infinity;
  for (const j of candidates) {
    const { index, value } = columns[j];
    const largest = value.reduce((most, entry) => Math.max(most, Math.abs(entry)), 0);
    if (largest < singular) return [j, -1];
    for (let k = 0; k < index.length; k++) {
      const cost = (index.length - 1) * (inRow[index[k]].length - 1) + 1 - Math.abs(value[k]) / largest;
      if (cost < leastCost && Math.abs(value[k]) >= THRESHOLD * largest) [best, leastCost] = [[j, k], cost];
    }
    if (leastCost < 1) break;
  }
  return best;
}

function subtractLine(
  target: Line,
  factor: number,
  { index, value }: Line,
  place: Int32Array,
  onFill: (i: number) => void,
): void {
  const known = target.index.length;
  for (let q = 0; q < known; q++) place[target.index[q]] = q;
  for (let q = 0; q < index.length; q++) {
    const at = place[index[q]];
    if (at >= 0) target.value[at] -= factor * value[q];
    else {
      target.index.push(index[q]);
      target.value.push(-factor * value[q]);
      onFill(index[q]);
    }
  }
  for (let q = 0; q < known; q++) place[target.index[q]] = -1;
}

/** Does not keep the order. */
function removeAt(list: number[], k: number): number {
  const removed = list[k];
  list[k] = list[list.length - 1];
  list.pop();
  return removed;
}
