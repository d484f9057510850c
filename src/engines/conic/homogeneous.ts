import type { Model } from "../../formats/model.js";
import { addProduct, addTransposedProduct } from "../../linalg/sparse-matrix.js";
import { addScaled, dot, normInf, scale } from "../../linalg/vector.js";
import { clamp, hasCones, type Point, zeroPoint } from "../point.js";
import type { Equations, StepLengths } from "./cone.js";
import { MOST_CAUTION } from "./kkt.js";
import { pullIntoBand } from "./linear-cone.js";
import { SemidefiniteCone } from "./semidefinite-cone.js";
import { chooseStart } from "./start.js";
import { buildSystem, type System } from "./system.js";

/** Errors of a solve, as multiples of what is harmless. */
const TOLERABLE_ERROR = 30;
const BROKEN_ERROR = 1e4;

/** The equations for a unit step in τ, and those of the predictor. */
const HOMOGENIZING: Equations = { share: 1, own: 2, corrected: false };
const AFFINE: Equations = { share: 1, own: 1, corrected: false };

/**
 * The bold style takes separate primal and dual steps while all goes well, and the near one does so from a smaller start.
 * The plain one is the method of the proofs.
 */
export type Style = "bold" | "near" | "plain";

/** The multiples of the identity at which the slack and the dual of a matrix inequality start. */
const SEMIDEFINITE_START = { bold: [1e6, 1e2], near: [1e4, 1e2], plain: [10, 10] } as const;

interface Direction {
  readonly equations: Equations;
  /** (dx, dz), apart from the multiple t of the current point. */
  readonly solution: Float64Array;
  readonly t: number;
  readonly dKappa: number;
}

/**
 * The homogeneous self-dual predictor-corrector method (Ye (1997), §5.3 and §10.4), with a quadratic objective:
 *
 *   P·x + Aᵀ·z + q·τ = 0,   A·x + s = b·τ,   q·x + b·z + xᵀ·P·x/τ + κ = 0,   s∘z = μ·e,   τ·κ = μ.
 *
 * The point is rescaled to τ = 1 after each step, so without a solution it runs off along a certificate.
 * A step is written as d + t·(the point). Then every right side is a residual or a slack, and b and q, whose terms would
 * cancel to the last digit near the optimum, never appear.
 */
export class Homogeneous {
  readonly system: System;
  /** The product of the rescalings: it tends to 0 exactly when there is no solution. */
  tau = 1;
  kappa = 1;
  mu = 1;
  objective = 0;
  primalInfeasibility = 0;
  dualInfeasibility = 0;
  /** The shorter of the last two step lengths. */
  lastStep = 0;
  private readonly x: Float64Array;
  private readonly degree: number;
  private readonly correctors: number;
  private readonly separateSteps: boolean;
  private readonly values: Float64Array;
  private readonly multipliers: Float64Array;
  private readonly dualResidual: Float64Array;
  private readonly rightSide: Float64Array;
  private readonly homogenizing: Float64Array;
  private readonly buffers: [Float64Array, Float64Array];
  /** While it does, this is the infeasible-start method, which gets more digits from problems without an interior. */
  private holdsTau: boolean;
  private shortSteps = 0;
  private leastKappa = Infinity;
  private tauDenominator = 1;
  private solveError = 0;
  private unavoidableError = 0;

  constructor(
    private readonly given: Model,
    style: Style,
    memoryBytes: number,
  ) {
    this.system = buildSystem(given, memoryBytes);
    const { kkt, cones, matrix } = this.system;
    const vector = () => new Float64Array(kkt.size);
    [this.values, this.multipliers, this.rightSide, this.homogenizing] = [vector(), vector(), vector(), vector()];
    this.buffers = [vector(), vector()];
    this.x = this.values.subarray(0, matrix.columns);
    this.dualResidual = new Float64Array(matrix.columns);
    this.degree = cones.reduce((total, { degree }) => total + degree, 1);
    this.separateSteps = style !== "plain" && given.quadratic.value.length === 0;
    this.holdsTau = style !== "plain" && given.inequalities.length > 0;
    // The dearer a factor is beside a solve, the more solves it should serve.
    const ratio =
      kkt.ldl.structure.flops / (4 * kkt.ldl.structure.valueCount + 10 * matrix.value.length + 60 * this.degree);
    this.correctors = hasCones(given) ? 0 : 1 + Math.min(5, Math.floor(Math.log2(1 + ratio / 3)));
    chooseStart(this.system, this.x, SEMIDEFINITE_START[style]);
    this.measure();
    this.kappa = this.degree > 1 ? (this.gap - 1) / (this.degree - 1) : 1;
    this.mu = this.kappa;
  }

