import type { Model } from "../../formats/model.js";
import { product } from "../../linalg/sparse-matrix.js";
import { joined } from "../../linalg/vector.js";
import type { BasisStatus, Solution } from "../../protocol/solution.js";
import type { Budget, Run } from "../budget.js";
import { equilibrate } from "../conic/equilibrate.js";
import { type Judged, judge } from "../judge.js";
import { boundOf, clamp, type Point } from "../point.js";
import { TOLERANCES } from "../tolerances.js";
import { cleanUp } from "./cleanup.js";
import { activeBound, projectOnFace } from "./face.js";
import { pushDual, pushPrimal } from "./push.js";
import { Tableau } from "./tableau.js";

const REPORT_SECONDS = 0.2;

/** A solution on the optimal face, whose variables and multipliers are exactly complementary; undefined if it fails the check. */
export function exactSolution(
  model: Model,
  near: Point,
  budget: Budget,
  scaled = equilibrate(model),
): Judged | undefined {
  return verified(model, scaled.unscale(projectOnFace(scaled.model, scaled.scale(near), budget.memoryBytes)));
}

/** An optimal vertex of a linear model and its basis; undefined if time runs out or it fails the check. */
export function* optimalBasis(
  model: Model,
  near: Point,
  budget: Budget,
): Run<(Judged & { basis: Solution["basis"] }) | undefined> {
  const scaled = equilibrate(model);
  const { x, y, z } = scaled.scale(exactSolution(model, near, budget, scaled)?.point ?? near);
  const tableau = new Tableau(scaled.model);
  const { value, reducedCost, lower, upper, rowOf } = tableau;
  value.set(joined(x, product(scaled.model.matrix, x)));
  reducedCost.set(joined(z, y));
  for (let v = 0; v < value.length; v++) {
    const bound = activeBound(value[v], reducedCost[v], lower[v], upper[v]);
    value[v] = bound ?? clamp(value[v], lower[v], upper[v]);
    if (bound === undefined) reducedCost[v] = 0;
  }
  let reported = budget.seconds;
  for (const phase of [pushPrimal, pushDual, cleanUp]) {
    for (const _ of phase(tableau)) {
      if (budget.seconds - reported < REPORT_SECONDS) continue;
      yield budget.report({});
      if (budget.isOutOfTime) return undefined;
      reported = budget.seconds;
    }
  }
  const n = x.length;
  const vertex = verified(
    model,
    scaled.unscale({ ...near, x: value.slice(0, n), z: reducedCost.slice(0, n), y: reducedCost.slice(n) }),
  );
  const statusOf = (v: number): BasisStatus => {
    if (rowOf[v] >= 0) return "basic";
    if (lower[v] === upper[v]) return reducedCost[v] < 0 ? "upper" : "lower";
    return value[v] === lower[v] ? "lower" : value[v] === upper[v] ? "upper" : "free";
  };
  const statuses = Array.from(value, (_, v) => statusOf(v));
  return vertex && { ...vertex, basis: { columns: statuses.slice(0, n), rows: statuses.slice(n) } };
}

/** A multiplier with the wrong sign for its bound is dropped, and so counts as an error in the dual equations. */
function verified(model: Model, { x, y, z, ...rest }: Point): Judged | undefined {
  const signed = (multipliers: Float64Array, values: Float64Array, lower: Float64Array, upper: Float64Array) =>
    multipliers.map((multiplier, k) => {
      const own = Math.abs(values[k] - boundOf(multiplier, lower[k], upper[k]));
      const other = Math.abs(values[k] - boundOf(-multiplier, lower[k], upper[k]));
      return own <= other && own < Infinity ? multiplier : 0;
    });
  const point = {
    ...rest,
    x,
    y: signed(y, product(model.matrix, x), model.rowLower, model.rowUpper),
    z: signed(z, x, model.lower, model.upper),
  };
  const verdict = judge(model, point);
  return verdict.error <= TOLERANCES.exact ? { point, verdict } : undefined;
}
