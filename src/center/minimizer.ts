import { scatter } from "../linalg/sparse-vector.js";
import { dot, norm2 } from "../linalg/vector.js";
import { Bundle } from "./bundle.js";
import type { Target } from "./epigraph.js";
import { type Bound, findLowerBound } from "./lower-bound.js";
import { type Minorant, Model, valueAt } from "./model.js";
import type { Polytope } from "./polytope.js";
import { type Cut, isEquality } from "./row.js";
import { FIRST_STEP, StepControl } from "./step-control.js";
import type { CenterOptions } from "./working-set.js";

export interface Incumbent {
  readonly point: Float64Array;
  readonly value: number;
}

export interface MinimizerOptions extends CenterOptions {
  readonly gap: number;
  /** Values leave out the objective's constant, which would only cost digits. The gap is relative to the whole. */
  readonly constant: number;
  /** The scale of each coordinate. */
  readonly widths: Float64Array;
}

/** `exhausted`: the model has nothing below its value at the anchor. `failed`: floating point gave out. */
export type Advice =
  | { kind: "ask"; point: Float64Array; decrement: number }
  | { kind: "exhausted"; anchor: Float64Array }
  | { kind: "failed" };

/** A point the model expects less of than this share of the tolerance is not worth a call. */
const WORTHWHILE = 0.9;
const MAX_LOOSENINGS = 31;

/** Chooses the points at which to evaluate a convex objective over a polytope, and bounds its minimum from below. */
export class Minimizer {
  readonly model: Model;
  /** The proof of `lowerBound`; after a restore, absent until a bound is computed again. */
  bound: Bound | undefined;
  lowerBound = -Infinity;
  control: StepControl | undefined;
  private bundle: Bundle | undefined;
  /** The accepted point with the least model value. With exact oracles it is the best point. */
  private anchor: Float64Array | undefined;
  private latest: Incumbent | undefined;
  private candidates: Float64Array[] = [];
  private asked: { point: Float64Array; target: Target; anchorValue: number; promised: number } | undefined;
  private recenterings = 0;
  private nextBound = 0;

  constructor(
    private readonly polytope: Polytope,
    linear: Float64Array,
    components: number,
    private readonly options: MinimizerOptions,
  ) {
    this.model = new Model(linear, components);
  }

  get bytes(): number {
    const epigraph = this.bundle?.epigraph;
    const minorants = this.model.byComponent.reduce(
      (total, list) => total + list.length * (300 + 12 * (list[0]?.a.value.length ?? 0)),
      0,
    );
    return minorants + (epigraph ? epigraph.constraints.bytes + epigraph.system.factor.bytes : 0);
  }

  /** How much the oracles' stated errors leave open at the point that was accepted last. */
  get uncertainty(): number {
    return this.latest ? this.latest.value - this.model.valueAt(this.latest.point) : Infinity;
  }

  toleranceAt(value: number): number {
    return this.options.gap * Math.max(1, Math.abs(value + this.options.constant));
  }

  addCut(cut: Cut): void {
    if (!isEquality(cut) && this.bundle?.isCurrent) this.bundle.epigraph.add(cut);
    if (this.anchor && this.polytope.removes(cut, this.anchor)) this.anchor = undefined;
    this.candidates = this.candidates.filter((point) => !this.polytope.removes(cut, point));
  }

  addMinorant(minorant: Minorant): void {
    const leeway = (0.01 * this.toleranceAt(minorant.ceiling)) / this.model.byComponent.length;
    if (this.model.add(minorant, leeway)) this.bundle = undefined;
    else if (this.bundle?.isCurrent) this.bundle.epigraph.add(minorant);
  }

  /** Every oracle has accepted `point`, and every component has a minorant from it. */
  accept(point: Float64Array, ceiling: number): void {
    this.latest = { point, value: ceiling };
    this.candidates.push(point);
  }

  advise(best: Incumbent): Advice {
    const { anchor, value } = this.chooseAnchor(best);
    const tolerance = this.toleranceAt(best.value);
    this.control ??= new StepControl(this.slopeAt(anchor, tolerance) / this.firstStep);
    const { control } = this;
    const closes = (bound: number) =>
      bound >= value - tolerance && (bound >= best.value - tolerance || bound >= value - 0.95 * tolerance);
    const exhausted = () => !this.model.contradiction && closes(this.lowerBound);
    this.recenterings++;
    for (let attempt = 0; !exhausted(); attempt++) {
      const target = this.targetAt(anchor, value - WORTHWHILE * tolerance, tolerance, control);
      const point = this.centerOn(target, tolerance);
      if (!point || !this.bundle) return { kind: "failed" };
      const { epigraph } = this.bundle;
      const { decrement } = epigraph;
      const promised = value - epigraph.costAt(epigraph.y, epigraph.modelAt(epigraph.y));
      this.asked = { point, target, anchorValue: value, promised };
      const worthwhile = promised >= WORTHWHILE * tolerance;
      if (worthwhile) this.bundle.prune([anchor, best.point]);
      // Looking further out is cheaper than a bound, and where it finds something, no bound could have closed the gap.
      const keepUp = worthwhile && this.recenterings >= this.nextBound;
      if (keepUp || (!worthwhile && attempt % 4 === 3)) {
        const settled = (found: number, attained: number) => !keepUp || attained - found <= 0.1 * (value - attained);
        const bound = this.tighten(
          target,
          attempt < 4,
          (found, attained) => closes(found) || (attained < value - tolerance && settled(found, attained)),
        );
        if (closes(bound)) break;
      }
      if (worthwhile) return { kind: "ask", point, decrement };
      if (attempt === MAX_LOOSENINGS) return { kind: "failed" };
      control.loosen();
    }
    return { kind: "exhausted", anchor };
  }

