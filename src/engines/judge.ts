import { addSymmetric, innerProduct } from "../formats/matrices.js";
import type { Model, ModelCone, ModelInequality } from "../formats/model.js";
import { SymmetricEigen } from "../linalg/eigen.js";
import { addProduct, type SparseMatrix } from "../linalg/sparse-matrix.js";
import { dot, norm2, normInf, sum } from "../linalg/vector.js";
import { boundOf, type Point } from "./point.js";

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

/** The vector `matrix·x`, and for each row the size of its largest coefficient and the sum of its terms' sizes. */
export function evaluateRows({ rows, start, index, value }: SparseMatrix, x: Float64Array) {
  const [values, magnitudes, norms] = [0, 0, 0].map(() => new Float64Array(rows));
  for (let i = 0; i < rows; i++) {
    for (let p = start[i]; p < start[i + 1]; p++) {
      const term = value[p] * x[index[p]];
      values[i] += term;
      magnitudes[i] += Math.abs(term);
      norms[i] = Math.max(norms[i], Math.abs(value[p]));
    }
  }
  return { values, magnitudes, norms };
}

/** What the rows, cones and matrix inequalities contribute to each variable's dual equation, and the sum of its terms' sizes. */
export function dualCombination(model: Model, { y, cones, matrices }: Omit<Point, "x" | "z">) {
  const [values, magnitudes] = [0, 0].map(() => new Float64Array(model.matrix.columns));
  const addRows = ({ rows, start, index, value }: SparseMatrix, weights: Float64Array) => {
    for (let i = 0; i < rows; i++) {
      for (let p = start[i]; p < start[i + 1]; p++) {
        values[index[p]] += value[p] * weights[i];
        magnitudes[index[p]] += Math.abs(value[p] * weights[i]);
      }
    }
  };
  addRows(model.matrix, y);
  for (const [k, { matrix }] of model.cones.entries()) addRows(matrix, cones[k]);
  for (const [k, { order, terms }] of model.inequalities.entries()) {
    for (const { variable, entries } of terms) {
      const term = innerProduct(entries, (i, j) => matrices[k][i * order + j]);
      values[variable] += term;
      magnitudes[variable] += Math.abs(term);
    }
  }
  return { values, magnitudes };
}

/** Σ multiplier·(its bound), less the cones' constant terms: the dual objective of a linear model. */
export function dualValue(model: Model, { y, z, cones, matrices }: Omit<Point, "x">) {
  const terms = [
    weightedBounds(y, model.rowLower, model.rowUpper),
    weightedBounds(z, model.lower, model.upper),
    Float64Array.from(model.cones, ({ offset }, k) => -dot(offset, cones[k])),
    Float64Array.from(
      model.inequalities,
      ({ order, constant }, k) => -innerProduct(constant, (i, j) => matrices[k][i * order + j]),
    ),
  ];
  return { value: sum(terms.map(sum)), magnitude: sum(terms.map((part) => sum(part.map(Math.abs)))) };
}

function weightedBounds(multipliers: Float64Array, lower: Float64Array, upper: Float64Array): Float64Array {
  return multipliers.map((multiplier, i) => multiplier && multiplier * boundOf(multiplier, lower[i], upper[i]));
}

/** With `constantShare` 0, the value for a direction. */
export function coneValue({ matrix, offset }: ModelCone, x: Float64Array, constantShare = 1): Float64Array {
  return addProduct(
    matrix,
    x,
    1,
    offset.map((constant) => constantShare * constant),
  );
}

export function matrixValue(
  { order, constant, terms }: ModelInequality,
  x: Float64Array,
  constantShare = 1,
): Float64Array {
  const dense = new Float64Array(order * order);
  addSymmetric(constant, constantShare, dense, order);
  for (const { variable, entries } of terms) addSymmetric(entries, x[variable], dense, order);
  return dense;
}

/** How far outside its self-dual cone a vector is. */
export function coneViolation(v: Float64Array, rotated: boolean): number {
  if (!rotated) return Math.max(0, norm2(v.subarray(1)) - v[0]);
  return Math.max(0, Math.hypot((v[0] - v[1]) * Math.SQRT1_2, norm2(v.subarray(2))) - (v[0] + v[1]) * Math.SQRT1_2);
}

export function largestCoefficient({ terms }: ModelInequality): number {
  return terms.reduce((most, { entries }) => Math.max(most, normInf(entries.value)), 0);
}

export function eigenSolverFor({ inequalities }: Model): SymmetricEigen | undefined {
  return inequalities.length > 0
    ? new SymmetricEigen(inequalities.reduce((most, { order }) => Math.max(most, order), 0))
    : undefined;
}

/** Absolute errors count against 1, or against the largest cost if all are smaller. */
function dualFloorOf({ cost, quadratic }: Model): number {
  return Math.min(1, Math.max(normInf(cost), normInf(quadratic.value)) || 1);
}

/** What the gap is relative to. A constant term may make it smaller, but not larger. */
export function objectiveSizeOf(model: Model, objective: number): number {
  const variablePart = Math.abs(objective - model.constant);
  return Math.max(dualFloorOf(model), Math.min(Math.abs(objective), variablePart), 1e-6 * variablePart);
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
