import { at, get, getInt, SCRATCH, set } from "./simd";
import { dot, dot4 } from "./vector";

/** y = Aᵀ·x */
export function multiplyTransposed(rows: i32, columns: i32, a: usize, lda: i32, x: usize, y: usize): void {
  const stride = (<usize>lda) << 3;
  let j = 0;
  for (; j + 4 <= columns; j += 4) {
    const column = at(a, j * lda);
    dot4<f64>(rows, column, column + stride, column + 2 * stride, column + 3 * stride, x);
    v128.store(at(y, j), v128.load(SCRATCH));
    v128.store(at(y, j), v128.load(SCRATCH, 16), 16);
  }
  for (; j < columns; j++) set(y, j, dot(rows, at(a, j * lda), x));
}

/** For each pair of mirror images l (below) and u (above): l ← own·l + other·u and u ← mirrorOwn·u + mirrorOther·l. */
export function mixTriangles(n: i32, a: usize, own: f64, other: f64, mirrorOwn: f64, mirrorOther: f64): void {
  const TILE = 16;
  for (let j0 = 0; j0 < n; j0 += TILE) {
    for (let i0 = j0; i0 < n; i0 += TILE) {
      for (let j = j0, lastColumn = min(n, j0 + TILE); j < lastColumn; j++) {
        for (let i = max(i0, j + 1), lastRow = min(n, i0 + TILE); i < lastRow; i++) {
          const below = get(a, i + j * n);
          const above = get(a, j + i * n);
          set(a, i + j * n, own * below + other * above);
          set(a, j + i * n, mirrorOwn * above + mirrorOther * below);
        }
      }
    }
  }
}

/**
 * out[t] = Σ value[e]·G[row[e], column[e]] over the entries of each matrix t from `from` up to `to`.
 * With rank 0, G is the dense matrix at `left`; otherwise it is left·rightᵀ + right·leftᵀ, and is never formed.
 */
export function gatherProducts(
  n: i32,
  rank: i32,
  left: usize,
  right: usize,
  from: i32,
  to: i32,
  starts: usize,
  row: usize,
  column: usize,
  value: usize,
  out: usize,
): void {
  let e = getInt(starts, from);
  for (let t = from; t < to; t++) {
    const end = getInt(starts, t + 1);
    let sum: f64 = 0;
    if (rank === 0) for (; e < end; e++) sum += get(value, e) * get(left, getInt(row, e) + n * getInt(column, e));
    for (; e < end; e++) {
      let entry: f64 = 0;
      for (let k = 0, p = getInt(row, e), q = getInt(column, e); k < rank; k++, p += n, q += n) {
        entry += get(left, p) * get(right, q) + get(left, q) * get(right, p);
      }
      sum += get(value, e) * entry;
    }
    set(out, t, sum);
  }
}
