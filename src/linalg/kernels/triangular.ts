import * as native from "./native";
import { at, get, SCRATCH, set } from "./simd";
import { axpy, axpy4, dot, dot4 } from "./vector";

const NATIVE_COLUMNS = 8;
const NATIVE_ENTRIES = 2500;

function goesNative(rows: i32, columns: i32): bool {
  return native.available && columns >= NATIVE_COLUMNS && <f64>rows * columns >= NATIVE_ENTRIES;
}

/** Eliminates the columns of a unit lower trapezoid from x; for a square one, x ← L⁻¹x. */
export function forward(rows: i32, columns: i32, l: usize, ld: i32, x: usize): void {
  if (goesNative(rows, columns)) {
    native.forward(rows, columns, l, ld, x);
    return;
  }
  const stride = (<usize>ld) << 3;
  let j = 0;
  for (; j + 4 <= columns; j += 4) {
    const c0 = at(l, j + j * ld);
    const c1 = c0 + stride;
    const c2 = c1 + stride;
    const x0 = get(x, j);
    const x1 = get(x, j + 1) - get(c0, 1) * x0;
    const x2 = get(x, j + 2) - get(c0, 2) * x0 - get(c1, 2) * x1;
    const x3 = get(x, j + 3) - get(c0, 3) * x0 - get(c1, 3) * x1 - get(c2, 3) * x2;
    set(x, j + 1, x1);
    set(x, j + 2, x2);
    set(x, j + 3, x3);
    if (x0 === 0 && x1 === 0 && x2 === 0 && x3 === 0) continue;
    v128.store(SCRATCH, f64x2(-x0, -x1));
    v128.store(SCRATCH, f64x2(-x2, -x3), 16);
    axpy4<f64>(rows - j - 4, c0 + 32, c1 + 32, c2 + 32, c2 + stride + 32, at(x, j + 4));
  }
  for (; j < columns; j++) axpy(rows - j - 1, -get(x, j), at(l, j + 1 + j * ld), at(x, j + 1));
}

/** The transpose of `forward`; for a square L, x ← L⁻ᵀx. */
export function backward(rows: i32, columns: i32, l: usize, ld: i32, x: usize): void {
  if (goesNative(rows, columns)) {
    native.backward(rows, columns, l, ld, x);
    return;
  }
  const stride = (<usize>ld) << 3;
  let j = columns;
  while (j & 3) {
    j--;
    set(x, j, get(x, j) - dot(rows - j - 1, at(l, j + 1 + j * ld), at(x, j + 1)));
  }
  for (j -= 4; j >= 0; j -= 4) {
    const c0 = at(l, j + j * ld);
    const c1 = c0 + stride;
    const c2 = c1 + stride;
    dot4<f64>(rows - j - 4, c0 + 32, c1 + 32, c2 + 32, c2 + stride + 32, at(x, j + 4));
    const x3 = get(x, j + 3) - get(SCRATCH, 3);
    const x2 = get(x, j + 2) - get(SCRATCH, 2) - get(c2, 3) * x3;
    const x1 = get(x, j + 1) - get(SCRATCH, 1) - get(c1, 3) * x3 - get(c1, 2) * x2;
    set(x, j, get(x, j) - get(SCRATCH, 0) - get(c0, 3) * x3 - get(c0, 2) * x2 - get(c0, 1) * x1);
    set(x, j + 1, x1);
    set(x, j + 2, x2);
    set(x, j + 3, x3);
  }
}
