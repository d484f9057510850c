import { forEachEntry, SparseBuilder, type SparseMatrix } from "../../linalg/sparse-matrix.js";
import { addScaled, dot, normInf, toArray } from "../../linalg/vector.js";
import type { SolveOptions } from "../../protocol/solution.js";
import type { Answer, Budget, Run } from "../budget.js";
import { statusOf } from "../describe.js";
import { TOLERANCES } from "../tolerances.js";
import { homogeneousModel, type MonotoneMap } from "./homogeneous-model.js";

const MOST_ITERATIONS = 500;
/** The search ends once it has proved that no solution is this close to 0. */
const RADIUS = 1e8;

/** x ≥ 0 with f(x) ≥ 0 and x·f(x) = 0, for a smooth monotone f. */
export function* solveMonotoneMap(map: MonotoneMap, n: number, options: SolveOptions, budget: Budget): Run<Answer> {
  const tolerance = options.tolerance ?? TOLERANCES.optimal;
  let best: { x: Float64Array; value: Float64Array; error: number } | undefined;
  for (const { x, value, gap, infeasibility } of homogeneousModel(map, n, budget.memoryBytes)) {
    yield budget.report({ objective: dot(x, value), primalResidual: infeasibility, gap });
    const negativity = normInf(value.map((entry) => Math.min(0, entry)));
    const error = Math.max(negativity, dot(x, value.map(Math.abs)));
    if (error < (best?.error ?? Infinity)) best = { x, value, error };
    // By monotonicity, a solution x* has x·f(x) ≥ x*·f(x) ≥ −‖x*‖₁·negativity.
    const radius = -dot(x, value) / negativity;
    if (radius > RADIUS && radius < Infinity)
      return { status: "beyond_radius", objective: null, x: null, certificate: { point: toArray(x), radius } };
    if (error <= tolerance || budget.interruption(MOST_ITERATIONS)) break;
    budget.iterations++;
  }
  if (!best) return { status: "numerical_error", objective: null, x: null };
  const status = statusOf(best.error, tolerance, budget.interruption(MOST_ITERATIONS));
  return { status, objective: dot(best.x, best.value), x: toArray(best.x), s: toArray(best.value) };
}

export interface Smooth {
  readonly value: number;
  readonly gradient: Float64Array;
  hessian(): SparseMatrix | undefined;
}

/**
 * Minimises functions[0] with the others ≤ 0. The KKT conditions are the monotone problem in (x, y) with the map
 * (∇f₀ + Σ yᵢ·∇fᵢ, −f). A free x is the difference of two nonnegative ones.
 */
export function* solveSmoothProgram(
  functions: ((x: Float64Array) => Smooth)[],
  n: number,
  nonnegative: boolean,
  options: SolveOptions,
  budget: Budget,
): Run<Answer> {
  const signs = nonnegative ? [1] : [1, -1];
  const first = signs.length * n;
  const size = first + functions.length - 1;
  const pointOf = (u: ArrayLike<number>) => new Float64Array(n).map((_, j) => u[j] - (nonnegative ? 0 : u[n + j]));
  const weightOf = (u: Float64Array, i: number) => (i === 0 ? 1 : u[first + i - 1]);
  const valueAt = (u: Float64Array) => {
    const value = new Float64Array(size);
    for (const [i, f] of functions.entries()) {
      const smooth = f(pointOf(u));
      for (const [copy, sign] of signs.entries())
        addScaled(value.subarray(copy * n), sign * weightOf(u, i), smooth.gradient, n);
      if (i > 0) value[first + i - 1] = -smooth.value;
    }
    return value;
  };
  const jacobianAt = (u: Float64Array) => {
    const builder = new SparseBuilder();
    for (const [i, f] of functions.entries()) {
      const smooth = f(pointOf(u));
      const hessian = smooth.hessian();
      signs.forEach((sign, copy) => {
        for (const [other, otherSign] of signs.entries()) {
          if (hessian)
            forEachEntry(hessian, (j, k, entry) =>
              builder.add(copy * n + j, other * n + k, sign * otherSign * weightOf(u, i) * entry),
            );
        }
        for (let j = 0; j < n && i > 0; j++) {
          builder.add(copy * n + j, first + i - 1, sign * smooth.gradient[j]);
          builder.add(first + i - 1, copy * n + j, -sign * smooth.gradient[j]);
        }
      });
    }
    return builder.build(size, size);
  };
  const { s: _, ...answer } = yield* solveMonotoneMap({ valueAt, jacobianAt }, size, options, budget);
  // The certificate's point is in the variables of the KKT system, which the caller never sees.
  if (answer.certificate) return { ...answer, certificate: { radius: answer.certificate.radius } };
  if (!answer.x) return answer;
  const x = pointOf(answer.x);
  return { ...answer, objective: functions[0](x).value, x: toArray(x), multipliers: answer.x.slice(first) };
}
