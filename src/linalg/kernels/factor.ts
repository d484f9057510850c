import { gemm, LOWER_ONLY } from "./product";
import { at, get, SCRATCH, set } from "./simd";
import { axpy, axpy4 } from "./vector";

const UNBLOCKED_COLUMNS = 16;

function factorUnblocked(rows: i32, columns: i32, a: usize, lda: i32, d: usize, limits: usize, boost: f64): i32 {
  const stride = (<usize>lda) << 3;
  let replaced = 0;
  for (let j = 0; j < columns; j++) {
    const column = at(a, j + j * lda);
    const length = rows - j;
    let p = 0;
    for (; p + 4 <= j; p += 4) {
      const source = at(a, j + p * lda);
      for (let q = 0; q < 4; q++) set(SCRATCH, q, -get(source, q * lda) * get(d, p + q));
      axpy4<f64>(length, source, source + stride, source + 2 * stride, source + 3 * stride, column);
    }
    for (; p < j; p++) axpy(length, -get(a, j + p * lda) * get(d, p), at(a, j + p * lda), column);
    let pivot = get(column, 0);
    const limit = get(limits, j);
    if (!(pivot / limit > 1)) {
      pivot = limit * boost;
      replaced++;
    }
    set(d, j, pivot);
    set(column, 0, 1);
    const inverse = 1 / pivot;
    const pair = f64x2.splat(inverse);
    let i = 1;
    for (; i + 2 <= length; i += 2) v128.store(at(column, i), f64x2.mul(v128.load(at(column, i)), pair));
    if (i < length) set(column, i, get(column, i) * inverse);
  }
  return replaced;
}

/**
 * L·D·Lᵀ of the leading columns of a symmetric matrix, in place in its lower trapezoid, without pivoting.
 * A pivot must have the sign of limits[j] and exceed it in size, or becomes boost·limits[j]. Returns how many did.
 */
export function factorPanel(rows: i32, columns: i32, a: usize, lda: i32, d: usize, limits: usize, boost: f64): i32 {
  if (columns <= UNBLOCKED_COLUMNS) return factorUnblocked(rows, columns, a, lda, d, limits, boost);
  const half = ((columns >> 1) + 3) & ~3;
  const replaced = factorPanel(rows, half, a, lda, d, limits, boost);
  const below = at(a, half);
  const rest = at(a, half + half * lda);
  gemm(rows - half, columns - half, half, -1, below, 1, lda, below, 1, lda, d, rest, lda, LOWER_ONLY);
  return replaced + factorPanel(rows - half, columns - half, rest, lda, at(d, half), at(limits, half), boost);
}
