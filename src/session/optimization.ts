import { type Incumbent, Minimizer } from "../center/minimizer.js";
import type { Polytope } from "../center/polytope.js";
import { range } from "../linalg/vector.js";
import type { State } from "../protocol/session.js";
import type { Objective, Spec } from "./spec.js";

/** Without a bound, the search ends after this many rounds that bring nothing. */
const patienceIn = (dimension: number) => 30 + 2 * dimension;
/** Asking about the anchor again has paid off if it left at most this share of the gap. */
const NARROWED = 0.9;
/** A side binds if it holds back this many tolerances, and the best point is within this share of it. */
const BINDING = { tolerances: 10, nearness: 0.01 };

/** A point to publish as the center, and a bound on its Newton decrement. */
interface Ask {
  readonly point: Float64Array;
  readonly decrement: number;
}

export interface Step {
  readonly status: State["status"];
  readonly reason?: State["reason"];
  /** Without it, the last center stands. */
  readonly ask?: Ask;
}

/** For a point that no centering has found: none has a decrement above the root of the number of sides. */
export function uncentered(polytope: Polytope, point: Float64Array): Ask {
  return { point, decrement: Math.sqrt(polytope.barrier.constraints.sides) };
}

/** Turns the minimizer's advice into a status: only a true bound makes `optimal`, and every search ends. */
export class Optimization {
  readonly minimizer: Minimizer;
  /** Completed rounds since the best value last fell. */
  fruitlessRounds = 0;
  /** The gap when the anchor was last asked about again. */
  private gapAtLastRetry = Infinity;
  /** The bound of the last adopted state. Taking the constant off and adding it again could loosen it. */
  private adoptedBound = -Infinity;

  constructor(
    private readonly polytope: Polytope,
    private readonly spec: Spec,
    readonly objective: Objective,
  ) {
    const { linear, components, gap, constant } = objective;
    const options = { decrement: spec.decrement, prune: spec.prune, widths: spec.widths, gap, constant };
    this.minimizer = new Minimizer(polytope, linear, components, options);
  }

  /** Goes on from what an earlier run has published. */
  adopt({ lowerBound, upperBound, nonconvex }: State): void {
    this.adoptedBound = lowerBound ?? -(upperBound ?? Infinity);
    this.minimizer.lowerBound = sumBelow(this.adoptedBound, -this.objective.constant);
    this.minimizer.model.contradiction ??= nonconvex;
  }

  step(best: Incumbent): Step {
    const { minimizer, polytope } = this;
    if (this.isProved(best)) return { status: "optimal", ask: uncentered(polytope, best.point) };
    if (polytope.status !== "centered") return { status: "stalled", reason: "precision" };
    if (minimizer.model.contradiction && this.fruitlessRounds > patienceIn(this.spec.dimension))
      return { status: "stalled", reason: "nonconvex" };
    const advice = minimizer.advise(best);
    if (advice.kind === "ask") return { status: "open", ask: advice };
    if (this.isProved(best)) return { status: "optimal", ask: uncentered(polytope, best.point) };
    if (minimizer.model.contradiction) return { status: "stalled", reason: "nonconvex" };
    const gap = best.value - minimizer.lowerBound;
    // A gap that is closed here has been reopened by the rounding of the constant.
    if (advice.kind === "failed" || gap <= minimizer.toleranceAt(best.value))
      return { status: "stalled", reason: "precision" };
    // Only the oracles' stated errors keep the gap open. Ask again while that narrows it, or the errors have shrunk.
    if (!(gap < NARROWED * this.gapAtLastRetry || minimizer.uncertainty < gap / 2))
      return { status: "stalled", reason: "inexact_oracle" };
    this.gapAtLastRetry = gap;
    return { status: "open", ask: uncentered(polytope, advice.anchor) };
  }

  /** A value of the minimizer in the user's terms, rounded away from the optimum. */
  reportedValue({ value }: Incumbent): number {
    return this.objective.sign * this.wholeValue(value);
  }

  /** Likewise for a bound, which so stays true. */
  reportedBound(bound: number): number {
    return this.objective.sign * sumBelow(bound, this.objective.constant);
  }

  /** The fields of the state that only a session with an objective has. */
  describe(best: Incumbent | undefined, status: State["status"]): Partial<State> {
    const { lowerBound, model } = this.minimizer;
    if (model.contradiction) return { nonconvex: model.contradiction };
    if (lowerBound === -Infinity) return {};
    // Within the leeway for rounding in the oracles, a bound can pass the best value.
    const bound = Math.min(this.wholeBound, best ? this.wholeValue(best.value) : Infinity);
    const binding = best && status === "optimal" ? this.bindingSides(best) : undefined;
    return {
      ...(this.objective.sign > 0 ? { lowerBound: bound } : { upperBound: -bound }),
      ...(binding && { binding }),
    };
  }

  private wholeValue(value: number): number {
    return -sumBelow(-value, -this.objective.constant);
  }

  private get wholeBound(): number {
    return Math.max(this.adoptedBound, sumBelow(this.minimizer.lowerBound, this.objective.constant));
  }

  /** By the very numbers that the state will show. */
  private isProved(best: Incumbent): boolean {
    const { minimizer } = this;
    if (minimizer.model.contradiction) return false;
    const gap = this.wholeValue(best.value) - this.wholeBound;
    const tolerance = minimizer.toleranceAt(best.value);
    if (gap >= -tolerance) return gap <= tolerance;
    // The minorants behind the bound may have been forgotten since, so the model has not noticed.
    minimizer.model.contradiction = { excess: -gap };
    return false;
  }

  /** The sides of the box that the best point touches, and without which the bound would fall by much more than the tolerance. */
  private bindingSides(best: Incumbent): State["binding"] {
    const slope = this.minimizer.proof(best)?.slope;
    if (!slope) return undefined;
    const { lower, upper } = this.spec.box;
    const threshold = BINDING.tolerances * this.minimizer.toleranceAt(best.value);
    const pressing = (side: Float64Array, sign: number) =>
      range(slope.length).filter((j) => {
        const width = upper[j] - lower[j];
        return (
          sign * slope[j] * width > threshold &&
          Math.abs(best.point[j] - side[j]) <= BINDING.nearness * Math.min(width, 1 + Math.abs(side[j]))
        );
      });
    const sides = { lower: pressing(lower, 1), upper: pressing(upper, -1) };
    return sides.lower.length + sides.upper.length > 0 ? sides : undefined;
  }
}

/** Never above a + b, and equal to it if that is a double. */
function sumBelow(a: number, b: number): number {
  const sum = a + b;
  const absorbed = sum - a;
  const error = a - (sum - absorbed) + (b - absorbed);
  return error < 0 ? sum - Number.EPSILON * Math.abs(sum) : sum;
}
