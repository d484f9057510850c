import { get, getInt, SCRATCH, set } from "./simd";
import { axpy4, dot4 } from "./vector";

// What a sweep does with each row aᵢ; row-matrix.ts names the modes for callers.
const MULTIPLY = 0; // products[i] = aᵢ·x
const TRANSPOSE = 1; // out += first[i]·aᵢ
const NORMAL = 2; // products[i] = aᵢ·x and out += first[i]·products[i]·aᵢ
// Otherwise the barrier's gradient: products[i] = aᵢ·x and out += (1/(first[i] − aᵢ·x) − 1/(aᵢ·x − second[i]))·aᵢ

function coefficient(mode: i32, row: i32, product: f64, products: usize, first: usize, second: usize): f64 {
  if (mode === TRANSPOSE) return get(first, row);
  set(products, row, product);
  if (mode === MULTIPLY) return 0;
  if (mode === NORMAL) return get(first, row) * product;
  return 1 / (get(first, row) - product) - 1 / (product - get(second, row));
}

function sweep<T>(
  mode: i32,
  count: i32,
  width: i32,
  starts: usize,
  indexStarts: usize,
  values: usize,
  indices: usize,
  x: usize,
  products: usize,
  first: usize,
  second: usize,
  out: usize,
): void {
  const DENSE_ROWS = SCRATCH + 64;
  let waiting = 0;
  for (let row = 0; row < count; row++) {
    const entries = getInt(indexStarts, row + 1) - getInt(indexStarts, row);
    if (entries === 0) store<i32>(DENSE_ROWS + 4 * waiting++, row);
    else {
      const value = values + <usize>getInt(starts, row) * sizeof<T>();
      const index = indices + ((<usize>getInt(indexStarts, row)) << 2);
      let product: f64 = 0;
      if (mode !== TRANSPOSE) {
        for (let k = 0; k < entries; k++) {
          product +=
            <f64>load<T>(value + <usize>k * sizeof<T>()) * <f64>load<T>(x + <usize>getInt(index, k) * sizeof<T>());
        }
      }
      const factor = inline.always(coefficient(mode, row, product, products, first, second));
      if (factor !== 0) {
        for (let k = 0; k < entries; k++) {
          const target = out + <usize>getInt(index, k) * sizeof<T>();
          store<T>(target, <T>(<f64>load<T>(target) + factor * <f64>load<T>(value + <usize>k * sizeof<T>())));
        }
      }
    }
    if (waiting === 4 || (waiting > 0 && row === count - 1)) {
      // Dense rows go four at a time, and are read for the second time from the cache.
      const a0 = values + <usize>getInt(starts, getInt(DENSE_ROWS, 0)) * sizeof<T>();
      const a1 = waiting > 1 ? values + <usize>getInt(starts, getInt(DENSE_ROWS, 1)) * sizeof<T>() : a0;
      const a2 = waiting > 2 ? values + <usize>getInt(starts, getInt(DENSE_ROWS, 2)) * sizeof<T>() : a0;
      const a3 = waiting > 3 ? values + <usize>getInt(starts, getInt(DENSE_ROWS, 3)) * sizeof<T>() : a0;
      if (mode !== TRANSPOSE) dot4<T>(width, a0, a1, a2, a3, x);
      for (let k = 0; k < 4; k++) {
        set(
          SCRATCH,
          k,
          k < waiting
            ? inline.always(coefficient(mode, getInt(DENSE_ROWS, k), get(SCRATCH, k), products, first, second))
            : 0,
        );
      }
      if (mode !== MULTIPLY) axpy4<T>(width, a0, a1, a2, a3, out);
      waiting = 0;
    }
  }
}

/** One pass over a mix of dense and sparse rows. A row that has no indices is dense. */
export function sweepRows(
  mode: i32,
  count: i32,
  width: i32,
  starts: usize,
  indexStarts: usize,
  values: usize,
  indices: usize,
  x: usize,
  products: usize,
  first: usize,
  second: usize,
  out: usize,
): void {
  sweep<f64>(mode, count, width, starts, indexStarts, values, indices, x, products, first, second, out);
}

/** The same pass with `values`, `x` and `out` in single precision, at half the memory traffic. */
export function sweepRowsSingle(
  mode: i32,
  count: i32,
  width: i32,
  starts: usize,
  indexStarts: usize,
  values: usize,
  indices: usize,
  x: usize,
  products: usize,
  first: usize,
  second: usize,
  out: usize,
): void {
  sweep<f32>(mode, count, width, starts, indexStarts, values, indices, x, products, first, second, out);
}