  /** s·z + κ */
  get gap(): number {
    return this.system.cones.reduce((total, { gap }) => total + gap, this.kappa);
  }

  /** Whether the point may be on its way to a certificate. */
  get isRunningOff(): boolean {
    return this.tau < 1e-2 && this.kappa > 10 * this.leastKappa;
  }

  /**
   * One iteration. Returns false if it could not move. It aims no lower than `leastGap`, and from there on only removes
   * residuals: a needlessly small gap would make the system too ill-conditioned for that.
   */
  step(leastGap: number): boolean {
    this.factor();
    const predictor = this.findDirection(AFFINE, 0, this.buffers[0]);
    const affineSteps = this.stepLengths(predictor, 1, true);
    const wanted = this.centering(predictor, affineSteps);
    const sigma = clamp(leastGap / this.gap, wanted, 1);
    this.holdsTau ||= sigma > wanted && sigma > 0.1;
    const curvature = Math.min(...affineSteps) < 0.1 ? Math.min(...affineSteps) : 1;
    for (const cone of this.system.cones) cone.correct(sigma * this.mu, curvature);
    const kappaCorrection = curvature * predictor.t * predictor.dKappa - sigma * this.mu;
    const corrector = this.findDirection(
      { share: this.holdsTau ? 1 - wanted : 1 - sigma, own: 1, corrected: true },
      kappaCorrection,
      this.buffers[0],
    );
    const direction = this.correctCentrality(corrector, kappaCorrection, sigma * this.mu);
    this.polish(direction);
    return this.advance(direction, sigma);
  }

  /** The current point, for the model that was given. */
  point(): Point {
    const { rowOrigins, secondOrder, semidefinite, linear } = this.system;
    const point = zeroPoint({ ...this.given, inequalities: [] });
    point.x.set(this.x);
    for (let k = 0; k < linear.degree && linear.unknown[k] < this.x.length; k++)
      point.z[linear.unknown[k]] -= linear.sign[k] * linear.z[k];
    rowOrigins.forEach((origin, row) => {
      (origin >= 0 ? point.y : point.z)[origin >= 0 ? origin : ~origin] = -this.multipliers[this.x.length + row];
    });
    secondOrder.forEachCone((first, end, k) => point.cones[k].set(secondOrder.z.subarray(first, end)));
    return { ...point, matrices: semidefinite.map(({ z }) => z) };
  }

  private measure(): void {
    const { model, matrix, cones } = this.system;
    const { x, values, multipliers, dualResidual } = this;
    addProduct(matrix, x, 1, values.subarray(x.length).fill(0));
    multipliers.fill(0);
    for (const cone of cones) cone.measure(values, multipliers);
    // P·x + q + Aᵀ·z
    addProduct(model.quadratic, x, 1, dualResidual.fill(0));
    this.objective = model.constant + dot(x, model.cost) + dot(x, dualResidual) / 2;
    addScaled(dualResidual, 1, model.cost);
    addScaled(dualResidual, 1, multipliers);
    addTransposedProduct(matrix, multipliers.subarray(x.length), 1, dualResidual);
    this.primalInfeasibility = normInf(cones.map(({ infeasibility }) => infeasibility));
    this.dualInfeasibility = normInf(dualResidual);
    this.mu = this.gap / this.degree;
  }

