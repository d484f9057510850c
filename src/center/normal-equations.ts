import { type AddTerm, GramFactor } from "../linalg/gram-factor.js";
import { addScaled, dot, withRoom } from "../linalg/vector.js";
import { ComponentMeans } from "./component-means.js";
import { type Constraints, NO_COMPONENT } from "./constraints.js";

/** A weight may drift by this factor either way before its row is refreshed: β² in Ye (1997), §5.1. */
export const LAZY = 1.5 ** 2;
export const EXACT = 1;

const MAX_ITERATIONS = 40;
/** A downdate that shrinks a pivot by more than this has cost digits. */
const TRUSTED_SHRINK = 0.02;
/** How far the factor may disagree with the stale weights, and the allowance that bounds make for that. */
const DRIFT_LIMIT = { single: 1e-3, double: 1e-6 };
export const DRIFT_ALLOWANCE = 1.004;

/** Whether to stop, given estimates of the norms of the solution and of its error, in the metric of H. */
export type Accuracy = (solutionNorm: number, errorNorm: number) => boolean;

/**
 * Solves with H = Aᵀ·diag(weights)·A, from which the epigraph variables are eliminated if there are any.
 * It keeps a factor for stale weights, refreshes only the rows that have drifted, and makes up the difference by
 * conjugate gradients.
 */
export class NormalEquations {
  readonly factor: GramFactor;
  readonly means: ComponentMeans | undefined;
  /** H ⪰ (the factored matrix) / staleness. */
  staleness = 1;
  /** Whether products in single precision have proved accurate enough so far. */
  trustsSingles = true;
  /** Trades tight error bounds for speed on nearly singular matrices: see `GramFactor.rebuild`. */
  allowedExcess = 1;
  /** The weights that the factor stands for. */
  stale: Float64Array = new Float64Array(0);
  private excess = 1;
  private weights: Float64Array = new Float64Array(0);
  private rowProducts: Float64Array = new Float64Array(0);
  private factoredSize = 0;
  private updates = Infinity;
  private readonly residual: Float64Array;
  private readonly preconditioned: Float64Array;
  private readonly search: Float64Array;
  private readonly image: Float64Array;

  constructor(
    private readonly constraints: Constraints,
    components = 0,
  ) {
    const m = constraints.dimension;
    this.factor = new GramFactor(m);
    this.means = components > 0 ? new ComponentMeans(constraints, components) : undefined;
    this.residual = new Float64Array(m);
    this.preconditioned = new Float64Array(m);
    this.search = new Float64Array(m);
    this.image = new Float64Array(m);
  }

  get singlePrecision(): boolean {
    return this.trustsSingles && this.constraints.matrix.isLarge;
  }

  /** The next `setWeights` factors afresh, as it must once rows have been removed. */
  invalidate(): void {
    this.updates = Infinity;
  }

  /** Keeps a reference to `weights`. */
  setWeights(weights: Float64Array, band: number): void {
    const { size, dimension, matrix } = this.constraints;
    this.weights = weights;
    this.rowProducts = withRoom(this.rowProducts, size);
    this.stale = withRoom(this.stale, size).fill(0, this.factoredSize, size);
    this.factoredSize = size;
    this.means?.setWeights(weights);
    const { stale } = this;
    const rising: number[] = [];
    const falling: number[] = [];
    let staleness = 1;
    for (let i = 0; i < size; i++) {
      if (weights[i] > band * stale[i]) rising.push(i);
      else if (band * weights[i] < stale[i]) falling.push(i);
      else if (stale[i] > staleness * weights[i]) staleness = stale[i] / weights[i];
    }
    this.staleness = staleness * this.excess * DRIFT_ALLOWANCE;
    const count = rising.length + falling.length;
    // A rank-one update runs at a quarter of the speed of one row's share of a fresh factor.
    const cheaperAfresh = 4 * count > matrix.denseEquivalent + dimension / 3 + 16;
    this.updates += count;
    if (cheaperAfresh || this.updates > 20 * dimension + 100 || this.means?.updatable === false) this.refactor();
    // Additions go first, so that the matrix never passes through a nearly singular one.
    else if (!(this.factor.update((add) => this.addChanges(rising.concat(falling), add)) > TRUSTED_SHRINK))
      this.refactor();
  }

  /** An upper bound on √(bᵀ·H⁻¹·b). The next `solve` is for this b. */
  prepare(b: Float64Array): number {
    this.residual.set(b);
    return Math.sqrt(this.staleness * this.factor.beginSolve(b, this.preconditioned));
  }

  /** (The factored matrix)⁻¹·b, in place of `solve`. The result is valid until the next call. */
  solveStale(): Float64Array {
    return this.factor.finishSolve(this.preconditioned);
  }

