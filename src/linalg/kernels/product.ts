import * as native from "./native";
import { at, get, madd, SCRATCH, set } from "./simd";

// A packed block of A stays in the second-level cache, and a packed strip of B in the first.
const DEPTH = 256;
const BLOCK_ROWS = 128;
const BLOCK_COLUMNS = 512;
const PACKED_A: usize = 1024;

/** How many doubles the workspace has reserved from PACKED_A on: at least BLOCK_ROWS + BLOCK_COLUMNS. */
declare const packingRoom: i32;

// Smaller products do not repay the call.
const NATIVE_ROWS = 16;
const NATIVE_MULTIPLICATIONS = 8000;

// The flags of `gemm`; workspace.ts names them for callers.
export const LOWER_ONLY = 1;
export const OVERWRITE = 2;
const A_LOWER = 4;
const A_UPPER = 8;
const B_LOWER = 16;
const B_UPPER = 32;

/** Copies `count` rows into strips of four, padded with zeros, scaling step p by scale[p] if there is a scale. */
function pack(count: i32, depth: i32, source: usize, rowStride: i32, stepStride: i32, scale: usize, to: usize): void {
  const row = (<usize>rowStride) << 3;
  const step = (<usize>stepStride) << 3;
  for (let i = 0; i < count; i += 4) {
    let from = source + <usize>i * row;
    const live = count - i;
    for (let p = 0; p < depth; p++, from += step, to += 32) {
      let low: v128;
      let high: v128;
      if (live >= 4 && rowStride === 1) {
        low = v128.load(from);
        high = v128.load(from, 16);
      } else {
        low = f64x2(load<f64>(from), live > 1 ? load<f64>(from + row) : 0);
        high = f64x2(live > 2 ? load<f64>(from + 2 * row) : 0, live > 3 ? load<f64>(from + 3 * row) : 0);
      }
      if (scale) {
        const factor = v128.load64_splat(at(scale, p));
        low = f64x2.mul(low, factor);
        high = f64x2.mul(high, factor);
      }
      v128.store(to, low);
      v128.store(to, high, 16);
    }
  }
}

function addColumn(c: usize, alpha: v128, low: v128, high: v128): void {
  v128.store(c, madd<f64>(low, alpha, v128.load(c)));
  v128.store(c, madd<f64>(high, alpha, v128.load(c, 16)), 16);
}

/** A 4×4 tile of C += alpha·A·Bᵀ, held in eight registers. */
function tile(depth: i32, alpha: f64, a: usize, b: usize, c: usize, columnBytes: usize): void {
  let low0 = f64x2.splat(0);
  let high0 = low0;
  let low1 = low0;
  let high1 = low0;
  let low2 = low0;
  let high2 = low0;
  let low3 = low0;
  let high3 = low0;
  const end = a + ((<usize>depth) << 5);
  do {
    const low = v128.load(a);
    const high = v128.load(a, 16);
    let factor = v128.load64_splat(b);
    low0 = madd<f64>(low, factor, low0);
    high0 = madd<f64>(high, factor, high0);
    factor = v128.load64_splat(b, 8);
    low1 = madd<f64>(low, factor, low1);
    high1 = madd<f64>(high, factor, high1);
    factor = v128.load64_splat(b, 16);
    low2 = madd<f64>(low, factor, low2);
    high2 = madd<f64>(high, factor, high2);
    factor = v128.load64_splat(b, 24);
    low3 = madd<f64>(low, factor, low3);
    high3 = madd<f64>(high, factor, high3);
    a += 32;
    b += 32;
  } while (a < end);
  const scale = f64x2.splat(alpha);
  addColumn(c, scale, low0, high0);
  addColumn(c + columnBytes, scale, low1, high1);
  addColumn(c + 2 * columnBytes, scale, low2, high2);
  addColumn(c + 3 * columnBytes, scale, low3, high3);
}