  /** Factors with the least regularisation under which the first solve comes out accurately. */
  private factor(): void {
    const { kkt } = this.system;
    // An error below the residual that the step leaves, and too small to matter in the gap, does no harm.
    const n = this.x.length;
    const harmless = (residual: number, partner: Float64Array) =>
      Math.max(1e-2 * residual, (1e-3 * this.mu) / (1 + normInf(partner)), 1e-15);
    kkt.accuracy.fill(1 / harmless(this.dualInfeasibility, this.x), 0, n);
    kkt.accuracy.fill(1 / harmless(this.primalInfeasibility, this.multipliers), n);
    kkt.dualSize = this.isRunningOff ? Math.max(1, normInf(this.multipliers) / (1 + normInf(this.x))) : 1;
    let best = { caution: kkt.caution, error: this.factorWith(kkt.caution) };
    if (best.error <= Math.max(TOLERABLE_ERROR, 10 * this.unavoidableError)) return;
    for (const direction of [1, -1]) {
      const first = best.caution;
      for (let caution = first + direction; caution >= 0 && caution <= MOST_CAUTION; caution += direction) {
        const error = this.factorWith(caution);
        if (error <= TOLERABLE_ERROR) return;
        if (error < best.error / 2) best = { caution, error };
        // A factor that has broken down says nothing about the next level.
        else if (best.error < BROKEN_ERROR) break;
      }
      if (best.caution !== first) break;
    }
    if (kkt.caution !== best.caution) this.factorWith(best.caution);
    this.unavoidableError = Math.min(best.error, BROKEN_ERROR);
  }

  /** Returns the error of the first solve, as a multiple of what is harmless. */
  private factorWith(caution: number): number {
    const { kkt, cones, semidefinite } = this.system;
    kkt.caution = caution;
    kkt.reset();
    for (const cone of cones) cone.scale(kkt);
    const dropped = kkt.factor();
    kkt.refinementSteps = semidefinite.length > 0 && caution === 0 ? 0 : 10;
    this.tauDenominator = Math.max(this.kappa, this.gap - this.solve(HOMOGENIZING, this.homogenizing));
    // A Schur complement has no dependent rows to drop, only digits that it has lost.
    if (semidefinite.length > 0) return dropped > 0 ? 1e30 * dropped : 0;
    return Number.isNaN(this.solveError) ? Infinity : this.solveError;
  }

  /** Returns the solution's part in the equation of the gap: r_dual·dx − r_primal·dz − z·correction. */
  private solve(equations: Equations, solution: Float64Array): number {
    const { rightSide, dualResidual } = this;
    const { kkt, cones } = this.system;
    addScaled(rightSide.fill(0), -equations.share, dualResidual, dualResidual.length);
    for (const cone of cones) cone.addRightSide(equations, rightSide);
    this.solveError = kkt.solve(rightSide, solution);
    return cones.reduce((total, cone) => total - cone.gapTerms(equations, solution), dot(dualResidual, solution));
  }

  private findDirection(equations: Equations, kappaCorrection: number, solution: Float64Array): Direction {
    const terms = this.solve(equations, solution);
    const t = this.holdsTau ? 0 : (terms - (1 - equations.share) * this.gap - kappaCorrection) / this.tauDenominator;
    addScaled(solution, t, this.homogenizing);
    const whole = { ...equations, share: equations.share + t, own: 1 + 2 * t };
    const direction = { equations: whole, solution, t, dKappa: -this.kappa * (1 + t) - kappaCorrection };
    this.recover(direction);
    return direction;
  }

  private recover({ equations, solution, t }: Direction): void {
    for (const cone of this.system.cones) cone.recover(equations, solution, t);
  }

  /** The steps to the boundary, but no longer than `limit`. */
  private stepLengths({ t, dKappa }: Direction, limit: number, rough = false): StepLengths {
    const forTau = t < 0 ? -1 / t : Infinity;
    let [primal, dual] = [
      Math.min(limit, forTau),
      Math.min(limit, forTau, dKappa < 0 ? -this.kappa / dKappa : Infinity),
    ];
    for (const cone of this.system.cones) {
      const lengths = cone.stepLengths(Math.max(primal, dual), rough);
      [primal, dual] = [Math.min(primal, lengths[0]), Math.min(dual, lengths[1])];
    }
    return this.separateSteps && t > -0.5 && !this.isRunningOff
      ? [primal, dual]
      : [Math.min(primal, dual), Math.min(primal, dual)];
  }

  /** Mehrotra's σ: the cube of the share of the gap that the predictor would leave. */
  private centering({ t, dKappa }: Direction, steps: StepLengths): number {
    const after = this.system.cones.reduce(
      (total, cone) => total + cone.gapAfter(steps),
      (1 + steps[0] * t) * (this.kappa + steps[1] * dKappa),
    );
    return Math.min(0.9, Math.max(1e-6, Math.max(0, after / this.gap) ** (this.given.inequalities.length > 0 ? 2 : 3)));
  }

