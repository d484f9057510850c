import { ExactSums } from "../linalg/exact-sum.js";
import { absoluteDot, type SparseVector, sparseDot } from "../linalg/sparse-vector.js";
import { dot, ROUNDOFF } from "../linalg/vector.js";
import type { Cut, Tag } from "./row.js";

/** f(y) ≥ a·y − upper for one component f, which is the row a·y − t ≤ upper of its epigraph. */
export interface Minorant extends Cut {
  readonly origin: "evaluation";
  readonly component: number;
  /** Where it was evaluated, and a value that f does not exceed there. */
  readonly point: Float64Array;
  readonly ceiling: number;
}

export interface Evaluation {
  readonly component: number;
  readonly value: number;
  readonly subgradient: SparseVector;
  readonly error: number;
  readonly tag?: Tag;
}

/** `id` is the version of the point. The intercept allows for the rounding that any oracle's own arithmetic has. */
export function createMinorant(
  { component, value, subgradient, error, tag }: Evaluation,
  point: Float64Array,
  id: number,
): Minorant {
  const sum = new ExactSums(1);
  subgradient.value.forEach((slope, k) => {
    sum.add(0, slope, point[subgradient.index ? subgradient.index[k] : k]);
  });
  sum.add(0, -1, value);
  const upper = sum.value(0) + error + 4 * ROUNDOFF * sum.magnitude[0];
  return {
    a: subgradient,
    lower: -Infinity,
    upper,
    origin: "evaluation",
    id,
    scale: 1,
    tag,
    component,
    point,
    ceiling: value + error,
  };
}

export function isMinorant(cut: Cut): cut is Minorant {
  return cut.origin === "evaluation";
}

export function valueAt(minorant: Minorant, point: Float64Array): number {
  return sparseDot(minorant.a, point) - minorant.upper;
}

/** A minorant that lies `excess` above a value that the same component was said to have. */
export interface Contradiction {
  /** Both are absent if the minorant is not known. */
  readonly component?: number;
  readonly versions?: number[];
  readonly excess: number;
}

/** linear·y + Σ (the largest minorant of each component). */
export class Model {
  readonly byComponent: Minorant[][];
  /** The first one found. From then on the model bounds nothing. */
  contradiction: Contradiction | undefined;

  constructor(
    readonly linear: Float64Array,
    components: number,
  ) {
    this.byComponent = Array.from({ length: components }, () => []);
  }

  /**
   * Checks the newcomer against each of its fellows, both ways, and lowers any minorant that passes above a reported
   * value by more than `leeway` and rounding. Returns whether it had to.
   */
  add(newcomer: Minorant, leeway: number): boolean {
    const fellows = this.byComponent[newcomer.component];
    let lowered = false;
    const fitUnder = (minorant: Minorant, other: Minorant): Minorant => {
      const excess = valueAt(minorant, other.point) - other.ceiling;
      if (excess <= leeway) return minorant;
      const size = absoluteDot(minorant.a, other.point) + absoluteDot(minorant.a, minorant.point);
      if (excess <= leeway + 1e-12 * (size + Math.abs(minorant.ceiling) + Math.abs(other.ceiling))) return minorant;
      this.contradiction ??= { component: other.component, versions: [minorant.id, other.id], excess };
      lowered = true;
      return { ...minorant, upper: minorant.upper + excess };
    };
    let fitted = newcomer;
    fellows.forEach((fellow, k) => {
      fitted = fitUnder(fitted, fellow);
      fellows[k] = fitUnder(fellow, newcomer);
    });
    fellows.push(fitted);
    return lowered;
  }

  valueAt(point: Float64Array): number {
    let total = dot(this.linear, point);
    for (const minorants of this.byComponent)
      total += minorants.reduce((most, minorant) => Math.max(most, valueAt(minorant, point)), -Infinity);
    return total;
  }

  remove(leaving: ReadonlySet<Minorant>): void {
    for (const [k, minorants] of this.byComponent.entries())
      this.byComponent[k] = minorants.filter((minorant) => !leaving.has(minorant));
  }
}
