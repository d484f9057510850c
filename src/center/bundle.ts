import { NO_COMPONENT } from "./constraints.js";
import { Epigraph, type Target } from "./epigraph.js";
import { isMinorant, type Minorant, type Model, valueAt } from "./model.js";
import type { Polytope } from "./polytope.js";
import type { Cut } from "./row.js";
import { type CenterOptions, cutBudgetFor } from "./working-set.js";

const KEPT_SHARE = 0.7;

/** Decides which minorants and cuts the epigraph holds, and centers it inside all of them. */
export class Bundle {
  readonly epigraph: Epigraph;
  /** Oldest first. */
  private parked: Minorant[] = [];
  private readonly rank: number;

  constructor(
    private readonly polytope: Polytope,
    private readonly model: Model,
    private readonly options: CenterOptions,
  ) {
    this.rank = polytope.subspace.equalities.length;
    this.epigraph = new Epigraph(polytope.subspace, model.linear, model.byComponent.length);
    for (const cut of [...model.byComponent.flat(), ...polytope.activeCuts()]) this.epigraph.add(cut);
  }

  /** A new equality changes the free coordinates. */
  get isCurrent(): boolean {
    return this.rank === this.polytope.subspace.equalities.length;
  }

  /** The center, or undefined on numerical failure. */
  center(target: Target): Float64Array | undefined {
    const { epigraph, polytope } = this;
    for (;;) {
      if (!epigraph.center(target, this.options.decrement)) return undefined;
      const center = polytope.subspace.expand(epigraph.y);
      const crossed = polytope.violatedAt(center);
      if (crossed.length > 0) {
        const held = new Set(epigraph.constraints.entries.map(({ source }) => source));
        if (crossed.some((cut) => held.has(cut) || polytope.isConstant(cut))) return undefined;
      }
      const above = new Set(
        this.parked.filter((minorant) => valueAt(minorant, center) > epigraph.t[minorant.component]),
      );
      if (crossed.length + above.size === 0) return center;
      this.parked = this.parked.filter((minorant) => !above.has(minorant));
      for (const cut of [...crossed.slice(0, this.cutBudget), ...above]) epigraph.add(cut);
    }
  }

  /** To be called at a center. Minorants from the `protectedPoints` stay, since the level rests on them. */
  prune(protectedPoints: readonly Float64Array[]): void {
    if (!this.options.prune) return;
    const { constraints, system, mu } = this.epigraph;
    const { dimension, entries, upperDual, lowerDual } = constraints;
    const rows = (test: (cut: Cut) => boolean) => entries.flatMap(({ source }, row) => (test(source) ? [row] : []));
    const dualOf = (row: number) => upperDual[dimension + row] + lowerDual[dimension + row];
    const leaving = [
      ...lightest(rows(isMinorant), this.minorantBudget, dualOf),
      ...lightest(
        rows(({ origin }) => origin === "cut"),
        this.cutBudget,
        (row) => (dualOf(row) * system.factor.inverseNorm(entries[row].a)) / mu,
      ),
    ];
    if (leaving.length === 0) return;
    const keep = entries.map(() => true);
    const remaining = new Int32Array(this.epigraph.t.length);
    for (const { component } of entries) if (component !== NO_COMPONENT) remaining[component]++;
    for (const row of leaving.reverse()) {
      const { source } = entries[row];
      if (isMinorant(source)) {
        if (remaining[source.component] === 1 || protectedPoints.includes(source.point)) continue;
        remaining[source.component]--;
        this.parked.push(source);
      }
      keep[row] = false;
    }
    constraints.filter(keep);
    system.invalidate();
    // Forgetting a minorant weakens the model but never falsifies it.
    const surplus = this.parked.slice(0, Math.max(0, this.parked.length - this.minorantBudget));
    const forgotten = new Set(surplus.filter(({ point }) => !protectedPoints.includes(point)));
    this.parked = this.parked.filter((minorant) => !forgotten.has(minorant));
    this.model.remove(forgotten);
  }

  private get minorantBudget(): number {
    return 4 * this.epigraph.y.length + 8 * this.epigraph.t.length + 100;
  }

  private get cutBudget(): number {
    return cutBudgetFor(this.epigraph.y.length);
  }
}

function lightest(rows: number[], budget: number, weightOf: (row: number) => number): number[] {
  if (rows.length <= budget) return [];
  const weighed = rows.map((row) => ({ row, weight: weightOf(row) })).sort((p, q) => q.weight - p.weight);
  return weighed.slice(Math.floor(KEPT_SHARE * budget)).map(({ row }) => row);
}
