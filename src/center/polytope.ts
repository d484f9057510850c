import { absoluteDot, sparseDot } from "../linalg/sparse-vector.js";
import { potentialOf } from "./measures.js";
import { provesEmpty, tidiedWeights } from "./proof.js";
import { type Box, type Cut, isEquality, middleOf, noiseAt, slackAt, strictlyInside, type Term } from "./row.js";
import { Subspace } from "./subspace.js";
import { type CenterOptions, type Outcome, WorkingSet } from "./working-set.js";

/** An equality counts as met within this share of the size of its terms. */
const EQUALITY_TOLERANCE = 1e-9;

/** A box, less everything that cuts have removed, and its approximate analytic center. */
export class Polytope {
  status: Outcome = "centered";
  /** While the status is not "centered", these three keep their last good values. */
  center: Float64Array;
  decrement = 0;
  potential = 0;
  /** Once the status is "empty": weights that `provesEmpty` has accepted. */
  proof: Term[] | undefined;
  readonly subspace: Subspace;
  private working: WorkingSet | undefined;
  private arrived: Cut[] = [];
  /** Cuts that conflict with the equalities by too little to prove. */
  private readonly conflicting: Cut[] = [];
  /** Where the search for an interior point gave up. Only a cut that removes this point can change the outcome. */
  private stalledAt: Float64Array | undefined;
  private deferred: Cut[] = [];
  /** How many of the barrier's rows are sides of the box. */
  private boxRows = 0;

  constructor(
    readonly box: Box,
    private readonly options: CenterOptions,
  ) {
    this.subspace = new Subspace(box);
    this.center = middleOf(box);
  }

  /** Takes effect at the next `recenter`. */
  add(cut: Cut): void {
    if (this.status !== "empty") this.arrived.push(cut);
  }

  /** `hint` is a point that may be close to the center. */
  recenter(hint?: Float64Array): void {
    if (this.status === "empty" || (this.working && this.arrived.length === 0)) return;
    const arrived = this.arrived;
    this.arrived = [];
    const earlier = arrived.some(isEquality)
      ? { active: this.activeCuts(), parked: this.working?.parked ?? [] }
      : undefined;
    const rank = this.subspace.equalities.length;
    const others = arrived.filter((cut) => !(isEquality(cut) && this.subspace.add(cut)));
    if (this.subspace.equalities.length > rank) this.working = undefined;
    const outcome = this.working
      ? this.advance(this.working, others)
      : this.rebuild(earlier?.active ?? [], [...(earlier?.parked ?? []), ...others], hint);
    this.status = this.proof ? "empty" : this.conflicting.length > 0 ? "stalled" : outcome;
    if (this.status === "centered") this.publish();
  }

  /** Ends its use, and hands its memory on. */
  release(): void {
    this.working?.barrier.constraints.matrix.release();
    this.working?.barrier.system.factor.release();
    this.working = undefined;
  }

  get activeCount(): number {
    return (this.working?.barrier.constraints.entries.length ?? 0) - this.boxRows;
  }

  get parkedCount(): number {
    return (this.working?.parkedCount ?? 0) + this.deferred.length;
  }

  get bytes(): number {
    return this.subspace.bytes + (this.working?.bytes ?? 0) + this.deferred.length * (8 * this.center.length + 300);
  }

  /** Only while the status is "centered". */
  get barrier() {
    if (!this.working) throw new Error("the polytope has no center yet");
    return this.working.barrier;
  }

  activeCuts(): Cut[] {
    return this.working?.active.filter(({ origin }) => origin !== "box") ?? [];
  }

  /** The cuts that are not in the barrier. With the active ones and the equalities, they imply all the others. */
  restingCuts(): Cut[] {
    return [...(this.working?.parked ?? []), ...this.deferred, ...this.conflicting, ...this.arrived];
  }

  /** The equalities and cuts that, with the box, describe the polytope. */
  rows(): Cut[] {
    return [
      ...this.subspace.equalities.filter(({ origin }) => origin !== "box"),
      ...this.activeCuts(),
      ...this.restingCuts(),
    ];
  }

