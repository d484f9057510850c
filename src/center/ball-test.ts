import { unitVector } from "../linalg/sparse-vector.js";
import { ROUNDOFF } from "../linalg/vector.js";
import { clearanceOf } from "./measures.js";
import { Polytope } from "./polytope.js";
import { type Cut, isEquality, type Row } from "./row.js";

/**
 * Proves that no ball of a given radius fits in a polytope, within its equalities.
 * The centers of the balls that fit form the polytope with every side moved in by the radius, so that one is kept too,
 * from the moment the polytope's own center stops being such a center, and the proof is that it is empty.
 */
export class BallTest {
  tooThin = false;
  private shrunk: Polytope | undefined;
  private rank = 0;

  constructor(
    private readonly polytope: Polytope,
    private readonly radius: number,
  ) {}

  get bytes(): number {
    return this.shrunk?.bytes ?? 0;
  }

  /** To be called after each recentering, with the cuts that it took in. */
  update(arrived: readonly Cut[]): void {
    const { polytope } = this;
    if (this.tooThin || polytope.status === "empty") return;
    if (this.rank !== polytope.subspace.equalities.length) this.shrunk = undefined;
    this.rank = polytope.subspace.equalities.length;
    if (!this.shrunk && polytope.status === "centered" && clearanceOf(polytope.barrier) >= this.radius) return;
    const cuts = this.shrunk ? arrived : polytope.rows();
    this.shrunk ??= this.shrinkBox();
    for (const cut of cuts) this.shrunk.add(isEquality(cut) ? cut : { ...cut, ...this.shrink(cut) });
    if (!this.tooThin) this.shrunk.recenter();
    this.tooThin ||= this.shrunk.status === "empty";
  }

  private shrinkBox(): Polytope {
    const { lower, upper } = this.polytope.box;
    const sides = Array.from(lower, (_, j) => this.shrink({ a: unitVector(j), lower: lower[j], upper: upper[j] }));
    const box = {
      lower: Float64Array.from(sides, (side) => side.lower),
      upper: Float64Array.from(sides, (side) => side.upper),
    };
    return new Polytope(box, { decrement: 0.5, prune: true });
  }

  /** Rounds toward the larger set. */
  private shrink(row: Row): Row {
    const margin = this.radius * this.polytope.subspace.slopeOf(row) * (1 - 1e-9);
    const inward = (bound: number) =>
      Number.isFinite(bound) ? Math.max(0, margin - 2 * ROUNDOFF * Math.abs(bound)) : 0;
    const [lower, upper] = [row.lower + inward(row.lower), row.upper - inward(row.upper)];
    if (lower <= upper) return { a: row.a, lower, upper };
    this.tooThin = true;
    return row;
  }
}
