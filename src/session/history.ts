import type { Milestone, State } from "../protocol/session.js";

/** A bounded record of a session's whole life: every recent version, and ever fewer of the older ones. */
export class History {
  milestones: Milestone[] = [];
  private readonly capacity: number;

  constructor(dimension: number) {
    this.capacity = Math.max(64, Math.min(400, Math.floor(2 ** 15 / dimension)));
  }

  record({ version, cuts, potential, center, best, lowerBound, upperBound }: State): void {
    if (this.milestones.at(-1)?.version === version) return;
    const milestone: Milestone = { version, received: cuts.received, potential, center };
    if (best?.value !== undefined) milestone.best = best.value;
    if ((lowerBound ?? upperBound) !== undefined) milestone.bound = lowerBound ?? upperBound;
    if (this.milestones.push(milestone) <= this.capacity) return;
    const recent = this.milestones.splice(-this.capacity / 4);
    const spacing = (2 * version) / this.capacity;
    const evenly = this.milestones.filter(
      (old, k, all) => k === 0 || Math.floor(old.version / spacing) > Math.floor(all[k - 1].version / spacing),
    );
    this.milestones = [...evenly, ...recent];
  }
}
