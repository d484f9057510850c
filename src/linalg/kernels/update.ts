import * as native from "./native";
import { at, get, madd, SCRATCH, set } from "./simd";

// Square-root-free Givens rotations (Gentleman): l ← c·l + s·w and w ← w − p·l, both from the old values.
// The factors c are gathered into one multiplication at the end, which leaves two multiply-adds a rotation.
const P = SCRATCH;
const S = SCRATCH + 64;

const NATIVE_ORDER = 12;

function rotateFour(count: i32, l: usize, w0: usize, stride: usize, shrink: f64): void {
  const w1 = w0 + stride;
  const w2 = w1 + stride;
  const w3 = w2 + stride;
  const p0 = v128.load64_splat(P);
  const p1 = v128.load64_splat(P, 8);
  const p2 = v128.load64_splat(P, 16);
  const p3 = v128.load64_splat(P, 24);
  const s0 = v128.load64_splat(S);
  const s1 = v128.load64_splat(S, 8);
  const s2 = v128.load64_splat(S, 16);
  const s3 = v128.load64_splat(S, 24);
  const c = f64x2.splat(shrink);
  const bytes = (<usize>count) << 3;
  for (let i: usize = 0; i < bytes; i += 16) {
    let column = v128.load(l + i);
    let w = v128.load(w0 + i);
    v128.store(w0 + i, madd<f64>(p0, column, w));
    column = madd<f64>(s0, w, column);
    w = v128.load(w1 + i);
    v128.store(w1 + i, madd<f64>(p1, column, w));
    column = madd<f64>(s1, w, column);
    w = v128.load(w2 + i);
    v128.store(w2 + i, madd<f64>(p2, column, w));
    column = madd<f64>(s2, w, column);
    w = v128.load(w3 + i);
    v128.store(w3 + i, madd<f64>(p3, column, w));
    v128.store(l + i, f64x2.mul(madd<f64>(s3, w, column), c));
  }
}

function rotateOne(count: i32, l: usize, w: usize, which: i32, shrink: f64): void {
  const p = v128.load64_splat(at(P, which));
  const s = v128.load64_splat(at(S, which));
  const c = f64x2.splat(shrink);
  const bytes = (<usize>count) << 3;
  for (let i: usize = 0; i < bytes; i += 16) {
    const column = v128.load(l + i);
    const old = v128.load(w + i);
    v128.store(w + i, madd<f64>(p, column, old));
    v128.store(l + i, f64x2.mul(madd<f64>(s, old, column), c));
  }
}

/**
 * L·D·Lᵀ += Σ weights[v]·w_v·w_vᵀ, in one pass over L. Destroys the vectors and the weights.
 * The leading dimension ld of L and the vectors is a multiple of 8, with zeros from row n on. L loses its unit diagonal.
 * Returns the smallest factor by which a pivot shrank; if that is not positive, the factor is ruined.
 */
export function updateFactor(n: i32, l: usize, ld: i32, d: usize, count: i32, vectors: usize, weights: usize): f64 {
  if (native.available && n >= NATIVE_ORDER) return native.updateFactor(n, l, ld, d, count, vectors, weights);
  let worst: f64 = 1;
  for (let j = 0; j < n; j++) {
    // Starting every column at an even row keeps the pairs aligned with those that the last column stored.
    const top = (j + 1) & ~1;
    const column = at(l, top + j * ld);
    set(l, j + j * ld, 0);
    let pivot = get(d, j);
    for (let first = 0; first < count; first += 4) {
      const group = min(4, count - first);
      let shrink: f64 = 1;
      let touched = false;
      for (let v = 0; v < group; v++) {
        const p = get(vectors, j + (first + v) * ld);
        set(vectors, j + (first + v) * ld, 0);
        const weight = get(weights, first + v);
        const next = pivot + weight * p * p;
        if (!(next > 0)) return 0;
        const c = pivot / next;
        if (c > 1) worst = min(worst, 1 / c);
        set(P, v, -p * shrink);
        shrink *= c;
        set(S, v, (weight * p) / (next * shrink));
        set(weights, first + v, weight * c);
        pivot = next;
        touched = touched || p !== 0;
      }
      if (!touched) continue;
      const w = at(vectors, top + first * ld);
      if (group === 4) rotateFour(n - top, column, w, (<usize>ld) << 3, shrink);
      else for (let v = 0; v < group; v++) rotateOne(n - top, column, at(w, v * ld), v, v === group - 1 ? shrink : 1);
    }
    set(d, j, pivot);
  }
  return worst;
}
