import { type Incumbent, Minimizer } from "../center/minimizer.js";
import type { Polytope } from "../center/polytope.js";
import { range } from "../linalg/vector.js";
import type { State } from "../protocol/session.js";
import type { Objective, Spec } from "./spec.js";

export interface Step {
  readonly status: "open" | "optimal" | "stalled";
  readonly reason?: State["reason"];
  readonly ask?: { readonly point: Float64Array; readonly decrement: number };
}

/** Turns the minimizer's advice into a status: only a true bound makes `optimal`, and every search ends. */
export class Optimization {
  readonly minimizer: Minimizer;
  /** Completed rounds since the best value last fell. */
  fruitlessRounds = 0;
  /** The gap when the anchor was last asked about again. */
  gapAtLastRetry = Infinity;

  constructor(
    private readonly polytope: Polytope,
    private readonly spec: Spec,
    readonly objective: Objective,
  ) {
    const options = { decrement: spec.decrement, prune: spec.prune, gap: objective.gap, widths: spec.widths };
    this.minimizer = new Minimizer(polytope, objective.linear, objective.components, options);
  }

  step(best: Incumbent): Step {
    const { minimizer } = this;
    if (this.isProved(best)) return { status: "optimal" };
    if (this.polytope.status !== "centered") return { status: "stalled", reason: "precision" };
    const nonconvex = minimizer.model.contradiction !== undefined;
    if (nonconvex && this.fruitlessRounds > 30 + 2 * this.spec.dimension)
      return { status: "stalled", reason: "nonconvex" };
    const advice = minimizer.advise(best);
    if (advice.kind === "ask") return { status: "open", ask: advice };
    if (this.isProved(best)) return { status: "optimal" };
    if (nonconvex) return { status: "stalled", reason: "nonconvex" };
    if (advice.kind === "failed") return { status: "stalled", reason: "precision" };
    // Only the oracles' stated errors keep the gap open. Ask again while that narrows it, or the errors have shrunk.
    const gap = best.value - minimizer.lowerBound;
    if (!(gap < 0.9 * this.gapAtLastRetry || minimizer.uncertainty < gap / 2))
      return { status: "stalled", reason: "inexact_oracle" };
    this.gapAtLastRetry = gap;
    return {
      status: "open",
      ask: { point: advice.anchor, decrement: Math.sqrt(this.polytope.barrier.constraints.sides) },
    };
  }

  /** The fields of the state that only a session with an objective has. */
  describe(best: Incumbent | undefined, status: State["status"]): Partial<State> {
    const { lowerBound, model } = this.minimizer;
    if (model.contradiction) return { nonconvex: model.contradiction };
    if (lowerBound === -Infinity) return {};
    // Within the leeway for rounding in the oracles, a bound can pass the best value.
    const bound = Math.min(lowerBound, best?.value ?? Infinity);
    const binding = best && status === "optimal" ? this.bindingSides(best) : undefined;
    return {
      ...(this.objective.sign > 0 ? { lowerBound: bound } : { upperBound: -bound }),
      ...(binding && { binding }),
    };
  }

  private isProved(best: Incumbent): boolean {
    const { minimizer } = this;
    if (minimizer.model.contradiction) return false;
    const gap = best.value - minimizer.lowerBound;
    const tolerance = minimizer.toleranceAt(best.value);
    if (gap >= -tolerance) return gap <= tolerance;
    // The minorants behind the bound may have been forgotten since, so the model has not noticed.
    minimizer.model.contradiction = { component: 0, versions: [], excess: -gap };
    return false;
  }

  /** The sides of the box that the best point touches, and without which the bound would fall by much more than the tolerance. */
  private bindingSides(best: Incumbent): State["binding"] {
    const slope = this.minimizer.proof(best)?.slope;
    if (!slope) return undefined;
    const { lower, upper } = this.spec.box;
    const threshold = 10 * this.minimizer.toleranceAt(best.value);
    const pressing = (side: Float64Array, sign: number) =>
      range(slope.length).filter((j) => {
        const width = upper[j] - lower[j];
        return (
          sign * slope[j] * width > threshold &&
          Math.abs(best.point[j] - side[j]) <= 0.01 * Math.min(width, 1 + Math.abs(side[j]))
        );
      });
    const sides = { lower: pressing(lower, 1), upper: pressing(upper, -1) };
    return sides.lower.length + sides.upper.length > 0 ? sides : undefined;
  }
}
