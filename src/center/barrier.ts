import { absoluteDot, type SparseVector, scatter } from "../linalg/sparse-vector.js";
import { addScaled, norm2, ROUNDOFF, range, withRoom } from "../linalg/vector.js";
import { Constraints } from "./constraints.js";
import { searchLine } from "./line-search.js";
import { DRIFT_ALLOWANCE, LAZY, NormalEquations } from "./normal-equations.js";
import { type Box, middleOf } from "./row.js";

const MAX_NEWTON_STEPS = 200;
/** The share of the tolerance that goes to giving the center fewer digits. */
const ROUNDING_SHARE = 0.03;
/** Those that a double holds exactly. */
const POWERS_OF_TEN = range(23).map((exponent) => Number(`1e${exponent}`));
/** Within this many times the tolerance, one step with the stale Hessian nearly always gets there. */
const NEARLY = 3;
/** Short of 1, since overshooting where the Hessian has grown costs more than falling short elsewhere. */
const STALE_STEP = 0.9;
/** A step lands well if one this much longer would be inside too. */
const OVERSHOOT = 1.2;

/** −Σ log(slack) over a box and rows, and the dual Newton method that minimises it (Ye (1997), §3.2). */
export class Barrier {
  readonly constraints: Constraints;
  readonly system: NormalEquations;
  readonly y: Float64Array;
  /** A·y, by constraint. */
  values: Float64Array = new Float64Array(0);
  /** Room for a step from `y`. */
  readonly direction: Float64Array;
  /** An upper bound on the Newton decrement at `y`. */
  decrement = 0;
  /** Whether `values` and the gradient come from the data in double precision, rather than from a step. */
  private exact = false;
  private weights: Float64Array = new Float64Array(0);
  private changes: Float64Array = new Float64Array(0);
  private roomBelow: Float64Array = new Float64Array(0);
  private roomAbove: Float64Array = new Float64Array(0);
  private readonly gradient: Float64Array;
  private readonly start: Float64Array;

  constructor(box: Box) {
    this.constraints = new Constraints(box);
    this.system = new NormalEquations(this.constraints);
    this.y = middleOf(box);
    this.gradient = new Float64Array(this.y.length);
    this.direction = new Float64Array(this.y.length);
    this.start = new Float64Array(this.y.length);
  }

  /** Makes room for the rows that have been added. */
  fit(): void {
    const { size } = this.constraints;
    if (size <= this.values.length) return;
    this.values = withRoom(this.values, size);
    this.weights = withRoom(this.weights, size);
    this.changes = withRoom(this.changes, size);
    this.roomBelow = withRoom(this.roomBelow, size);
    this.roomAbove = withRoom(this.roomAbove, size);
  }

  /** Recomputes slacks and gradient from the data. Returns whether `y` is strictly inside. */
  evaluate(): boolean {
    const { matrix, lower, upper } = this.constraints;
    this.fit();
    this.values.set(this.y);
    matrix.addBarrierGradient(this.y, lower, upper, this.values, this.gradient.fill(0), false);
    this.exact = true;
    return this.weigh();
  }

  /**
   * Moves along `direction` into the interior, by a unit step if that lands well. `values` must be current, for new rows
   * too. Returns false if the line misses the interior; `y` then stays, and `values` is undefined.
   * `squaredNorm` is the step's according to the factor, which is checked against the rows on the way.
   */
  moveAlong(direction: Float64Array, squaredNorm: number): boolean {
    const { matrix, lower, upper, size } = this.constraints;
    const { values, changes, roomBelow, roomAbove } = this;
    for (let i = 0; i < size; i++) {
      roomBelow[i] = lower[i] - values[i];
      roomAbove[i] = upper[i] - values[i];
    }
    changes.set(direction);
    matrix.addBarrierGradient(
      direction,
      roomBelow,
      roomAbove,
      changes,
      this.gradient.fill(0),
      this.system.singlePrecision,
    );
    this.system.checkFactor(changes, squaredNorm, this.system.singlePrecision);
    for (let i = 0; i < size; i++) {
      const change = changes[i];
      const further = OVERSHOOT * change;
      if (!(change < roomAbove[i] && further < roomAbove[i] && change > roomBelow[i] && further > roomBelow[i]))
        return this.takeBestStep(direction);
    }
    addScaled(this.y, 1, direction);
    addScaled(values, 1, changes, size);
    this.exact = false;
    return this.weigh();
  }

