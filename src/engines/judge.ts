import type { Model } from "../formats/model.js";
import { dot, norm2, normInf } from "../linalg/vector.js";
import {
  coneValue,
  coneViolation,
  dualCombination,
  dualValue,
  eigenSolverFor,
  evaluateRows,
  largestCoefficient,
  matrixValue,
} from "./evaluate.js";
import { boundOf, type Point } from "./point.js";

/** A constant that cancels the rest of the objective leaves this share of it as the scale of the gap. */
const LEAST_OBJECTIVE_SHARE = 1e-6;

/** Relative errors of a point on the model as the user gave it. */
export interface Verdict {
  readonly objective: number;
  readonly dualObjective: number;
  readonly primal: number;
  readonly dual: number;
  readonly gap: number;
  /** The largest of the three; never NaN. */
  readonly error: number;
  readonly dimacs: number[];
}

export interface Judged {
  readonly point: Point;
  readonly verdict: Verdict;
}

/** Absolute errors count against 1, or against the largest cost if all are smaller. */
function dualFloorOf({ cost, quadratic }: Model): number {
  return Math.min(1, Math.max(normInf(cost), normInf(quadratic.value)) || 1);
}

/** What the gap is relative to. A constant term may make it smaller, but not larger. */
export function objectiveSizeOf(model: Model, objective: number): number {
  const variablePart = Math.abs(objective - model.constant);
  return Math.max(
    dualFloorOf(model),
    Math.min(Math.abs(objective), variablePart),
    LEAST_OBJECTIVE_SHARE * variablePart,
  );
}

/**
 * Measures a point, sharing no state with any solver. Given `matrixViolations`, it takes those for how far each matrix
 * inequality is violated and takes the dual matrices as definite, which saves the eigenvalues but proves nothing.
 */
export function judge(model: Model, point: Point, matrixViolations?: number[]): Verdict {
  const { x, y, z } = point;
  const primal = new Worst();
  const dual = new Worst();
  // Each term is a product of a multiplier and its slack, so none can hide another.
  let complementarity = 0;
  const rows = evaluateRows(model.matrix, x);
  const measureSide = (value: number, multiplier: number, lower: number, upper: number, magnitude: number) => {
    primal.add(Math.max(lower - value, value - upper), magnitude);
    if (multiplier !== 0) complementarity += Math.abs(multiplier * (value - boundOf(multiplier, lower, upper)));
  };
  for (let i = 0; i < y.length; i++) {
    measureSide(
      rows.values[i],
      y[i],
      model.rowLower[i],
      model.rowUpper[i],
      Math.min(1, rows.norms[i]) + rows.magnitudes[i],
    );
  }
  for (let j = 0; j < x.length; j++) measureSide(x[j], z[j], model.lower[j], model.upper[j], 1 + Math.abs(x[j]));

  const costSize = normInf(model.cost);
  const dualFloor = dualFloorOf(model);
  model.cones.forEach((cone, k) => {
    const slack = coneValue(cone, x);
    primal.add(
      coneViolation(slack, cone.rotated),
      Math.min(1, normInf(cone.matrix.value)) + normInf(cone.offset) + normInf(slack),
    );
    dual.add(coneViolation(point.cones[k], cone.rotated), dualFloor + normInf(point.cones[k]));
    complementarity += Math.abs(dot(slack, point.cones[k]));
  });
  const eigen = matrixViolations ? undefined : eigenSolverFor(model);
  let [matrixProduct, primalNegativity, dualNegativity] = [0, 0, 0];
  model.inequalities.forEach((inequality, k) => {
    const slack = matrixValue(inequality, x);
    const violation = matrixViolations?.[k] ?? eigen?.negativity(slack, inequality.order) ?? 0;
    primal.add(violation, Math.min(1, largestCoefficient(inequality)) + normInf(inequality.constant.value));
    primalNegativity = Math.max(primalNegativity, violation);
    dualNegativity = Math.max(dualNegativity, eigen?.negativity(point.matrices[k], inequality.order) ?? 0);
    // What the violation may have gained the objective. Without an interior, that can be everything.
    for (let i = 0; i < inequality.order; i++)
      complementarity += violation * point.matrices[k][i * (inequality.order + 1)];
    matrixProduct += dot(slack, point.matrices[k]);
  });
  dual.add(dualNegativity, dualFloor + costSize);

  const curvature = evaluateRows(model.quadratic, x);
  const combination = dualCombination(model, point);
  const residual = model.cost.map((cost, j) => cost + curvature.values[j] - combination.values[j] - z[j]);
  // A matrix inequality couples all its variables, so their equations share one scale.
  const sharedScale = model.inequalities.length > 0 ? costSize : 0;
  for (let j = 0; j < x.length; j++) {
    dual.add(
      Math.abs(residual[j]),
      dualFloor + sharedScale + Math.abs(model.cost[j]) + curvature.magnitudes[j] + combination.magnitudes[j],
    );
  }

  const quadraticPart = dot(x, curvature.values) / 2;
  const variablePart = dot(model.cost, x) + quadraticPart;
  const objective = model.constant + variablePart;
  const dualObjective = model.constant + dualValue(model, point).value - quadraticPart;

  const gap =
    (complementarity + Math.abs(matrixProduct) + Math.abs(dot(x, residual))) / objectiveSizeOf(model, objective);
  const constantSize =
    1 + model.inequalities.reduce((most, { constant }) => Math.max(most, normInf(constant.value)), 0);
  const bothObjectives = 1 + Math.abs(objective) + Math.abs(dualObjective);
  const error = Math.max(primal.relative, dual.relative, gap);
  return {
    objective,
    dualObjective,
    primal: primal.relative,
    dual: dual.relative,
    gap,
    error: Number.isNaN(error) ? Infinity : error,
    dimacs: [
      norm2(residual) / (1 + costSize),
      dualNegativity / (1 + costSize),
      // The slack is computed from x, so its equation holds exactly.
      0,
      Math.max(primalNegativity, primal.absolute) / constantSize,
      (objective - dualObjective) / bothObjectives,
      (complementarity + matrixProduct) / bothObjectives,
    ],
  };
}

class Worst {
  absolute = 0;
  relative = 0;

  add(violation: number, magnitude: number): void {
    if (violation <= 0) return;
    this.absolute = Math.max(this.absolute, violation);
    this.relative = Math.max(this.relative, violation / magnitude);
  }
}
