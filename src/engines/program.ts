import { problemError } from "../formats/matrices.js";
import { type Model, readModel, signOf } from "../formats/model.js";
import { product } from "../linalg/sparse-matrix.js";
import { range, toArray } from "../linalg/vector.js";
import { invalidField, quote } from "../protocol/errors.js";
import type { Program } from "../protocol/problem.js";
import type { SolveOptions } from "../protocol/solution.js";
import { exactSolution, optimalBasis } from "./basis/exact.js";
import type { Answer, Budget, Run } from "./budget.js";
import { crossedBounds } from "./certificates.js";
import type { Judged } from "./conic/attempt.js";
import { type ModelOutcome, solveModel } from "./conic/solve-model.js";
import { isSemidefinite } from "./convexity.js";
import { matrixValue } from "./judge.js";
import { hasCones, isLinear, type Point } from "./point.js";
import { TOLERANCES } from "./tolerances.js";

/** Linear, quadratic, second-order and semidefinite programs. */
export function* solveProgram(program: Program, options: SolveOptions, budget: Budget): Run<Answer> {
  if (!options.relax) refuseIntegers(program);
  const model = readModel(program, budget.memoryBytes);
  const warnings = checkConvex(model, program, budget);
  const crossed = crossedBounds(model);
  const answer: Answer = crossed
    ? { status: "infeasible", objective: null, x: null, certificate: { crossed } }
    : yield* inOwnSense(solveConvex(model, signOf(program), options, budget), signOf(program));
  if (program.names) answer.names = program.names;
  if (program.rows?.some(({ tag }) => tag !== undefined)) answer.rowTags = program.rows.map(({ tag }) => tag ?? null);
  if (warnings.length > 0) answer.warnings = [...warnings, ...(answer.warnings ?? [])];
  return answer;
}

function* solveConvex(model: Model, sign: number, options: SolveOptions, budget: Budget): Run<Answer> {
  if (options.basis && !isLinear(model)) throw invalidField("options.basis", "only a linear program has a basis");
  if (options.exact && hasCones(model))
    throw invalidField("options.exact", "only linear and quadratic programs have exact solutions");
  const outcome = yield* solveModel(model, options, budget);
  if (outcome.kind !== "optimal" || !(options.exact || options.basis)) return describe(model, sign, outcome);
  const vertex = options.basis ? yield* optimalBasis(model, outcome.point, budget) : undefined;
  const exact = vertex ?? exactSolution(model, outcome.point, budget);
  const answer: Answer = {
    status: "optimal",
    ...describePoint(model, sign, exact ?? outcome),
    exact: exact !== undefined,
  };
  if (vertex) return { ...answer, basis: vertex.basis };
  if (!options.basis && exact) return answer;
  const cause = budget.isOutOfTime ? "was found in time" : "passed the check";
  return {
    ...answer,
    warnings: [
      `no ${options.basis ? "optimal basis" : "exact solution"} ${cause}; the point given is optimal within the tolerance`,
    ],
  };
}

function* inOwnSense<Value>(run: Run<Value>, sign: number): Run<Value> {
  for (let step = run.next(); ; step = run.next()) {
    if (step.done) return step.value;
    yield step.value.objective === undefined ? step.value : { ...step.value, objective: sign * step.value.objective };
  }
}

function refuseIntegers({ integers = [], names }: Program): void {
  if (integers.length === 0) return;
  const listed = integers.slice(0, 5).map((j) => (names?.[j] === undefined ? `variable ${j}` : quote(names[j])));
  const subject = `${listed.join(", ")}${integers.length > 5 ? ` and ${integers.length - 5} more` : ""}`;
  throw problemError(
    "integers",
    `${subject} must be integer, which Cutstream does not solve; for the relaxation, set the option relax (--relax)`,
  );
}

function checkConvex({ quadratic, lower, upper }: Model, program: Program, { memoryBytes }: Budget): string[] {
  if (quadratic.value.length === 0 || isSemidefinite(quadratic, TOLERANCES.convex, memoryBytes)) return [];
  const bounded = quadratic.index.every((j) => upper[j] - lower[j] < Infinity);
  if (bounded && isSemidefinite(quadratic, TOLERANCES.nearlyConvex, memoryBytes)) {
    return [
      `the quadratic term is indefinite by less than ${TOLERANCES.nearlyConvex} of its diagonal, and was taken for a convex one whose entries are rounded`,
    ];
  }
  const needed =
    signOf(program) > 0
      ? "positive semidefinite, so the problem is not convex"
      : "negative semidefinite, so maximising it is not a convex problem";
  throw problemError(
    "objective.quadratic",
    `is not ${needed}; for a local solution, set the option nonconvex (--nonconvex)`,
  );
}

function describe(model: Model, sign: number, outcome: ModelOutcome): Answer {
  switch (outcome.kind) {
    case "optimal":
      return { status: "optimal", ...describePoint(model, sign, outcome) };
    case "infeasible":
      return {
        status: "infeasible",
        objective: null,
        x: null,
        certificate: describeDuals(model, 1, outcome.certificate),
      };
    case "unbounded":
      return {
        status: "unbounded",
        objective: null,
        x: toArray(outcome.x),
        certificate: { ray: toArray(outcome.ray) },
      };
    default: {
      const { kind, best } = outcome;
      const nearly = kind !== "cancelled" && kind !== "time_limit" && best && best.verdict.error <= TOLERANCES.reduced;
      const status = nearly ? "inaccurate" : kind === "stalled" ? "numerical_error" : kind;
      return { status, ...(best ? describePoint(model, sign, best) : { objective: null, x: null }) };
    }
  }
}

function describePoint(model: Model, sign: number, { point, verdict }: Judged): Omit<Answer, "status"> {
  return {
    objective: sign * verdict.objective + 0,
    x: toArray(point.x),
    ...(Number.isFinite(verdict.dualObjective) && { dualObjective: sign * verdict.dualObjective + 0 }),
    rowValues: toArray(product(model.matrix, point.x)),
    ...describeDuals(model, sign, point),
    ...(model.inequalities.length > 0 && {
      matrixValues: model.inequalities.map((inequality) => toRows(matrixValue(inequality, point.x))),
    }),
    residuals: { primal: verdict.primal, dual: verdict.dual, gap: verdict.gap },
    ...(hasCones(model) && { dimacs: verdict.dimacs }),
  };
}

/** Row and column duals are rates of change of the objective in its own sense; those of cones stay in their cones. */
function describeDuals(model: Model, sign: number, { y, z, cones, matrices }: Point) {
  const signed = (duals: Float64Array) => toArray(duals.map((dual) => sign * dual + 0));
  return {
    rowDuals: signed(y),
    columnDuals: signed(z),
    ...(model.cones.length > 0 && { coneDuals: cones.map(toArray) }),
    ...(model.inequalities.length > 0 && { matrixDuals: matrices.map(toRows) }),
  };
}

function toRows(dense: Float64Array): number[][] {
  const order = Math.sqrt(dense.length);
  return range(order).map((i) => toArray(dense.subarray(i * order, (i + 1) * order)));
}
