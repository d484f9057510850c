import { readMatrix, sizeOf } from "../../formats/matrices.js";
import { polyhedralModel } from "../../formats/model.js";
import { forEachEntry, SparseBuilder, type SparseMatrix } from "../../linalg/sparse-matrix.js";
import { dot, normInf, sum, toArray } from "../../linalg/vector.js";
import type { ProblemOf } from "../../protocol/problem.js";
import type { SolveOptions } from "../../protocol/solution.js";
import type { Answer, Budget, Run } from "../budget.js";
import { solveModel } from "../conic/solve-model.js";
import { judge } from "../judge.js";
import { type Point, zeroPoint } from "../point.js";
import { TOLERANCES } from "../tolerances.js";
import { type Bilinear, type BilinearIterate, reducePotential } from "./potential.js";

const MOST_ITERATIONS = 20_000;
/** How many times its start the search may range, tried in turn. */
const REACHES = [1e2, 1e5, 1e8];

export type BilinearOutcome =
  | { kind: "infeasible"; certificate: Point }
  | { kind: Exclude<Answer["status"], "infeasible">; last?: BilinearIterate };

/** Minimise x·s with A·x + B·s + C·z = q and x, s, z ≥ 0. */
export function* solveGeneralizedLcp(
  { A, B, C = { row: [], column: [], value: [] }, q }: ProblemOf<"glcp">,
  options: SolveOptions,
  budget: Budget,
): Run<Answer> {
  const [pairs, extras] = [Math.max(sizeOf(A)[1], sizeOf(B)[1]), sizeOf(C)[1]];
  budget.reserve(400 * (2 * pairs + extras));
  const matrix = sideBySide([
    readMatrix(A, q.length, pairs, "A"),
    readMatrix(B, q.length, pairs, "B"),
    readMatrix(C, q.length, extras, "C"),
  ]);
  const tolerance = options.tolerance ?? TOLERANCES.optimal;
  const isSolved = ({ u, objective }: BilinearIterate) => objective <= tolerance * Math.min(1, normInf(u) ** 2);
  const outcome = yield* minimizeBilinear(
    { matrix, rightSide: Float64Array.from(q), pairs },
    isSolved,
    options,
    budget,
  );
  if (outcome.kind === "infeasible")
    return {
      status: "infeasible",
      objective: null,
      x: null,
      certificate: { rowDuals: toArray(outcome.certificate.y) },
    };
  if (!outcome.last) return { status: outcome.kind, objective: null, x: null };
  const { u, objective, multipliers } = outcome.last;
  const [x, s, z] = [u.subarray(0, pairs), u.subarray(pairs, 2 * pairs), u.subarray(2 * pairs)].map(toArray);
  return {
    status: outcome.kind,
    objective,
    x,
    s,
    z,
    rowDuals: toArray(outcome.kind === "optimal" ? multipliers.map(() => 0) : multipliers),
  };
}

export function* minimizeBilinear(
  problem: Bilinear,
  isSolved: (iterate: BilinearIterate) => boolean,
  options: SolveOptions,
  budget: Budget,
): Run<BilinearOutcome> {
  const model = polyhedralModel(problem.matrix, problem.rightSide, problem.rightSide);
  const found = yield* solveModel(model, { presolve: false, tolerance: 1e-10 }, budget);
  if (found.kind === "infeasible") return found;
  if (found.kind !== "optimal") return { kind: budget.interruption() ?? "numerical_error" };
  // Without an objective the LP's solution is in the relative interior, so what vanishes there is 0 throughout.
  const start = found.point.x.map((entry, j) => (entry > found.point.z[j] ? entry : 0));
  const epsilon = options.tolerance ?? TOLERANCES.kkt;
  const isFeasible = ({ u }: BilinearIterate) =>
    judge(model, { ...zeroPoint(model), x: u }).primal <= TOLERANCES.optimal;
  let last: BilinearIterate | undefined;
  for (const reach of REACHES) {
    for (last of reducePotential(problem, start, reach, budget.memoryBytes)) {
      const { u, objective, dualSlack, potential, weight } = last;
      yield budget.report({ objective, potential });
      if (isSolved(last) && isFeasible(last)) return { kind: "optimal", last };
      const live = dualSlack.map((slack, j) => (start[j] > 0 ? slack : 0));
      const negativity = normInf(live.map((slack) => Math.min(0, slack))) * sum(u);
      if (dot(u, live.map(Math.abs)) + negativity <= epsilon * objective && isFeasible(last))
        return { kind: "kkt_point", last };
      const interruption = budget.interruption(MOST_ITERATIONS);
      if (interruption) return { kind: interruption, last };
      budget.iterations++;
      if (!(objective > 0) || weight * epsilon > 1e4 * u.length) break;
    }
  }
  return { kind: "numerical_error", last };
}

export function sideBySide(blocks: SparseMatrix[]): SparseMatrix {
  const builder = new SparseBuilder();
  let first = 0;
  for (const block of blocks) {
    forEachEntry(block, (i, j, entry) => builder.add(i, first + j, entry));
    first += block.columns;
  }
  return builder.build(blocks[0].rows, first);
}
