import { absoluteDot, type SparseVector, sparseDot } from "../linalg/sparse-vector.js";
import { normInf, ROUNDOFF } from "../linalg/vector.js";

/** lower ≤ a·y ≤ upper, with infinities for absent sides. */
export interface Row {
  readonly a: SparseVector;
  readonly lower: number;
  readonly upper: number;
}

export type Tag = string | number;

/** A row as it was received, times `scale`, and where it came from. */
export interface Cut extends Row {
  readonly origin: "cut" | "equality" | "box" | "evaluation";
  /** Its number among the rows of that origin. */
  readonly id: number;
  /** A power of two, so that scaling loses nothing. */
  readonly scale: number;
  readonly tag?: Tag;
}

export interface Box {
  readonly lower: Float64Array;
  readonly upper: Float64Array;
}

/** A positive weight takes the upper side of the cut, and a negative one the lower side. */
export interface Term {
  readonly cut: Cut;
  readonly weight: number;
  /** The weight's digits beyond double precision. */
  readonly tail?: number;
}

/** Scales the largest coefficient to about 1, so that squares of slacks neither overflow nor vanish. Takes over `a`. */
export function createCut({ a, lower, upper }: Row, origin: Cut["origin"], id: number, tag?: Tag): Cut {
  const largest = normInf(a.value);
  const scale = largest > 0 ? 2 ** Math.min(1000, -Math.round(Math.log2(largest))) : 1;
  if (scale !== 1) for (let k = 0; k < a.value.length; k++) a.value[k] *= scale;
  // Bounds this far out are beyond every box, and stay so when clamped.
  const scaled = (bound: number) => (Number.isFinite(bound) ? Math.max(-1e140, Math.min(1e140, bound * scale)) : bound);
  return { a, lower: scaled(lower), upper: scaled(upper), origin, id, scale, tag };
}

export function isEquality(row: Row): boolean {
  return row.lower === row.upper;
}

/** The slack of the nearer side; negative where the row is violated. */
export function slackAt(row: Row, point: ArrayLike<number>): number {
  const value = sparseDot(row.a, point);
  return Math.min(row.upper - value, value - row.lower);
}

/** A bound on the rounding error of a·point, in any order of summation. */
export function noiseAt(row: Row, point: ArrayLike<number>): number {
  return (row.a.value.length + 2) * ROUNDOFF * absoluteDot(row.a, point);
}

/** True only if everyone who computes a·point in floating point will agree. */
export function strictlyInside(row: Row, point: ArrayLike<number>): boolean {
  return slackAt(row, point) > 2 * noiseAt(row, point);
}

export function middleOf({ lower, upper }: Box): Float64Array {
  return lower.map((bound, j) => bound + (upper[j] - bound) / 2);
}