  /** Gondzio's correctors, for as long as each lengthens the step. */
  private correctCentrality(first: Direction, firstKappaCorrection: number, mu: number): Direction {
    const { linear } = this.system;
    let [best, kappaCorrection] = [first, firstKappaCorrection];
    let steps = this.correctors > 0 ? this.stepLengths(best, 1) : [1, 1];
    for (let round = 0; round < this.correctors && Math.min(...steps) < 0.9; round++) {
      const stretch = (step: number) => Math.min(1, 1.5 * step + 0.1);
      const aim = [stretch(steps[0]), stretch(steps[1])] as const;
      linear.correctOutliers(aim, mu);
      const nextCorrection =
        kappaCorrection - pullIntoBand((1 + aim[0] * best.t) * (this.kappa + aim[1] * best.dKappa), mu);
      const equations = { share: best.equations.share - best.t, own: 1, corrected: true };
      const candidate = this.findDirection(
        equations,
        nextCorrection,
        this.buffers[best.solution === this.buffers[0] ? 1 : 0],
      );
      const longer = this.stepLengths(candidate, 1);
      const gain = Math.sqrt((longer[0] * longer[1]) / (steps[0] * steps[1]));
      if (!(gain > 1)) {
        linear.undoOutlierCorrection();
        this.recover(best);
        break;
      }
      [best, steps, kappaCorrection] = [candidate, longer, nextCorrection];
      if (gain < 1.03) break;
    }
    return best;
  }

  /** Dense products leave errors in a semidefinite ΔZ that the KKT solve cannot see. This measures and removes them. */
  private polish({ equations, solution, t }: Direction): void {
    const { kkt, cones, semidefinite, model, matrix, linear } = this.system;
    if (semidefinite.length === 0) return;
    const n = this.x.length;
    const [error, change] = [this.rightSide, this.buffers[1]];
    for (let round = 0, previous = Infinity; round < 3; round++) {
      // P·dx + Aᵀ·dz + share·r_dual
      addScaled(error.fill(0), equations.share, this.dualResidual, n);
      addProduct(model.quadratic, solution, 1, error);
      addTransposedProduct(matrix, solution.subarray(n), 1, error);
      linear.addBoundStepMultipliers(t, error);
      for (const block of semidefinite) block.addStepMultipliers(t, error);
      const size = normInf(error);
      if (size * kkt.accuracy[0] <= 1 || !(size < 0.5 * previous)) return;
      previous = size;
      scale(error, -1);
      kkt.solve(error, change);
      addScaled(solution, 1, change);
      for (const cone of cones) {
        if (cone instanceof SemidefiniteCone) cone.amend(change);
        else cone.recover(equations, solution, t);
      }
    }
  }

  private advance(direction: Direction, sigma: number): boolean {
    const { cones } = this.system;
    const longest = this.stepLengths(direction, 1 / 0.9);
    // The longer the step could be, the nearer the boundary it may go. A curved boundary wants more room.
    const reach = Math.min(1, ...longest);
    const fraction = hasCones(this.given) ? 0.9 + 0.08 * reach : clamp(Math.min(1 - sigma, reach), 0.99, 0.9999);
    let steps: StepLengths = [Math.min(1, fraction * longest[0]), Math.min(1, fraction * longest[1])];
    for (let attempt = 0; !cones.every((cone) => cone.admits(steps)); attempt++) {
      if (attempt === 12) return false;
      steps = [0.7 * steps[0], 0.7 * steps[1]];
    }
    const { t, dKappa, solution } = direction;
    if (!(Math.min(...steps) > 1e-10 && Math.abs(t) + normInf(solution) < Infinity)) return false;
    const taus = [1 + steps[0] * t, 1 + steps[1] * t] as const;
    for (const cone of cones) cone.advance(steps, taus);
    addScaled(this.x, steps[0] / taus[0], solution);
    this.kappa = (this.kappa + steps[1] * dKappa) / taus[1];
    this.tau *= Math.min(...taus);
    this.lastStep = Math.min(...steps);
    this.leastKappa = Math.min(this.leastKappa, this.kappa);
    const infeasible = Math.max(this.primalInfeasibility, this.dualInfeasibility) > 1e-4;
    this.shortSteps = this.lastStep < 0.2 && infeasible ? this.shortSteps + 1 : 0;
    if (this.shortSteps >= 3) this.holdsTau = false;
    this.measure();
    return true;
  }
}
