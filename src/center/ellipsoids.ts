import { toDense, unitVector } from "../linalg/sparse-vector.js";
import { toArray } from "../linalg/vector.js";
import type { Polytope } from "./polytope.js";
import { type Box, slackAt } from "./row.js";

/** Both ellipsoids are {center + radius·shape^½·u : ‖u‖ ≤ 1}. */
export interface Ellipsoids {
  center: number[];
  shape: number[][];
  innerRadius: number;
  outerRadius: number;
}

/** Rounding in a fresh factor stays far below this. */
const ALLOWANCE = 1e-6;

/** The ellipsoids of Ye (1997), §2.2, with `shape` = H⁻¹ seen in the given coordinates. Needs a centered polytope. */
export function ellipsoidsOf(polytope: Polytope, coordinates: readonly number[]): Ellipsoids {
  const { barrier, subspace } = polytope;
  barrier.refactor();
  const { factor } = barrier.system;
  const shape = coordinates.map((j) => {
    const column = toDense(coordinateRow(polytope, j), barrier.y.length);
    factor.solve(column, column);
    const expanded = subspace.expand(column, 0);
    return coordinates.map((i) => expanded[i]);
  });
  // The barrier keeps its unit ellipsoid inside its own rows, but knows nothing of the parked ones.
  const innerRadius = polytope
    .restingCuts()
    .reduce((least, cut) => Math.min(least, slackAt(cut, polytope.center) / factor.inverseNorm(subspace.reduce(cut).a)), 1);
  return {
    center: coordinates.map((j) => polytope.center[j]),
    shape,
    innerRadius: innerRadius * (1 - ALLOWANCE),
    outerRadius: barrier.outerRadius * (1 + ALLOWANCE),
  };
}

/**
 * Guaranteed ranges of the coordinates. A step d changes coordinate j by Σ uᵢ·hᵢ, where hᵢ = aᵢ·d/sᵢ ≤ 1 over the N sides
 * and uᵢ = aᵢ·H⁻¹·eⱼ/sᵢ. As Σh ≥ −η·R, that is at most Σu + min(u)⁻·(N + η·R), which is tighter than the outer
 * ellipsoid by about √N.
 */
export function rangesOf(polytope: Polytope): { lower: number[]; upper: number[] } {
  const { barrier, center } = polytope;
  const { constraints, values } = barrier;
  barrier.refactor();
  const total = constraints.sides + barrier.decrement * barrier.outerRadius;
  const changes = new Float64Array(constraints.size);
  const ranges: Box = { lower: polytope.box.lower.slice(), upper: polytope.box.upper.slice() };
  center.forEach((y, j) => {
    const direction = toDense(coordinateRow(polytope, j), barrier.y.length);
    const ellipsoid = barrier.outerRadius * Math.sqrt(barrier.system.factor.solve(direction, direction));
    constraints.multiply(direction, changes);
    let [sum, least, most] = [0, 0, 0];
    changes.forEach((change, i) => {
      const [above, below] = [change / (constraints.upper[i] - values[i]), change / (constraints.lower[i] - values[i])];
      sum += above + below;
      least = Math.min(least, above, below);
      most = Math.max(most, above, below);
    });
    const reach = (bound: number) => Math.min(ellipsoid, bound + ALLOWANCE * ellipsoid) + 1e-15 * Math.abs(y);
    ranges.lower[j] = Math.max(ranges.lower[j], y - reach(most * total - sum));
    ranges.upper[j] = Math.min(ranges.upper[j], y + reach(sum - least * total));
  });
  return { lower: toArray(ranges.lower), upper: toArray(ranges.upper) };
}

function coordinateRow({ subspace }: Polytope, coordinate: number) {
  return subspace.reduce({ a: unitVector(coordinate), lower: 0, upper: 0 }).a;
}