/** A tile that overhangs C or its diagonal: row i of column j counts only from i = j + firstRow. */
function edgeTile(
  depth: i32,
  alpha: f64,
  a: usize,
  b: usize,
  c: usize,
  ldc: i32,
  rows: i32,
  columns: i32,
  firstRow: i32,
): void {
  for (let offset: usize = 0; offset < 128; offset += 16) v128.store(SCRATCH + offset, f64x2.splat(0));
  tile(depth, alpha, a, b, SCRATCH, 32);
  for (let j = 0; j < columns; j++) {
    for (let i = max(0, j + firstRow); i < rows; i++)
      set(c, i + j * ldc, get(c, i + j * ldc) + get(SCRATCH, i + 4 * j));
  }
}

/** C[i + j·ldc] += alpha · Σₚ A[i·aRow + p·aStep] · scale[p] · B[j·bRow + p·bStep]; a null scale means ones. */
export function gemm(
  m: i32,
  n: i32,
  k: i32,
  alpha: f64,
  a: usize,
  aRow: i32,
  aStep: i32,
  b: usize,
  bRow: i32,
  bStep: i32,
  scale: usize,
  c: usize,
  ldc: i32,
  flags: i32,
): void {
  const lowerOnly = (flags & LOWER_ONLY) !== 0;
  if (flags & OVERWRITE) {
    for (let j = 0; j < n; j++) {
      const first = lowerOnly ? min(j, m) : 0;
      memory.fill(at(c, first + j * ldc), 0, (<usize>(m - first)) << 3);
    }
  }
  if (native.available && m >= NATIVE_ROWS && <f64>m * n * k >= NATIVE_MULTIPLICATIONS) {
    native.addProduct(m, n, k, alpha, a, aRow, aStep, b, bRow, bStep, scale, c, ldc, flags, PACKED_A, packingRoom);
    return;
  }
  if (m === 0 || n === 0) return;
  const packedRows = min(BLOCK_ROWS, (m + 3) & ~3);
  const blockDepth = min(DEPTH, packingRoom / (packedRows + min(BLOCK_COLUMNS, (n + 3) & ~3)));
  const packedB = at(PACKED_A, packedRows * blockDepth);
  for (let j0 = 0; j0 < n; j0 += BLOCK_COLUMNS) {
    const columns = min(BLOCK_COLUMNS, n - j0);
    for (let p0 = 0; p0 < k; p0 += blockDepth) {
      const depth = min(blockDepth, k - p0);
      pack(columns, depth, at(b, j0 * bRow + p0 * bStep), bRow, bStep, scale ? at(scale, p0) : 0, packedB);
      for (let i0 = lowerOnly ? j0 : 0; i0 < m; i0 += BLOCK_ROWS) {
        const rows = min(BLOCK_ROWS, m - i0);
        if (flags & A_LOWER && p0 >= i0 + rows) continue;
        if (flags & A_UPPER && p0 + depth <= i0) continue;
        pack(rows, depth, at(a, i0 * aRow + p0 * aStep), aRow, aStep, 0, PACKED_A);
        for (let j = 0; j < columns; j += 4) {
          const column = j0 + j;
          for (let i = lowerOnly ? max(0, column - i0) : 0; i < rows; i += 4) {
            const row = i0 + i;
            let from = 0;
            let to = depth;
            if (flags & A_LOWER) to = min(to, row + 4 - p0);
            if (flags & B_LOWER) to = min(to, column + 4 - p0);
            if (flags & A_UPPER) from = max(from, row - p0);
            if (flags & B_UPPER) from = max(from, column - p0);
            if (from >= to) continue;
            const stripA = at(PACKED_A, i * depth + 4 * from);
            const stripB = at(packedB, j * depth + 4 * from);
            const target = at(c, row + column * ldc);
            const onDiagonal = lowerOnly && row === column;
            if (onDiagonal || i + 4 > rows || j + 4 > columns) {
              edgeTile(
                to - from,
                alpha,
                stripA,
                stripB,
                target,
                ldc,
                min(4, rows - i),
                min(4, columns - j),
                onDiagonal ? 0 : -4,
              );
            } else {
              tile(to - from, alpha, stripA, stripB, target, (<usize>ldc) << 3);
            }
          }
        }
      }
    }
  }
}
