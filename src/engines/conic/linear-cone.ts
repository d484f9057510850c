import type { Model } from "../../formats/model.js";
import { dot } from "../../linalg/vector.js";
import type { Cone, Equations, StepLengths } from "./cone.js";
import type { KktPattern, KktSystem } from "./kkt.js";
import { CORRECTORS } from "./tuning.js";

/** Next to a huge bound, a residual below these shares of its slack is rounding: not to be removed, or not reported. */
const ROUNDING = { dropped: 1e-15, unreported: 1e-12 };
/** Finite, so that it can multiply a zero. */
const ENDLESS_STEP = 1e30;

/**
 * Bounds, ranges and equalities. Each finite side of a variable or row is sign·value + s = sign·bound. The sides of
 * one row share its place in the KKT system, and those of a variable go to its diagonal.
 */
export class LinearCone implements Cone {
  readonly degree: number;
  gap = 0;
  infeasibility = 0;
  /** By side. */
  readonly unknown: Int32Array;
  readonly sign: Float64Array;
  readonly bound: Float64Array;
  readonly s: Float64Array;
  readonly z: Float64Array;
  /** By equality; their multipliers are free. */
  readonly equalities: Int32Array;
  readonly equalityValue: Float64Array;
  readonly equalityDual: Float64Array;
  private readonly equalityResidual: Float64Array;
  private readonly equalityStep: Float64Array;
  private readonly residual: Float64Array;
  private readonly weight: Float64Array;
  private correction: Float64Array;
  private savedCorrection: Float64Array;
  private readonly ds: Float64Array;
  private readonly dz: Float64Array;
  /** The sides of variables come first. */
  private readonly firstRowSide: number;

  /** Every row has a finite side, and no variable is fixed. */
  constructor({ lower, upper, rowLower, rowUpper }: Model, pattern: KktPattern) {
    const [unknown, sign, bound, equalities, equalityValue]: number[][] = [[], [], [], [], []];
    const addSides = (u: number, low: number, high: number) => {
      for (let direction = -1; direction <= 1; direction += 2) {
        const side = direction < 0 ? low : high;
        if (!Number.isFinite(side)) continue;
        unknown.push(u);
        sign.push(direction);
        bound.push(side);
        pattern.hasDiagonal[u] = 1;
      }
    };
    for (let j = 0; j < lower.length; j++) addSides(j, lower[j], upper[j]);
    this.firstRowSide = unknown.length;
    for (let i = 0; i < rowLower.length; i++) {
      if (rowLower[i] < rowUpper[i]) addSides(lower.length + i, rowLower[i], rowUpper[i]);
      else {
        equalities.push(lower.length + i);
        equalityValue.push(rowLower[i]);
      }
    }
    this.degree = unknown.length;
    [this.unknown, this.equalities] = [new Int32Array(unknown), new Int32Array(equalities)];
    [this.sign, this.bound, this.equalityValue] = [sign, bound, equalityValue].map((list) => new Float64Array(list));
    const bySide = () => new Float64Array(this.degree);
    [this.s, this.z, this.residual, this.weight] = [bySide().fill(1), bySide().fill(1), bySide(), bySide()];
    [this.correction, this.savedCorrection, this.ds, this.dz] = [bySide(), bySide(), bySide(), bySide()];
    [this.equalityDual, this.equalityResidual, this.equalityStep] = [0, 0, 0].map(
      () => new Float64Array(equalities.length),
    );
  }

  measure(values: Float64Array, multipliers: Float64Array): void {
    const { unknown, sign, bound, s, z, residual, equalities, equalityResidual } = this;
    let worst = 0;
    for (let k = 0; k < s.length; k++) {
      const r = sign[k] * (values[unknown[k]] - bound[k]) + s[k];
      residual[k] = Math.abs(r) < ROUNDING.dropped * s[k] ? 0 : r;
      if (Math.abs(r) > worst && Math.abs(r) > ROUNDING.unreported * s[k]) worst = Math.abs(r);
      multipliers[unknown[k]] += sign[k] * z[k];
    }
    for (let e = 0; e < equalities.length; e++) {
      equalityResidual[e] = values[equalities[e]] - this.equalityValue[e];
      worst = Math.max(worst, Math.abs(equalityResidual[e]));
      multipliers[equalities[e]] = this.equalityDual[e];
    }
    this.gap = dot(s, z);
    this.infeasibility = worst;
  }

  /** With w = z/s: a variable gets Σw, and a row −1/Σw. */
  scale({ diagonal }: KktSystem): void {
    const { unknown, s, z, weight, firstRowSide } = this;
    for (let k = 0; k < s.length; k++) weight[k] = z[k] / s[k];
    for (let k = 0; k < firstRowSide; k++) diagonal[unknown[k]] += weight[k];
    for (let k = firstRowSide; k < s.length; k++)
      diagonal[unknown[k]] = -1 / (weight[k] + (this.startsPair(k - 1) ? weight[k - 1] : 0));
  }

  /** dz = w·(sign·dv + offset), where dv is the change of the variable or row. */
  addRightSide({ share, own, corrected }: Equations, rightSide: Float64Array): void {
    const { unknown, sign, s, weight, residual, correction, firstRowSide, equalities } = this;
    const kept = corrected ? 1 : 0;
    for (let k = 0; k < s.length; k++) {
      const offset = share * residual[k] - own * s[k] - kept * correction[k];
      rightSide[unknown[k]] -= sign[k] * offset * (k < firstRowSide ? weight[k] : this.shareOfRow(k));
    }
    for (let e = 0; e < equalities.length; e++) rightSide[equalities[e]] = -share * this.equalityResidual[e];
  }

