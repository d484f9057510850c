import { z } from "zod";
import type { Evaluation, Loose, Program, Row, Solution } from "../clients/typescript/index.js";
import { toPlain } from "../clients/typescript/plain.js";
import { problemError, readMatrix } from "../src/formats/matrices.js";
import { product, type SparseMatrix, transposedProduct } from "../src/linalg/sparse-matrix.js";
import { dot, toArray } from "../src/linalg/vector.js";
import { CutstreamError } from "../src/protocol/errors.js";
import { matrix, polyhedron } from "../src/protocol/problem.js";
import { parse, vector } from "../src/protocol/values.js";
import { linearPart } from "./inequalities.js";
import type { BoxOptions, Search } from "./search.js";

/** The dual residual up to which an inaccurate solution still gives a cut: the tolerance of an optimal one. */
const DUAL_TOLERANCE = 1e-8;

const stage = z.strictObject({ ...polyhedron, objective: z.strictObject({ linear: vector }) });

const twoStageProgram = z.strictObject({
  first: stage,
  /** Each row of a scenario reads lower ≤ a·y + (that row of `technology`)·x ≤ upper, for the first stage's x. */
  scenarios: z.array(stage.extend({ probability: z.number().positive(), technology: matrix })).min(1),
});

/** Minimise the first stage's cost plus the expected least cost of the second. */
export type TwoStageProgram = z.infer<typeof twoStageProgram>;

type Scenario = Omit<TwoStageProgram["scenarios"][number], "technology"> & { technology: SparseMatrix };

/**
 * Benders decomposition, with one component for each scenario. `solve` is an LP solver, such as
 * `(problem) => client.solve(problem)`; a round calls it once for each scenario, and those calls overlap.
 */
export function benders(
  given: Loose<TwoStageProgram>,
  solve: (problem: Program) => Promise<Solution>,
  { box }: BoxOptions = {},
): Search {
  const { first, scenarios: listed } = parse(twoStageProgram, toPlain(given), "", "invalid_problem");
  const { spec, guessed, violatedRows } = linearPart(first, { box, optimize: true, cutsPerRound: Infinity });
  const scenarios = listed.map((scenario, s) => ({
    ...scenario,
    technology: readMatrix(
      scenario.technology,
      scenario.rows?.length ?? 0,
      spec.dimension,
      `scenarios[${s}].technology`,
    ),
  }));
  const oracle = async (x: number[]) => {
    const violated = violatedRows(x);
    if (violated.length > 0) return violated;
    return Promise.all(
      scenarios.map(async (scenario, s) => cutFrom(await solve(subproblem(scenario, x)), scenario, s, x)),
    );
  };
  return { spec: { ...spec, objective: { ...spec.objective, components: scenarios.length } }, oracle, guessed };
}

function subproblem({ probability: _, technology, rows = [], ...rest }: Scenario, x: number[]): Program {
  const used = product(technology, x);
  const less = (side: number | null | undefined, i: number) => (typeof side === "number" ? side - used[i] : null);
  return { ...rest, rows: rows.map((row, i) => ({ ...row, lower: less(row.lower, i), upper: less(row.upper, i) })) };
}

/** The dual objective is linear in x, with the slope −technologyᵀ·duals. */
function cutFrom(solution: Solution, { probability, technology }: Scenario, s: number, x: number[]): Row | Evaluation {
  const { status, objective, dualObjective, rowDuals, residuals, certificate } = solution;
  if (status === "infeasible" && certificate?.rowDuals) {
    // The certificate's dual objective is 1 here, and must not be positive anywhere that the scenario is feasible.
    const slope = transposedProduct(technology, certificate.rowDuals);
    return { a: toArray(slope), lower: dot(slope, x) + 1, tag: `scenario ${s}` };
  }
  if (status === "unbounded" || certificate?.crossed)
    throw problemError(`scenarios[${s}]`, status === "unbounded" ? "is unbounded" : "has bounds that cross");
  // At the very edge of its feasible set a scenario may allow fewer digits; its dual solution still gives a true cut.
  const usable = status === "optimal" || (status === "inaccurate" && (residuals?.dual ?? Infinity) <= DUAL_TOLERANCE);
  if (!usable || objective === null || dualObjective === undefined || !rowDuals) {
    throw new CutstreamError("job_failed", `the subproblem of scenario ${s} ended as ${status}`);
  }
  const subgradient = toArray(transposedProduct(technology, rowDuals).map((slope) => -probability * slope));
  // The true value lies between the two objectives.
  const error = (probability * Math.abs(objective - dualObjective)) / 2;
  return { component: s, value: (probability * (objective + dualObjective)) / 2, error, subgradient };
}