  /** The cuts that `point` is not strictly inside, and the equalities that it does not meet. */
  violatedAt(point: Float64Array): Cut[] {
    const parked = this.working?.parkedNear(point) ?? [];
    const candidates = [
      ...this.subspace.equalities,
      ...this.activeCuts(),
      ...parked,
      ...this.deferred,
      ...this.conflicting,
      ...this.arrived,
    ];
    return candidates.filter((cut) => this.removes(cut, point));
  }

  removes(cut: Cut, point: Float64Array): boolean {
    if (strictlyInside(cut, point)) return false;
    return !((isEquality(cut) || this.isConstant(cut)) && this.nearlyMeets(cut, point));
  }

  /** Whether the equalities fix a·y. */
  isConstant(cut: Cut): boolean {
    return this.subspace.reduce(cut).a.value.length === 0;
  }

  private nearlyMeets(cut: Cut, point: Float64Array): boolean {
    // A coordinate that elimination computes as 0 carries the rounding of the others.
    const largest = point.reduce((most, y) => Math.max(most, Math.abs(y)), 0);
    const magnitude = absoluteDot(cut.a, point) + (cut.a.value.length > 0 ? 1e-5 * largest : 0);
    return slackAt(cut, point) >= -EQUALITY_TOLERANCE * magnitude;
  }

  private rebuild(active: Cut[], rest: Cut[], hint?: Float64Array): Outcome {
    const working = new WorkingSet(this.subspace, this.options, (terms) => this.tryProof(terms));
    this.working = working;
    this.stalledAt = undefined;
    const boxRows = this.screen(this.subspace.boxCuts());
    this.boxRows = boxRows.length;
    working.hold([...boxRows, ...this.screen(active)]);
    const [first, later] = hint ? partition(rest, (cut) => !isEquality(cut) && strictlyInside(cut, hint)) : [[], rest];
    if (hint) {
      working.hold(this.screen(first.splice(0, this.options.prune ? working.budget : Infinity)));
      working.startFrom(hint);
    }
    this.advance(working, []);
    return this.advance(working, [...first, ...later]);
  }

  private advance(working: WorkingSet, cuts: Cut[]): Outcome {
    const { stalledAt } = this;
    if (this.proof) return "empty";
    if (stalledAt && cuts.every((cut) => slackAt(cut, stalledAt) >= 0)) {
      for (const cut of cuts) this.deferred.push(cut);
      return "stalled";
    }
    const proper = this.screen(this.deferred.concat(cuts));
    this.deferred = [];
    const outcome = this.proof ? "empty" : working.recenter(proper);
    this.stalledAt = outcome === "stalled" ? this.subspace.expand(working.barrier.y) : undefined;
    if (outcome === "stalled") working.returnToLastCenter();
    return outcome;
  }

  /** Settles the cuts that need no search, and returns the others. */
  private screen(cuts: Cut[]): Cut[] {
    const point = this.subspace.isWhole ? this.barrier.y : this.subspace.expand(this.barrier.y);
    return cuts.filter((cut) => {
      const constant = isEquality(cut) || this.isConstant(cut);
      if (slackAt(cut, point) >= -4 * noiseAt(cut, point)) return !constant;
      if (constant && this.nearlyMeets(cut, point)) return false;
      if (this.tryProof([{ cut, weight: sparseDot(cut.a, point) > cut.upper ? 1 : -1 }])) return false;
      if (constant) this.conflicting.push(cut);
      return !constant;
    });
  }

  private tryProof(terms: Term[]): boolean {
    if (this.proof) return true;
    const point = this.subspace.expand(this.barrier.y);
    for (const weights of terms.length > 1 ? tidiedWeights(terms) : [terms]) {
      const completed = this.subspace.completeProof(weights);
      if (!provesEmpty(completed, this.box, point)) continue;
      this.proof = completed;
      return true;
    }
    return false;
  }

  private publish(): void {
    const { barrier, subspace } = this;
    this.center = subspace.expand(barrier.y);
    this.decrement = barrier.decrement;
    this.potential = potentialOf(barrier);
  }
}

function partition<Item>(items: Item[], test: (item: Item) => boolean): [Item[], Item[]] {
  const parts: [Item[], Item[]] = [[], []];
  for (const item of items) parts[test(item) ? 0 : 1].push(item);
  return parts;
}
