// The values of a model's parts at a point, computed from the data alone.
import { addSymmetric, innerProduct } from "../formats/matrices.js";
import type { Model, ModelCone, ModelInequality } from "../formats/model.js";
import { SymmetricEigen } from "../linalg/eigen.js";
import { addProduct, product, type SparseMatrix } from "../linalg/sparse-matrix.js";
import { dot, norm2, normInf, sum } from "../linalg/vector.js";
import { boundOf, type Point } from "./point.js";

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

export function objectiveAt({ constant, cost, quadratic }: Model, x: Float64Array): number {
  return constant + dot(cost, x) + dot(x, product(quadratic, x)) / 2;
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
