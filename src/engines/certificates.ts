import type { Model } from "../formats/model.js";
import { stackRows, transpose } from "../linalg/sparse-matrix.js";
import { dot, normInf } from "../linalg/vector.js";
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
import { boundOf, hasCones, type Point, zeroPoint } from "./point.js";
import { projectRay } from "./ray-projection.js";
import { TOLERANCES } from "./tolerances.js";

/** Along a ray, the entries that belong to it grow and the others stay behind; each share is tried as the divide. */
const NEGLIGIBLE_SHARES = [1e-7, 1e-11, 0];
/** A ray whose residual is below this share of what it shows is worth projecting, and this often. */
const PROMISING = 1e-3;
const PROJECTIONS = 5;
/** Rows that imply an equality cancel to 0 ≥ 0 and can hide a residual. The contradiction must be this many times larger. */
const MARGIN = { rounding: 1e3, residual: 1e12 };
/** A sum within this many roundings of its terms has cancelled. */
const ROUNDINGS_IN_A_SUM = 16;

type Trial<Proof> = { proof: Proof } | { promising: boolean };

/** Tries `ray` without its small entries, and then, if it is close, its projections. */
function search<Proof>(
  ray: Float64Array,
  sizes: Float64Array,
  test: (ray: Float64Array) => Trial<Proof>,
  project?: (ray: Float64Array) => Float64Array,
): Proof | undefined {
  const largest = normInf(sizes);
  let closest: Float64Array | undefined;
  for (const share of NEGLIGIBLE_SHARES) {
    const candidate = ray.map((entry, k) => (sizes[k] > share * largest ? entry : 0));
    const trial = test(candidate);
    if ("proof" in trial) return trial.proof;
    if (trial.promising) closest ??= candidate;
  }
  for (let round = 0; project && closest && round < PROJECTIONS; round++) {
    closest = project(closest);
    const trial = test(closest);
    if ("proof" in trial) return trial.proof;
    if (!trial.promising) break;
  }
  return undefined;
}

/**
 * Multipliers that prove the model infeasible, made from a dual point that has run off along a ray: their combination of
 * the constraints has no x in it and says 0 ≥ 1. Without cones, each variable's terms must cancel to within
 * `TOLERANCES.certificate` of their own size, so a model whose solutions are merely huge is never refuted.
 */
export function infeasibilityCertificate(model: Model, point: Point, memoryBytes: number): Point | undefined {
  const conic = hasCones(model);
  const reach = Math.max(1, reachOf(model));
  const allows = (j: number, sum: number) => Number.isFinite(boundOf(-sum, model.lower[j], model.upper[j]));
  const test = (y: Float64Array): Trial<Point> => {
    const { values, magnitudes } = dualCombination(model, { ...point, y });
    const cancelled = (j: number) => Math.abs(values[j]) <= TOLERANCES.certificate * magnitudes[j];
    const z = values.map((sum, j) => (allows(j, sum) ? -sum : 0));
    // A sum that is only rounding must not be multiplied by a huge bound.
    for (let j = 0; j < z.length; j++)
      if (cancelled(j) && z[j] * boundOf(z[j], model.lower[j], model.upper[j]) < 0) z[j] = 0;
    const ray = { ...point, y, z };
    const { value, magnitude } = dualValue(model, ray);
    if (!(value > TOLERANCES.certificate * magnitude && value < Infinity)) return { promising: false };
    const residual = normInf(values.map((sum, j) => sum + z[j]));
    // What has not cancelled, and what rounding may hide, at a point as far out as the model's constants reach.
    const leftOver = () =>
      values.reduce((total, sum, j) => {
        const size = Math.min(reach, Math.max(Math.abs(model.lower[j]), Math.abs(model.upper[j])));
        const rounding = Number.EPSILON * magnitudes[j];
        return (
          total +
          (rounding * MARGIN.rounding +
            Math.max(0, Math.abs(sum + z[j]) - ROUNDINGS_IN_A_SUM * rounding) * MARGIN.residual) *
            size
        );
      }, 0);
    const holds = conic
      ? residual <= TOLERANCES.conicCertificate * Math.min(value / reach, dualSize(model, ray)) &&
        dualsAreInCones(model, ray)
      : z.every((multiplier, j) => multiplier !== 0 || cancelled(j)) && leftOver() <= value;
    if (!holds) return { promising: residual <= PROMISING * value };
    const unit = (vector: Float64Array) => vector.map((entry) => entry / value + 0);
    return {
      proof: {
        x: new Float64Array(z.length),
        y: unit(y),
        z: unit(z),
        cones: ray.cones.map(unit),
        matrices: ray.matrices.map(unit),
      },
    };
  };
  const { norms } = evaluateRows(model.matrix, point.x);
  const sizes = point.y.map((y, i) =>
    Number.isFinite(boundOf(y, model.rowLower[i], model.rowUpper[i])) ? Math.abs(y) * (norms[i] || 1) : 0,
  );
  return search(point.y, sizes, test, conic ? undefined : (y) => projectRay(model.matrix, y, allows, memoryBytes));
}