  gapTerms(equations: Equations, solution: Float64Array): number {
    this.recover(equations, solution, 0);
    return (
      dot(this.residual, this.dz) +
      dot(this.equalityResidual, this.equalityStep) +
      (equations.corrected ? dot(this.z, this.correction) : 0)
    );
  }

  recover({ share, own, corrected }: Equations, solution: Float64Array, t: number): void {
    const { unknown, sign, s, z, ds, dz, weight, residual, correction, firstRowSide, equalities } = this;
    const kept = corrected ? 1 : 0;
    for (let k = 0; k < firstRowSide; k++) {
      const slackStep = -share * residual[k] - sign[k] * solution[unknown[k]];
      ds[k] = slackStep + t * s[k];
      dz[k] = (t - own) * z[k] - weight[k] * (slackStep + kept * correction[k]);
    }
    for (let k = firstRowSide; k < s.length; k++) {
      // The row's unknown is Σ sign·dz over its sides. For two sides, their equations also give ds₁ + ds₂.
      let dualStep = sign[k] * solution[unknown[k]];
      const other = this.startsPair(k) ? k + 1 : this.startsPair(k - 1) ? k - 1 : -1;
      if (other >= 0) {
        const both =
          share * (residual[k] + residual[other]) -
          own * (s[k] + s[other]) -
          kept * (correction[k] + correction[other]);
        dualStep = this.shareOfRow(k) * (dualStep + weight[other] * both);
      }
      ds[k] = (t - own) * s[k] - kept * correction[k] - dualStep / weight[k];
      dz[k] = dualStep + t * z[k];
    }
    for (let e = 0; e < equalities.length; e++)
      this.equalityStep[e] = solution[equalities[e]] + t * this.equalityDual[e];
  }

  /** The bounds' part of Aᵀ·dz. */
  addBoundStepMultipliers(t: number, multipliers: Float64Array): void {
    for (let k = 0; k < this.firstRowSide; k++)
      multipliers[this.unknown[k]] += this.sign[k] * (this.dz[k] - t * this.z[k]);
  }

  stepLengths(): StepLengths {
    const { s, z, ds, dz } = this;
    let [primal, dual] = [ENDLESS_STEP, ENDLESS_STEP];
    for (let k = 0; k < s.length; k++) {
      if (s[k] + primal * ds[k] < 0) primal = -s[k] / ds[k];
      if (z[k] + dual * dz[k] < 0) dual = -z[k] / dz[k];
    }
    return [primal, dual];
  }

  gapAfter([primal, dual]: StepLengths): number {
    const { s, z, ds, dz } = this;
    let gap = 0;
    for (let k = 0; k < s.length; k++) gap += (s[k] + primal * ds[k]) * (z[k] + dual * dz[k]);
    return gap;
  }

  correct(mu: number, curvature: number): void {
    const { z, ds, dz, correction } = this;
    for (let k = 0; k < z.length; k++) correction[k] = (curvature * ds[k] * dz[k] - mu) / z[k];
  }

  /** Gondzio's corrector: aims the products that longer steps would give back into a band around mu. */
  correctOutliers([primal, dual]: StepLengths, mu: number): void {
    [this.correction, this.savedCorrection] = [this.savedCorrection, this.correction];
    const { s, z, ds, dz, correction, savedCorrection } = this;
    for (let k = 0; k < s.length; k++) {
      correction[k] = savedCorrection[k] - pullIntoBand((s[k] + primal * ds[k]) * (z[k] + dual * dz[k]), mu) / z[k];
    }
  }

  undoOutlierCorrection(): void {
    [this.correction, this.savedCorrection] = [this.savedCorrection, this.correction];
  }

  admits(): boolean {
    return true;
  }

  advance([primal, dual]: StepLengths, [primalTau, dualTau]: StepLengths): void {
    const { s, z, ds, dz, equalityDual, equalityStep } = this;
    for (let k = 0; k < s.length; k++) {
      s[k] = (s[k] + primal * ds[k]) / primalTau;
      z[k] = (z[k] + dual * dz[k]) / dualTau;
    }
    for (let e = 0; e < equalityDual.length; e++)
      equalityDual[e] = (equalityDual[e] + dual * equalityStep[e]) / dualTau;
  }

  private startsPair(k: number): boolean {
    return k >= 0 && k + 1 < this.degree && this.unknown[k] === this.unknown[k + 1];
  }

  /** w/Σw over the sides of the same row. */
  private shareOfRow(k: number): number {
    const { weight } = this;
    if (this.startsPair(k)) return weight[k] / (weight[k] + weight[k + 1]);
    return this.startsPair(k - 1) ? weight[k] / (weight[k] + weight[k - 1]) : 1;
  }
}

/** The change that brings a product into the band around mu; a huge one is lowered only by the band's top. */
export function pullIntoBand(product: number, mu: number): number {
  const low = CORRECTORS.band[0] * mu;
  const high = CORRECTORS.band[1] * mu;
  if (product < low) return low - product;
  return product > high ? Math.max(high - product, -high) : 0;
}
