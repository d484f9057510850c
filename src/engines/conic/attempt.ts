import type { Model } from "../../formats/model.js";
import type { Budget, Interruption, Run } from "../budget.js";
import { improvingRay, infeasibilityCertificate } from "../certificates.js";
import { type Judged, judge, objectiveSizeOf } from "../judge.js";
import { hasCones, type Point } from "../point.js";
import type { Presolved } from "../presolve/presolve.js";
import { equilibrate } from "./equilibrate.js";
import { Homogeneous, type Style } from "./homogeneous.js";

const MOST_ITERATIONS = 200;
/** Iterations without a better point before an attempt is given up. */
const PATIENCE = 8;
/** A point is better if it leaves less than this share of the least error so far. */
const PROGRESS = 0.9;
/** Judging is dear, so it begins at this multiple of the tolerance in the gap, or with matrix inequalities at this gap. */
const JUDGE_FROM = { tolerances: 30, semidefiniteGap: 1e-5 };
/** The gap is held at `share` of the aim, which is divided by `cut` whenever an iteration leaves `slow` of the error. */
const LEAST_GAP = { share: 0.05, slow: 0.3, cut: 100 };
/** A point that has run off this far without giving a certificate will give none. */
const LEAST_TAU = 1e-60;

/** Once within `tolerance`, an attempt goes on toward `aim` only while every iteration helps. */
export interface Accuracy {
  readonly tolerance: number;
  readonly aim: number;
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
  const restore = (point: Point, constantShare: number) => presolved?.postsolve(point, constantShare) ?? point;
  const measure = (): Judged => {
    const point = restore(scaled.unscale(method.point()), 1);
    const violations = method.system.semidefinite.map(
      ({ violationBound }, k) => violationBound * scaled.slackScales[k],
    );
    return { point, verdict: judge(model, point, violations) };
  };
  const confirm = (judged: Judged) =>
    model.inequalities.length > 0 ? { ...judged, verdict: judge(model, judged.point) } : judged;
  const findProof = (): Outcome | undefined => {
    const { x, ...duals } = scaled.unscale(method.point());
    const certificate = infeasibilityCertificate(
      model,
      restore({ ...duals, x: new Float64Array(x.length) }, 0),
      budget.memoryBytes,
    );
    if (certificate) return { kind: "infeasible", certificate };
    const ray = improvingRay(model, restore({ ...duals, x }, 0).x, budget.memoryBytes);
    return ray && { kind: "ray", ray };
  };
  const firstJudgedGap = model.inequalities.length > 0 ? JUDGE_FROM.semidefiniteGap : JUDGE_FROM.tolerances * tolerance;
  let best: Judged | undefined;
  let [gapShare, previousError] = [LEAST_GAP.share, Infinity];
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
    if (best || gap <= firstJudgedGap * objectiveSize) {
      const judged = measure();
      idle = judged.verdict.error < PROGRESS * (best?.verdict.error ?? Infinity) || method.isRunningOff ? 0 : idle + 1;
      if (judged.verdict.error <= (best?.verdict.error ?? Infinity)) best = judged;
      const confirmed = judged.verdict.error <= aim ? confirm(judged) : judged;
      if (confirmed.verdict.error <= aim) return { kind: "optimal", ...confirmed };
      if (best && best.verdict.error <= tolerance && idle > 0) idle = PATIENCE;
      // Without an interior, the residuals fall only together with the gap.
      if (judged.verdict.error > LEAST_GAP.slow * previousError && !hasCones(model)) gapShare /= LEAST_GAP.cut;
      previousError = judged.verdict.error;
    }
    const proof = method.isRunningOff ? findProof() : undefined;
    if (proof) return proof;
    const leastGap = (gapShare * aim * objectiveSize) / scaled.objectiveScale;
    const interruption = budget.interruption();
    if (
      interruption ||
      idle >= PATIENCE ||
      iteration >= MOST_ITERATIONS ||
      method.tau < LEAST_TAU ||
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
