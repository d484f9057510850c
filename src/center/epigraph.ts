import { absoluteDot, compress, sparseDot, toDense } from "../linalg/sparse-vector.js";
import { dot, sum } from "../linalg/vector.js";
import { Constraints, NO_COMPONENT } from "./constraints.js";
import { isMinorant } from "./model.js";
import { EXACT, LAZY, NormalEquations } from "./normal-equations.js";
import { PrimalDual, type Start } from "./primal-dual.js";
import { type Cut, slackAt } from "./row.js";
import type { Subspace } from "./subspace.js";

const MAX_ITERATIONS = 150;
/** The weight of the level is met within this factor; chasing it further costs steps and saves no calls. */
const WEIGHT_LEEWAY = 1.5;

/** What to center: the points whose model value is below `level`, drawn toward `anchor`. */
export interface Target {
  readonly level: number;
  /** How many times the row of the level counts in the barrier. */
  readonly weight: number;
  readonly anchor: Float64Array;
  /** The proximal term is ½·stiffness·Σ ((y[j] − anchor[j])/widths[j])², in the units of the objective. */
  readonly stiffness: number;
  readonly widths: Float64Array;
  /** The search for a center below the level ends this close to the least cost. */
  readonly resolution: number;
}

/**
 * The epigraph of a cutting-plane model within one fixed subspace, and its weighted proximal analytic center.
 * That center is the point of the central path whose barrier parameter μ is (level − model value)/weight.
 */
export class Epigraph {
  readonly constraints: Constraints;
  readonly system: NormalEquations;
  /** The linear term over the free coordinates. */
  readonly linear: Float64Array;
  readonly y: Float64Array;
  readonly t: Float64Array;
  mu = 0;
  decrement = 0;
  private readonly offset: number;

  constructor(
    readonly subspace: Subspace,
    linear: Float64Array,
    components: number,
  ) {
    this.constraints = new Constraints(subspace.freeBox);
    this.system = new NormalEquations(this.constraints, components);
    this.system.allowedExcess = 1000;
    const reduced = subspace.reduce({ a: compress(linear), lower: 0, upper: 0 });
    this.linear = toDense(reduced.a, subspace.free.length);
    this.offset = -reduced.upper;
    this.y = new Float64Array(subspace.free.length);
    this.t = new Float64Array(components);
    for (const cut of subspace.boxCuts()) this.add(cut);
  }

  add(cut: Cut): void {
    const row = this.subspace.reduce(cut);
    if (isMinorant(cut)) this.constraints.add(cut, row, cut.component);
    else if (row.a.value.length > 0) this.constraints.add(cut, row);
  }

  costAt(y: Float64Array, t: Float64Array): number {
    return this.offset + dot(this.linear, y) + sum(t);
  }

  /** The largest minorant of each component. */
  modelAt(y: Float64Array): Float64Array {
    const { entries, dimension, upper } = this.constraints;
    const model = new Float64Array(this.t.length).fill(-Infinity);
    entries.forEach(({ a, component }, row) => {
      if (component !== NO_COMPONENT)
        model[component] = Math.max(model[component], sparseDot(a, y) - upper[dimension + row]);
    });
    return model;
  }

  /** Forgets the last center. The next search starts from `point`, with the given barrier parameter. */
  restart(point: Float64Array, mu: number): void {
    const { entries, lowerDual, upperDual } = this.constraints;
    this.y.set(this.subspace.restrict(point));
    this.t.set(this.modelAt(this.y));
    for (const { component } of entries) if (component !== NO_COMPONENT) this.t[component] += mu;
    lowerDual.fill(0);
    upperDual.fill(0);
    this.mu = mu;
    this.system.invalidate();
  }

  /** Where the sides start: as they were left, or, if new, a little outside the current point. */
  start(target: Target): Start {
    const { dimension, entries } = this.constraints;
    const { mu } = this;
    const widths = this.subspace.restrict(target.widths);
    return (slack, dual, i) => {
      if (dual > 0 && slack > 0) return [slack, dual];
      const entry = entries[i - dimension];
      let least = mu;
      if (!entry) least = 1e-4 * widths[i];
      else if (entry.component === NO_COMPONENT) {
        const atAnchor = slackAt(entry.source, target.anchor);
        least = atAnchor > 0 ? 0.3 * atAnchor : 1e-4 * absoluteDot(entry.a, widths);
      }
      const start = Math.max(slack, -0.3 * slack, least);
      return [start, mu / start];
    };
  }

  /** Returns false on numerical failure. */
  center(target: Target, tolerance: number): boolean {
    const { y, t, subspace } = this;
    const proximal = {
      anchor: subspace.restrict(target.anchor),
      stiffness: subspace.restrict(target.widths).map((width) => target.stiffness / width ** 2),
    };
    const newton = new PrimalDual(
      this.constraints,
      this.system,
      { linear: this.linear, proximal },
      y,
      t,
      this.start(target),
    );
    let [feasible, lowered] = [false, false];
    for (let iteration = 0; iteration < MAX_ITERATIONS; iteration++) {
      const { mu } = this;
      newton.linearize(iteration < 30 ? LAZY : EXACT);
      newton.findDirection(mu, Math.min(1e-2, tolerance));
      const [primal, dual] = newton.stepLengths(0.9);
      if (!(primal > 0 && dual > 0)) return false;
      newton.advance(primal, dual);
      feasible ||= primal === 1;
      if (primal < 0.5 || dual < 0.5 || !feasible) continue;
      this.adjustMu(target, !lowered);
      lowered ||= this.mu < mu;
      if (this.mu !== mu || primal < 1 || dual < 1) continue;
      const deviation = newton.deviation(mu);
      this.decrement = deviation + newton.solveError * Math.sqrt((1 + deviation) / mu);
      if (this.decrement <= tolerance) {
        newton.saveDuals();
        return true;
      }
    }
    return false;
  }

  /** A Newton step on level − cost(μ) = weight·μ. The cost grows with μ about as fast as rows hold the point. */
  private adjustMu({ level, weight, resolution }: Target, mayRise: boolean): void {
    const { mu } = this;
    const below = level - this.costAt(this.y, this.t);
    const rate = (this.y.length + this.t.length) / 2;
    const wanted = (below + rate * mu) / (weight + rate);
    const floor = resolution / Math.max(weight, this.constraints.size + this.y.length);
    if (below * WEIGHT_LEEWAY < weight * mu && mu > floor)
      this.mu = Math.max(floor, 0.1 * mu, Math.min(wanted, 0.8 * mu));
    else if (below > WEIGHT_LEEWAY * weight * mu && mayRise) this.mu = Math.min(10 * mu, Math.max(wanted, 1.25 * mu));
  }
}