  /** Newton steps from an interior point until the decrement is proved to be within `tolerance`. */
  center(tolerance: number): boolean {
    const { system, direction } = this;
    const accurate = (norm: number, error: number) => error <= Math.max(0.5 * tolerance, norm * Math.min(0.25, norm));
    for (let step = 0; step < MAX_NEWTON_STEPS; step++) {
      system.setWeights(this.weights, LAZY);
      const bound = system.prepare(this.gradient);
      // Far from the center, the metric at the start of a step says too little about its end.
      const allowance = bound < 2 ? ROUNDING_SHARE * tolerance : 0;
      if (bound <= tolerance) {
        if (!this.exact) {
          this.shorten(allowance);
          if (this.evaluate()) continue;
          return false;
        }
        const noise = this.slackNoise(tolerance);
        this.decrement = (bound + noise) * (1 + noise);
        if (this.decrement <= tolerance) return true;
        if (noise > 0.8 * tolerance) return false;
      }
      if (!(bound < Infinity)) return false;
      if (step === 0 && bound < Math.min(1, NEARLY * tolerance)) {
        if (this.takeStaleStep(allowance)) continue;
        return false;
      }
      system.solve(direction, this.changes, accurate, system.singlePrecision && step < 20, -1);
      if (!this.takeBestStep(direction, allowance)) return false;
    }
    return false;
  }

  /** Σ log(distance to each side), Ye's potential for unit normals. */
  get potential(): number {
    const { lower, upper, lengths, size } = this.constraints;
    const { values } = this;
    let total = 0;
    let product = 1;
    for (let i = 0; i < size; i++) {
      for (let side = 0; side < 2; side++) {
        const slack = side === 0 ? upper[i] - values[i] : values[i] - lower[i];
        if (slack < Infinity) product *= slack / lengths[i];
        // One logarithm serves many factors.
        if (product > 1e100 || product < 1e-100) {
          total += Math.log(product);
          product = 1;
        }
      }
    }
    return total + Math.log(product);
  }

  /** The distance from `y` to the nearest side. */
  get clearance(): number {
    const { lengths, size } = this.constraints;
    let least = Infinity;
    for (let i = 0; i < size; i++) least = Math.min(least, this.slackOf(i) / lengths[i]);
    return least;
  }

  slackOf(i: number): number {
    return Math.min(this.constraints.upper[i] - this.values[i], this.values[i] - this.constraints.lower[i]);
  }

  /**
   * The polytope lies within this radius of `y`, in the metric of the true Hessian. For N sides and h = A·d/s ≤ 1,
   * Σ(1 − h)² ≤ (Σ(1 − h))² and |Σh| ≤ η‖h‖ give ‖h‖² ≤ (N − 1 + η‖h‖)² + N − 1.
   */
  get outerRadius(): number {
    const n = Math.max(0, this.constraints.sides - 1);
    const eta = this.decrement;
    return (n * eta + Math.sqrt(n * n + n * (1 - eta * eta))) / (1 - eta * eta);
  }

  /**
   * How far a·y can fall and rise within the polytope. A step d changes it by Σ uᵢ·hᵢ, where hᵢ = aᵢ·d/sᵢ ≤ 1 over the
   * N sides and uᵢ = aᵢ·H⁻¹·a/sᵢ. As Σh ≥ −η·R, that is at most Σu + min(u)⁻·(N + η·R), which is tighter than the outer
   * ellipsoid by about √N. With a stale factor, each uᵢ carries the ratio of its stale weight to its true one.
   */
  reach(a: SparseVector): { down: number; up: number } {
    const { constraints, system, changes, direction, outerRadius } = this;
    scatter(a, 1, direction.fill(0));
    const ellipsoid = outerRadius * Math.sqrt(system.staleness * system.factor.solve(direction, direction));
    constraints.multiply(direction, changes);
    let [sum, least, most] = [0, 0, 0];
    for (let i = 0; i < constraints.size; i++) {
      const change = (changes[i] * system.stale[i]) / this.weights[i];
      const above = change / (constraints.upper[i] - this.values[i]);
      const below = change / (constraints.lower[i] - this.values[i]);
      sum += above + below;
      least = Math.min(least, above, below);
      most = Math.max(most, above, below);
    }
    const total = constraints.sides + this.decrement * outerRadius;
    const safe = (bound: number) => Math.min(ellipsoid, bound + (DRIFT_ALLOWANCE - 1) * ellipsoid);
    return { down: safe(most * total - sum), up: safe(sum - least * total) };
  }