/** A direction that keeps every constraint and lowers the objective by 1, made from an x that has run off along it. */
export function improvingRay(model: Model, x: Float64Array, memoryBytes: number): Float64Array | undefined {
  const conic = hasCones(model);
  // The rows of the quadratic term must vanish, like equalities.
  const rows = stackRows(model.matrix, model.quadratic);
  const allows = (i: number, sum: number) =>
    i < model.matrix.rows && !Number.isFinite(sum > 0 ? model.rowUpper[i] : model.rowLower[i]);
  const test = (ray: Float64Array): Trial<Float64Array> => {
    const descent = -dot(model.cost, ray);
    if (!(descent > TOLERANCES.certificate * dot(model.cost.map(Math.abs), ray.map(Math.abs)) && descent < Infinity))
      return { promising: false };
    const size = Math.min(descent / normInf(model.cost), normInf(ray));
    const negligible = (violation: number, norm: number) => violation <= TOLERANCES.conicCertificate * size * norm;
    const { values, magnitudes, norms } = evaluateRows(rows, ray);
    const violations = values.map((sum, i) => (allows(i, sum) ? 0 : Math.abs(sum)));
    const holds =
      violations.every((violation, i) =>
        conic ? negligible(violation, norms[i]) : violation <= TOLERANCES.certificate * magnitudes[i],
      ) &&
      model.cones.every((cone) =>
        negligible(coneViolation(coneValue(cone, ray, 0), cone.rotated), normInf(cone.matrix.value)),
      );
    const eigen = holds ? eigenSolverFor(model) : undefined;
    const keeps = (inequality: Model["inequalities"][number]) =>
      negligible(
        eigen?.negativity(matrixValue(inequality, ray, 0), inequality.order) ?? Infinity,
        largestCoefficient(inequality),
      );
    if (holds && model.inequalities.every(keeps)) return { proof: ray.map((entry) => entry / descent + 0) };
    return { promising: violations.every((violation, i) => violation <= PROMISING * size * norms[i]) };
  };
  const sizes = x.map((entry, j) =>
    Number.isFinite(entry > 0 ? model.upper[j] : model.lower[j]) ? 0 : Math.abs(entry),
  );
  return search(x, sizes, test, conic ? undefined : (ray) => projectRay(transpose(rows), ray, allows, memoryBytes));
}

/** A lower bound above its upper bound, which no single multiplier can express. */
export function crossedBounds({
  lower,
  upper,
  rowLower,
  rowUpper,
}: Model): { variable: number } | { row: number } | undefined {
  const variable = lower.findIndex((bound, j) => bound > upper[j]);
  const row = rowLower.findIndex((bound, i) => bound > rowUpper[i]);
  return variable >= 0 ? { variable } : row >= 0 ? { row } : undefined;
}

/** A row without coefficients that 0 does not meet. */
export function emptyRowCertificate(model: Model): Point | undefined {
  const { matrix, rowLower, rowUpper } = model;
  const row = rowLower.findIndex(
    (lower, i) => matrix.start[i] === matrix.start[i + 1] && (lower > 0 || rowUpper[i] < 0),
  );
  if (row < 0) return undefined;
  const certificate = zeroPoint(model);
  certificate.y[row] = 1 / (rowLower[row] > 0 ? rowLower[row] : rowUpper[row]);
  return certificate;
}

/** The size of x at which the constants of some constraint begin to matter. */
function reachOf(model: Model): number {
  const { norms } = evaluateRows(model.matrix, model.cost);
  const ratio = (constant: number, coefficient: number) =>
    coefficient > 0 && Number.isFinite(constant) ? Math.abs(constant) / coefficient : 0;
  return normInf([
    ...norms.map((norm, i) => ratio(Math.max(0, model.rowLower[i], -model.rowUpper[i]), norm)),
    ...model.lower.map((lower, j) => Math.max(0, lower, -model.upper[j])),
    ...model.cones.map(({ matrix, offset }) => ratio(normInf(offset), normInf(matrix.value))),
    ...model.inequalities.map((inequality) =>
      ratio(normInf(inequality.constant.value), largestCoefficient(inequality)),
    ),
  ]);
}

/** The size of the largest term that could appear in a dual equation. */
function dualSize(model: Model, { x, y, cones, matrices }: Point): number {
  return normInf([
    ...evaluateRows(model.matrix, x).norms.map((norm, i) => norm * y[i]),
    ...model.cones.map(({ matrix }, k) => normInf(matrix.value) * normInf(cones[k])),
    ...model.inequalities.map((inequality, k) => largestCoefficient(inequality) * normInf(matrices[k])),
  ]);
}

function dualsAreInCones(model: Model, { cones, matrices }: Point): boolean {
  const eigen = eigenSolverFor(model);
  const rounding = TOLERANCES.dualCone;
  return (
    model.cones.every(({ rotated }, k) => coneViolation(cones[k], rotated) <= rounding * normInf(cones[k])) &&
    model.inequalities.every(
      ({ order }, k) => (eigen?.negativity(matrices[k], order) ?? Infinity) <= rounding * order * normInf(matrices[k]),
    )
  );
}
