import { compress, scatter, toDense, unitVector } from "../linalg/sparse-vector.js";
import { addScaled, dot, norm2, scale } from "../linalg/vector.js";
import type { Box, Cut, Row, Term } from "./row.js";

/** An entry that elimination leaves below this share of what went into it is a rounded zero. */
const CANCELLED_IN_EQUALITY = 1e-11;
const CANCELLED_IN_CUT = 1e-13;

/** y[pivot] + Σ a[j]·y[j] = a[dimension] over the free j, which is Σ combination[e]·equalities[e]. */
interface Echelon {
  readonly pivot: number;
  readonly a: Float64Array;
  readonly combination: number[];
}

/** The points that meet the equalities, as a function of the coordinates that Gauss-Jordan elimination leaves free. */
export class Subspace {
  /** The independent equalities. */
  readonly equalities: Cut[] = [];
  free: Int32Array;
  private readonly dimension: number;
  private readonly echelon: Echelon[] = [];
  private readonly orthonormal: Float64Array[] = [];

  constructor(readonly box: Box) {
    this.dimension = box.lower.length;
    this.free = Int32Array.from(box.lower, (_, j) => j);
    box.lower.forEach((lower, id) => {
      if (lower === box.upper[id]) this.add({ a: unitVector(id), lower, upper: lower, origin: "box", id, scale: 1 });
    });
  }

  get isWhole(): boolean {
    return this.echelon.length === 0;
  }

  get bytes(): number {
    return 24 * this.echelon.length * this.dimension;
  }

  /** Returns false, and changes nothing, if the normal depends on the earlier ones. */
  add(equality: Cut): boolean {
    const { a, factors } = this.eliminate(equality, CANCELLED_IN_EQUALITY);
    const reach = (j: number) => Math.abs(a[j]) * (this.box.upper[j] - this.box.lower[j] || 1);
    const pivot = this.free.reduce((best, j) => (reach(j) > reach(best) ? j : best), this.free[0]);
    if (!a[pivot]) return false;
    a[this.dimension] += equality.upper;
    const combination = [...this.combine(factors.map((factor) => -factor)), 1].map((weight) => weight / a[pivot]);
    scale(a, 1 / a[pivot]);
    a[pivot] = 1;
    for (const other of this.echelon) {
      const factor = other.a[pivot];
      other.combination.push(0);
      if (factor === 0) continue;
      for (let j = 0; j <= this.dimension; j++) {
        const rest = other.a[j] - factor * a[j];
        other.a[j] = Math.abs(rest) <= 1e-15 * Math.abs(other.a[j]) ? 0 : rest;
      }
      for (let e = 0; e < combination.length; e++) other.combination[e] -= factor * combination[e];
    }
    this.echelon.push({ pivot, a, combination });
    this.equalities.push(equality);
    this.free = this.free.filter((j) => j !== pivot);
    return true;
  }

  /** The same row over the free coordinates. */
  reduce(row: Row): Row {
    if (this.isWhole) return row;
    const { a } = this.eliminate(row, CANCELLED_IN_CUT);
    const shift = a[this.dimension];
    return { a: compress(this.restrict(a)), lower: row.lower + shift, upper: row.upper + shift };
  }

  /** The free coordinates of a point. */
  restrict(point: Float64Array): Float64Array {
    return this.isWhole ? point.slice() : Float64Array.from(this.free, (j) => point[j]);
  }

  /** The point with these free coordinates; with `offset` 0, the direction. */
  expand(free: Float64Array, offset = 1): Float64Array {
    if (this.isWhole) return free.slice();
    const point = new Float64Array(this.dimension);
    for (let k = 0; k < free.length; k++) point[this.free[k]] = free[k];
    const eliminated = this.echelon.map(({ a }) => offset * a[this.dimension] - dot(point, a));
    for (const [e, { pivot }] of this.echelon.entries()) point[pivot] = eliminated[e];
    return point;
  }

  get freeBox(): Box {
    return { lower: this.restrict(this.box.lower), upper: this.restrict(this.box.upper) };
  }

  /** The sides of the box in the eliminated coordinates, which are ordinary rows over the free ones. */
  boxCuts(): Cut[] {
    const { lower, upper } = this.box;
    return this.echelon
      .filter(({ pivot }) => lower[pivot] < upper[pivot])
      .map(({ pivot: id }) => ({ a: unitVector(id), lower: lower[id], upper: upper[id], origin: "box", id, scale: 1 }));
  }

  /** Turns weights found over the free coordinates into a proof over all: adds the equalities, and drops the box. */
  completeProof(terms: readonly Term[], linear?: Float64Array): Term[] {
    if (this.isWhole) return [...terms];
    const slope = linear?.slice() ?? new Float64Array(this.dimension);
    for (const { cut, weight } of terms) scatter(cut.a, weight, slope);
    const weights = this.combine(this.echelon.map(({ pivot }) => -slope[pivot]));
    const completed = [...terms, ...weights.map((weight, e) => ({ cut: this.equalities[e], weight }))];
    return completed.filter(({ cut, weight }) => cut.origin !== "box" && weight !== 0);
  }

  /** How fast a·y can change along the subspace: the length of a's projection on it. */
  slopeOf(row: Row): number {
    if (this.isWhole) return norm2(row.a.value);
    while (this.orthonormal.length < this.equalities.length) {
      const direction = this.project(this.equalities[this.orthonormal.length]);
      scale(direction, 1 / norm2(direction));
      this.orthonormal.push(direction);
    }
    return Math.max(0, norm2(this.project(row)) - CANCELLED_IN_EQUALITY * norm2(row.a.value));
  }

  private project(row: Row): Float64Array {
    const rest = toDense(row.a, this.dimension);
    // Gram-Schmidt needs a second pass to be orthogonal to working precision.
    for (let pass = 0; pass < 2; pass++) for (const q of this.orthonormal) addScaled(rest, -dot(q, rest), q);
    return rest;
  }

  /** Weights on the echelon rows, as weights on the equalities. */
  private combine(weights: number[]): number[] {
    return weights.map((_, e) =>
      this.echelon.reduce((total, { combination }, r) => total + weights[r] * combination[e], 0),
    );
  }

  private eliminate(row: Row, cancelled: number): { a: Float64Array; factors: number[] } {
    const a = toDense(row.a, this.dimension + 1);
    const magnitude = a.map(Math.abs);
    const factors = this.echelon.map(({ pivot }) => a[pivot]);
    this.echelon.forEach((other, e) => {
      if (factors[e] === 0) return;
      for (let j = 0; j <= this.dimension; j++) {
        a[j] -= factors[e] * other.a[j];
        magnitude[j] += Math.abs(factors[e] * other.a[j]);
      }
    });
    for (let j = 0; j < this.dimension; j++) if (Math.abs(a[j]) <= cancelled * magnitude[j]) a[j] = 0;
    return { a, factors };
  }
}
