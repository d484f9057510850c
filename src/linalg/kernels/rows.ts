import * as native from "./native";
import { get, getInt, SCRATCH, set, setInt } from "./simd";
import { axpy4, dot4 } from "./vector";

// What a sweep does with each row aᵢ; row-matrix.ts names the modes for callers.
const MULTIPLY = 0; // products[i] = aᵢ·x
const TRANSPOSE = 1; // out += first[i]·aᵢ
const NORMAL = 2; // products[i] = aᵢ·x and out += first[i]·products[i]·aᵢ
// Otherwise the barrier's gradient: products[i] = aᵢ·x and out += (1/(first[i] − aᵢ·x) − 1/(aᵢ·x − second[i]))·aᵢ

/** The native kernels take whole vectors only, of up to sixteen singles. */
const NATIVE_WIDTH = 16;
const NATIVE_ENTRIES = 2000;

function coefficient(mode: i32, row: i32, product: f64, products: usize, first: usize, second: usize): f64 {
  if (mode === TRANSPOSE) return get(first, row);
  set(products, row, product);
  if (mode === MULTIPLY) return 0;
  if (mode === NORMAL) return get(first, row) * product;
  return 1 / (get(first, row) - product) - 1 / (product - get(second, row));
}

function sweepSparse<T>(
  mode: i32,
  count: i32,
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
  if (getInt(indexStarts, count) === 0) return;
  for (let row = 0; row < count; row++) {
    const entries = getInt(indexStarts, row + 1) - getInt(indexStarts, row);
    if (entries === 0) continue;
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
    if (factor === 0) continue;
    for (let k = 0; k < entries; k++) {
      const target = out + <usize>getInt(index, k) * sizeof<T>();
      store<T>(target, <T>(<f64>load<T>(target) + factor * <f64>load<T>(value + <usize>k * sizeof<T>())));
    }
  }
}

/** Dense rows go four at a time, and are read for the second time from the cache. */
function sweepDense<T>(
  mode: i32,
  count: i32,
  width: i32,
  starts: usize,
  indexStarts: usize,
  values: usize,
  x: usize,
  products: usize,
  first: usize,
  second: usize,
  out: usize,
): void {
  if (native.available && width % NATIVE_WIDTH === 0 && <f64>count * width >= NATIVE_ENTRIES) {
    if (sizeof<T>() === 8)
      native.sweepDense(mode, count, width, starts, indexStarts, values, x, products, first, second, out);
    else native.sweepDenseSingle(mode, count, width, starts, indexStarts, values, x, products, first, second, out);
    return;
  }
  const ROWS = SCRATCH + 64;
  for (let next = 0; next < count; ) {
    let live = 0;
    for (; next < count && live < 4; next++)
      if (getInt(indexStarts, next + 1) === getInt(indexStarts, next)) setInt(ROWS, live++, next);
    if (live === 0) return;
    const a0 = values + <usize>getInt(starts, getInt(ROWS, 0)) * sizeof<T>();
    const a1 = live > 1 ? values + <usize>getInt(starts, getInt(ROWS, 1)) * sizeof<T>() : a0;
    const a2 = live > 2 ? values + <usize>getInt(starts, getInt(ROWS, 2)) * sizeof<T>() : a0;
    const a3 = live > 3 ? values + <usize>getInt(starts, getInt(ROWS, 3)) * sizeof<T>() : a0;
    if (mode !== TRANSPOSE) dot4<T>(width, a0, a1, a2, a3, x);
    for (let k = 0; k < live; k++)
      set(SCRATCH, k, inline.always(coefficient(mode, getInt(ROWS, k), get(SCRATCH, k), products, first, second)));
    for (let k = live; k < 4; k++) set(SCRATCH, k, 0);
    if (mode !== MULTIPLY) axpy4<T>(width, a0, a1, a2, a3, out);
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
  sweepSparse<f64>(mode, count, starts, indexStarts, values, indices, x, products, first, second, out);
  sweepDense<f64>(mode, count, width, starts, indexStarts, values, x, products, first, second, out);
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
  sweepSparse<f32>(mode, count, starts, indexStarts, values, indices, x, products, first, second, out);
  sweepDense<f32>(mode, count, width, starts, indexStarts, values, x, products, first, second, out);
}
