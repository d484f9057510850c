import { readModel } from "../formats/model.js";
import { ROUNDOFF } from "../linalg/vector.js";
import type { Program } from "../protocol/problem.js";
import type { Budget, Run } from "./budget.js";
import { bestOf, solveModel } from "./conic/solve-model.js";
import { dualCombination, dualValue } from "./evaluate.js";
import { TOLERANCES } from "./tolerances.js";

/**
 * The least and the largest value of each variable of a polytope within a box, by two LPs each.
 * Every figure comes from the dual solution with its rounding taken off, so it errs outward, however the solve went.
 */
export function* coordinateRanges(polytope: Program, budget: Budget): Run<{ lower: number[]; upper: number[] }> {
  const model = readModel(polytope, budget.memoryBytes);
  const ranges = { lower: [...model.lower], upper: [...model.upper] };
  for (let j = 0; j < model.cost.length; j++) {
    for (const sign of [1, -1]) {
      const cost = model.cost.map((_, k) => (k === j ? sign : 0));
      const outcome = yield* solveModel(
        { ...model, cost },
        { tolerance: TOLERANCES.subproblem, presolve: false },
        budget,
      );
      const point = bestOf(outcome)?.point;
      if (!point) continue;
      const { values, magnitudes } = dualCombination(model, point);
      const { value, magnitude } = dualValue(model, { ...point, z: cost.map((entry, k) => entry - values[k]) });
      const reach = magnitudes.reduce(
        (total, size, k) => total + size * Math.max(-model.lower[k], model.upper[k]),
        magnitude,
      );
      const bound = value - (point.y.length + cost.length + 2) * ROUNDOFF * reach;
      if (sign > 0) ranges.lower[j] = Math.max(ranges.lower[j], bound);
      else ranges.upper[j] = Math.min(ranges.upper[j], -bound);
    }
  }
  return ranges;
}