  /** Makes the factor that of the true Hessian at `y`. */
  refactor(): void {
    this.system.invalidate();
    this.system.setWeights(this.weights, LAZY);
  }

  /** Newton's step for the stale weights, which takes no pass over the rows to find. It stays put if that leads outside. */
  private takeStaleStep(allowance: number): boolean {
    const { y, start } = this;
    start.set(y);
    addScaled(y, -STALE_STEP, this.system.solveStale());
    this.shorten(allowance);
    if (this.evaluate()) return true;
    y.set(start);
    return this.evaluate();
  }

  private takeBestStep(direction: Float64Array, allowance = 0): boolean {
    let step = searchLine(this.constraints, this.values, this.changes);
    if (step === undefined) return false;
    this.start.set(this.y);
    // Rounding, above all in single precision, can put the chosen point just outside.
    for (let attempt = 0; attempt < 3; attempt++, step /= 4) {
      addScaled(this.y, step, direction);
      if (attempt === 0) this.shorten(allowance);
      if (this.evaluate()) return true;
      this.y.set(this.start);
      this.system.trustsSingles = false;
    }
    return false;
  }

  /**
   * Rounds `y` to as few decimals as moves it by at most `allowance` in the metric of H, where ‖δ‖² ≤ trace(H)·δᵀδ.
   * Short numbers are quicker to write, send and read.
   */
  private shorten(allowance: number): void {
    const { y, weights } = this;
    const { lengths, size } = this.constraints;
    let trace = 0;
    for (let i = 0; i < size; i++) trace += weights[i] * lengths[i] * lengths[i];
    const unit = POWERS_OF_TEN[Math.max(0, Math.ceil(Math.log10(Math.sqrt(trace * y.length) / (2 * allowance))))];
    if (unit === undefined) return;
    for (let j = 0; j < y.length; j++) {
      const scaled = y[j] * unit;
      if (Math.abs(scaled) < 1e14) y[j] = Math.floor(scaled + 0.5) / unit;
    }
  }

  /** Sets the Hessian's weights, and adds the box to the gradient. */
  private weigh(): boolean {
    const { lower, upper, dimension, size } = this.constraints;
    const { values, weights, gradient } = this;
    for (let i = 0; i < size; i++) {
      const above = upper[i] - values[i];
      const below = values[i] - lower[i];
      if (!(above > 1e-150 && below > 1e-150)) return false;
      const up = 1 / above;
      const down = 1 / below;
      weights[i] = up * up + down * down;
      if (i < dimension) gradient[i] += up - down;
    }
    return true;
  }

  /** A bound on ‖error in the slacks / slacks‖, which is how far rounding can have moved the decrement. */
  private slackNoise(tolerance: number): number {
    const { dimension, entries, lengths, entryCounts, size } = this.constraints;
    const { weights, y } = this;
    let squares = 0;
    for (let i = dimension; i < size; i++) {
      const magnitude = (entryCounts[i] + 1) * lengths[i];
      squares += weights[i] * magnitude * magnitude;
    }
    const coarse = ROUNDOFF * Math.sqrt(squares) * norm2(y);
    if (coarse < 0.01 * tolerance) return coarse;
    squares = 0;
    for (let i = dimension; i < size; i++)
      squares += weights[i] * ((entryCounts[i] + 1) * absoluteDot(entries[i - dimension].a, y)) ** 2;
    return ROUNDOFF * Math.sqrt(squares);
  }
}
