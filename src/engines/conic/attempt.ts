import type { Model } from "../../formats/model.js";
import type { Budget, Interruption, Run } from "../budget.js";
import { improvingRay, infeasibilityCertificate } from "../certificates.js";
import { judge, objectiveSizeOf, type Verdict } from "../judge.js";
import { hasCones, type Point } from "../point.js";
import type { Presolved } from "../presolve/presolve.js";
import type { Shares } from "../presolve/reduction.js";
import { equilibrate } from "./equilibrate.js";
import { Homogeneous, type Style } from "./homogeneous.js";

const MOST_ITERATIONS = 200;
/** Iterations without a better point before an attempt is given up. */
const PATIENCE = 8;

/** Once within `tolerance`, an attempt goes on toward `aim` only while every iteration helps. */
export interface Accuracy {
  readonly tolerance: number;
  readonly aim: number;
}

export interface Judged {
  readonly point: Point;
  readonly verdict: Verdict;
}

export type Outcome =
  | ({ readonly kind: "optimal" } & Judged)
  | { readonly kind: "infeasible"; readonly certificate: Point }
  /** The model has no dual solution; it is unbounded if it is feasible. */
  | { readonly kind: "ray"; readonly ray: Float64Array }
  | { readonly kind: "stalled" | Interruption; readonly best?: Judged };

/** One run of the interior-point method. Whatever it claims has been checked on `model`, not on what the method saw. */
export function* attempt(
  model: Model,
  presolved: Presolved | undefined,
  style: Style,
  { tolerance, aim }: Accuracy,
  budget: Budget,
): Run<Outcome> {
  const scaled = equilibrate(presolved?.model ?? model);
  const method = new Homogeneous(scaled.model, style, budget.memoryBytes);
  const restore = (point: Point, shares: Shares) => presolved?.postsolve(point, shares) ?? point;
  const measure = (): Judged => {
    const point = restore(scaled.unscale(method.point()), { costs: 1, bounds: 1 });
    const violations = method.system.semidefinite.map(
      ({ violationBound }, k) => violationBound * scaled.slackScales[k],
    );
    return { point, verdict: judge(model, point, violations) };
  };
  const confirm = (judged: Judged) =>
    model.inequalities.length > 0 ? { ...judged, verdict: judge(model, judged.point) } : judged;
  let best: Judged | undefined;
  let [gapShare, previousError] = [0.05, Infinity];
  for (let iteration = 0, idle = 0; ; iteration++) {
    const objective = method.objective * scaled.objectiveScale;
    const gap = method.gap * scaled.objectiveScale;
    const objectiveSize = objectiveSizeOf(model, objective);
    yield budget.report({
      objective,
      primalResidual: method.primalInfeasibility,
      dualResidual: method.dualInfeasibility,
      gap,
      step: method.lastStep,
    });
    if (best || gap <= (model.inequalities.length > 0 ? 1e-5 : 30 * tolerance) * objectiveSize) {
      const judged = measure();
      idle = judged.verdict.error < 0.9 * (best?.verdict.error ?? Infinity) || method.isRunningOff ? 0 : idle + 1;
      if (judged.verdict.error <= (best?.verdict.error ?? Infinity)) best = judged;
      const confirmed = judged.verdict.error <= aim ? confirm(judged) : judged;
      if (confirmed.verdict.error <= aim) return { kind: "optimal", ...confirmed };
      if (best && best.verdict.error <= tolerance && idle > 0) idle = PATIENCE;
      // Without an interior, the residuals fall only together with the gap.
      if (judged.verdict.error > 0.3 * previousError && !hasCones(model)) gapShare /= 100;
      previousError = judged.verdict.error;
    }
    if (method.isRunningOff) {
      const { x, ...duals } = scaled.unscale(method.point());
      const none = (vector: Float64Array) => new Float64Array(vector.length);
      const certificate = infeasibilityCertificate(
        model,
        restore({ ...duals, x: none(x) }, { costs: 0, bounds: 0 }),
        budget.memoryBytes,
      );
      if (certificate) return { kind: "infeasible", certificate };
      const ray = improvingRay(model, restore({ ...duals, x }, { costs: 0, bounds: 0 }).x, budget.memoryBytes);
      if (ray) return { kind: "ray", ray };
    }
    const leastGap = (gapShare * aim * objectiveSize) / scaled.objectiveScale;
    const interruption = budget.interruption();
    if (
      interruption ||
      idle >= PATIENCE ||
      iteration >= MOST_ITERATIONS ||
      method.tau < 1e-60 ||
      !method.step(leastGap)
    ) {
      const last = confirm(best ?? measure());
      if (last.verdict.error <= tolerance) return { kind: "optimal", ...last };
      return {
        kind: interruption ?? (iteration >= MOST_ITERATIONS ? "iteration_limit" : "stalled"),
        best: last.verdict.error < Infinity ? last : undefined,
      };
    }
    budget.iterations++;
  }
}