  /** The weights behind the tightest bound that the model gives. */
  proof(best: Incumbent): Bound | undefined {
    if (this.bound && this.bound.value >= this.lowerBound) return this.bound;
    const tolerance = this.toleranceAt(best.value);
    const control = this.control ?? new StepControl(this.slopeAt(best.point, tolerance) / this.firstStep);
    const target = this.targetAt(best.point, best.value, tolerance, control);
    if (this.centerOn(target, tolerance))
      this.tighten(target, false, (found, attained) => attained - found <= 0.01 * tolerance);
    return this.bound;
  }

  private get firstStep(): number {
    return FIRST_STEP * Math.sqrt(this.options.widths.length);
  }

  private targetAt(
    anchor: Float64Array,
    level: number,
    tolerance: number,
    { stiffness, boldness }: StepControl,
  ): Target {
    const weight = Math.max(1, boldness * (this.polytope.subspace.free.length + this.model.byComponent.length));
    return { anchor, level, weight, stiffness, widths: this.options.widths, resolution: 0.04 * tolerance };
  }

  /** From the last center if there is one; failing that, from the anchor; failing that, from the middle of the polytope. */
  private centerOn(target: Target, tolerance: number): Float64Array | undefined {
    const warm = this.bundle?.isCurrent ? this.bundle.center(target) : undefined;
    if (warm) return warm;
    this.bundle = new Bundle(this.polytope, this.model, this.options);
    for (const start of [target.anchor, this.polytope.center]) {
      const slope = this.slopeAt(start, tolerance);
      const reach = start === target.anchor ? Math.min(this.firstStep, slope / target.stiffness) : 1;
      this.bundle.epigraph.restart(start, Math.max(tolerance, slope * reach) / target.weight);
      const cold = this.bundle.center(target);
      if (cold) return cold;
    }
    this.bundle = undefined;
    return undefined;
  }

  private tighten(target: Target, rough: boolean, enough: (bound: number, attained: number) => boolean): number {
    // A bound costs about as much as five centers, so large problems get one less often.
    this.nextBound =
      this.recenterings + 2 + Math.floor(Math.min(this.recenterings / 6, this.options.widths.length / 10));
    const found = this.bundle && findLowerBound(this.bundle.epigraph, this.model.linear, target, rough, enough);
    if (!found) return -Infinity;
    if (!(this.bound && this.bound.value >= found.value)) this.bound = found;
    this.lowerBound = Math.max(this.lowerBound, found.value);
    return found.value;
  }

  /** Also tells the step control how the point that was last asked about has fared. */
  private chooseAnchor(best: Incumbent): { anchor: Float64Array; value: number } {
    const points = [...new Set([this.anchor ?? best.point, best.point, ...this.candidates])];
    const values = points.map((point) => this.model.valueAt(point));
    const { asked, control } = this;
    if (asked && control && asked.promised > 0) {
      if (this.candidates.includes(asked.point))
        control.accepted(this.trialOf(asked, values[points.indexOf(asked.point)]));
      else control.rejected();
    }
    const value = values.reduce((least, next) => Math.min(least, next));
    this.anchor = points[values.indexOf(value)] ?? best.point;
    this.candidates = [];
    this.asked = undefined;
    return { anchor: this.anchor, value };
  }

  private trialOf({ point, target, anchorValue, promised }: NonNullable<Minimizer["asked"]>, value: number) {
    let atAnchor = dot(this.model.linear, target.anchor);
    for (const minorants of this.model.byComponent) {
      atAnchor += valueAt(minorants.findLast((minorant) => minorant.point === point) ?? minorants[0], target.anchor);
    }
    const step = norm2(point.map((y, j) => (y - target.anchor[j]) / (target.widths[j] || 1)));
    return {
      achieved: (anchorValue - value) / promised,
      remoteness: (anchorValue - atAnchor) / promised,
      restraint: (target.stiffness * step * step) / promised,
    };
  }

  /** The length of a subgradient of the model, for coordinates scaled by their widths; never zero. */
  private slopeAt(point: Float64Array, least: number): number {
    const slope = this.model.linear.slice();
    for (const minorants of this.model.byComponent) {
      scatter(minorants.reduce((top, next) => (valueAt(next, point) > valueAt(top, point) ? next : top)).a, 1, slope);
    }
    return Math.max(least, norm2(slope.map((g, j) => g * this.options.widths[j])));
  }
}
