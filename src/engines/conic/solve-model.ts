import type { Model } from "../../formats/model.js";
import { emptyMatrix } from "../../linalg/sparse-matrix.js";
import type { SolveOptions } from "../../protocol/solution.js";
import type { Budget, Run } from "../budget.js";
import { emptyRowCertificate } from "../certificates.js";
import { hasCones } from "../point.js";
import { presolve } from "../presolve/presolve.js";
import { TOLERANCES } from "../tolerances.js";
import { attempt, type Judged, type Outcome } from "./attempt.js";

export type ModelOutcome =
  | Exclude<Outcome, { kind: "ray" }>
  | { readonly kind: "unbounded"; readonly ray: Float64Array; readonly x: Float64Array };

type ModelOptions = Pick<SolveOptions, "tolerance" | "presolve" | "exact" | "basis">;

export function toleranceFor(model: Model, { tolerance }: ModelOptions): number {
  return tolerance ?? (hasCones(model) ? TOLERANCES.optimalWithCones : TOLERANCES.optimal);
}

/** Solves a convex model whose bounds do not cross. */
export function* solveModel(model: Model, options: ModelOptions, budget: Budget): Run<ModelOutcome> {
  const certificate = emptyRowCertificate(model);
  if (certificate) return { kind: "infeasible", certificate };
  const outcome = yield* persevere(model, options, budget);
  const promising =
    outcome.kind !== "ray" && "best" in outcome && (outcome.best?.verdict.primal ?? Infinity) <= TOLERANCES.reduced;
  if (outcome.kind !== "ray" && (!mayRetry(outcome, budget) || promising)) return outcome;
  // Feasibility is settled without the objective: a ray alone does not make a problem unbounded.
  const { columns: n } = model.matrix;
  const feasibility = yield* persevere(
    { ...model, cost: new Float64Array(n), quadratic: emptyMatrix(n, n) },
    options,
    budget,
  );
  if (feasibility.kind === "infeasible") return feasibility;
  if (outcome.kind !== "ray") return outcome;
  if (feasibility.kind === "optimal") return { kind: "unbounded", ray: outcome.ray, x: feasibility.point.x };
  return { kind: feasibility.kind === "ray" ? "stalled" : feasibility.kind };
}

/** If the fast way leads to no verdict, the plain method gets a turn on the whole model. */
function* persevere(model: Model, options: ModelOptions, budget: Budget): Run<Outcome> {
  const tolerance = toleranceFor(model, options);
  // The nearer the point, the surer the guess of the optimal face.
  const accuracy = { tolerance, aim: options.exact || options.basis ? Math.min(tolerance, 1e-12) : tolerance };
  const presolved = options.presolve === false || hasCones(model) ? undefined : presolve(model);
  const first = yield* attempt(model, presolved, "bold", accuracy, budget);
  if (!mayRetry(first, budget)) return first;
  // A matrix inequality without an interior allows no more digits, and a second run is dear.
  if (model.inequalities.length > 0 && "best" in first && errorOf(first.best) <= TOLERANCES.reduced) return first;
  const second = yield* attempt(model, undefined, "plain", accuracy, budget);
  return "best" in second && "best" in first && errorOf(first.best) < errorOf(second.best)
    ? { ...second, best: first.best }
    : second;
}

function errorOf(best: Judged | undefined): number {
  return best?.verdict.error ?? Infinity;
}

function mayRetry({ kind }: Outcome, budget: Budget): boolean {
  return (kind === "stalled" || kind === "iteration_limit") && !budget.interruption();
}