  /**
   * For any p, the stale weights must give Σ weight·(a·p)² = pᵀ·(the factored matrix)·p. Returns whether they do.
   * If not, the factor has drifted and is given up; or, if it is fresh, single precision is.
   */
  checkFactor(products: Float64Array, expected: number, single: boolean): boolean {
    if (this.updates === 0 && !single) return true;
    const { stale } = this;
    const found = weightedSquares(stale, products, this.factoredSize) - (this.means?.meanSquares(stale, products) ?? 0);
    const limit = DRIFT_LIMIT[single || this.excess > 1 ? "single" : "double"];
    if (found <= (1 + limit) * expected && found * this.excess >= (1 - limit) * expected) return true;
    if (this.updates === 0) this.trustsSingles = false;
    this.invalidate();
    return false;
  }

  /**
   * solution ≈ sign·H⁻¹·b and products = A·solution, less each component's mean.
   * Returns a bound on the error in the metric of H, which is rigorous unless `single` is set.
   */
  solve(solution: Float64Array, products: Float64Array, accurate: Accuracy, single = false, sign = 1): number {
    const { residual, preconditioned, search, image, rowProducts } = this;
    const { size } = this.constraints;
    solution.fill(0);
    products.fill(0, 0, size);
    search.set(this.solveStale());
    let error = dot(residual, preconditioned);
    let squaredNorm = 0;
    for (let iteration = 0; iteration < MAX_ITERATIONS && error > 0; iteration++) {
      const curvature = this.multiply(search, single);
      if (iteration === 0 && !this.checkFactor(rowProducts, error, single)) {
        this.refactor();
        this.prepare(residual);
        return this.solve(solution, products, accurate, single && this.singlePrecision, sign);
      }
      const step = error / curvature;
      if (!(step > 0 && step < Infinity)) break;
      addScaled(solution, sign * step, search);
      addScaled(products, sign * step, rowProducts, size);
      addScaled(residual, -step, image);
      squaredNorm += step * error;
      const previous = error;
      error = this.factor.beginSolve(residual, preconditioned);
      if (accurate(Math.sqrt(squaredNorm), Math.sqrt(Math.min(this.staleness, 1e3) * error))) break;
      // With a fresh factor, an error that has stopped falling is rounding.
      if (this.updates === 0 && error > 0.25 * previous && iteration > (this.excess === 1 ? 1 : 5)) break;
      this.factor.finishSolve(preconditioned);
      for (let j = 0; j < search.length; j++) search[j] = preconditioned[j] + (error / previous) * search[j];
    }
    return Math.sqrt(this.staleness * Math.max(0, error));
  }

  /** image = H·p. Returns pᵀ·H·p. */
  private multiply(p: Float64Array, single: boolean): number {
    const { weights, rowProducts, image, constraints } = this;
    if (this.means) {
      constraints.multiply(p, rowProducts);
      constraints.multiplyTransposed(this.means.centerAndWeigh(rowProducts), image);
    } else {
      rowProducts.set(p);
      for (let j = 0; j < p.length; j++) image[j] = weights[j] * p[j];
      constraints.matrix.addNormal(p, weights, rowProducts, image, single);
    }
    return weightedSquares(weights, rowProducts, constraints.size);
  }

  private addChanges(changed: number[], add: AddTerm): void {
    const { dimension, entries } = this.constraints;
    for (const i of changed) {
      const change = this.weights[i] - this.stale[i];
      this.stale[i] = this.weights[i];
      if (i < dimension) {
        UNIT.index[0] = i;
        add(change, UNIT);
      } else if (entries[i - dimension].component === NO_COMPONENT) add(change, entries[i - dimension].a);
      else this.means?.addChange(entries[i - dimension], change, add);
    }
  }

  private refactor(): void {
    const { dimension, entries, size } = this.constraints;
    const { weights } = this;
    this.stale.set(weights.subarray(0, size));
    this.updates = 0;
    this.excess = this.factor.rebuild(
      weights,
      (add) => {
        entries.forEach(({ a, component }, row) => {
          if (component === NO_COMPONENT && weights[dimension + row] > 0) add(weights[dimension + row], a);
        });
        this.means?.addSpread(add);
      },
      this.allowedExcess,
    );
    this.staleness = this.excess * DRIFT_ALLOWANCE;
  }
}

const UNIT = { index: new Int32Array(1), value: Float64Array.of(1) };

function weightedSquares(weights: Float64Array, values: Float64Array, count: number): number {
  let total = 0;
  for (let i = 0; i < count; i++) total += weights[i] * values[i] * values[i];
  return total;
}
