import type { SymmetricEntries } from "../../formats/matrices.js";
import type { Model } from "../../formats/model.js";
import { SparseBuilder, type SparseMatrix } from "../../linalg/sparse-matrix.js";
import { norm2, normInf } from "../../linalg/vector.js";
import { clamp, type Point } from "../point.js";

const GEOMETRIC_PASSES = 2;
const RUIZ_PASSES = 2;
/** An entry below this share of its row's or column's largest is noise, and does not steer the scaling. */
const NOISE = 1e-8;
/** Sizes are told apart over this many powers of two on each side of 1. */
const OCTAVES = 128;

export interface Scaled {
  /** Its second-order cones are all plain. */
  readonly model: Model;
  /** The original objective is this times the scaled one. */
  readonly objectiveScale: number;
  /** By matrix inequality, the original slack is this times the scaled one. */
  readonly slackScales: number[];
  unscale(point: Point): Point;
  /** The inverse, for a model without cones. */
  scale(point: Point): Point;
}

const powerOfTwo = (value: number) => 2 ** Math.round(Math.log2(value));

/** Scales by powers of two so that coefficients, right sides and costs are all about 1. A cone is scaled as a whole. */
export function equilibrate(original: Model): Scaled {
  const cones = original.cones.map((cone) =>
    cone.rotated ? { rotated: false, matrix: rotateRows(cone.matrix), offset: rotate(cone.offset) } : cone,
  );
  const model = { ...original, cones };
  const m = model.matrix.rows;
  const [rowScale, columnScale] = balance(magnitudesOf(model), model.quadratic);
  const [coneScale, matrixScale] = [rowScale.subarray(m), rowScale.subarray(m + cones.length)];
  const size = typicalSize([
    model.rowLower.map((bound, i) => bound * rowScale[i]),
    model.rowUpper.map((bound, i) => bound * rowScale[i]),
    model.lower.map((bound, j) => bound / columnScale[j]),
    model.upper.map((bound, j) => bound / columnScale[j]),
    Float64Array.from(cones, ({ offset }, k) => normInf(offset) * coneScale[k]),
    Float64Array.from(model.inequalities, ({ constant }, k) => normInf(constant.value) * matrixScale[k]),
  ]);
  for (let j = 0; j < columnScale.length; j++) columnScale[j] *= size;
  for (let i = 0; i < rowScale.length; i++) rowScale[i] /= size;
  const cost = model.cost.map((entry, j) => entry * columnScale[j]);
  const quadratic = scaleMatrix(model.quadratic, (i) => columnScale[i], columnScale);
  const objectiveScale = typicalSize([
    cost.map((entry, j) =>
      Math.max(Math.abs(entry), normInf(quadratic.value.subarray(quadratic.start[j], quadratic.start[j + 1]))),
    ),
  ]);
  const times = (entries: SymmetricEntries, factor: number) => ({
    ...entries,
    value: entries.value.map((value) => value * factor),
  });
  return {
    objectiveScale,
    slackScales: model.inequalities.map((_, k) => 1 / matrixScale[k]),
    model: {
      constant: model.constant / objectiveScale,
      cost: cost.map((entry) => entry / objectiveScale),
      quadratic: { ...quadratic, value: quadratic.value.map((entry) => entry / objectiveScale) },
      matrix: scaleMatrix(model.matrix, (i) => rowScale[i], columnScale),
      rowLower: model.rowLower.map((bound, i) => bound * rowScale[i]),
      rowUpper: model.rowUpper.map((bound, i) => bound * rowScale[i]),
      lower: model.lower.map((bound, j) => bound / columnScale[j]),
      upper: model.upper.map((bound, j) => bound / columnScale[j]),
      cones: cones.map(({ matrix, offset }, k) => ({
        rotated: false,
        matrix: scaleMatrix(matrix, () => coneScale[k], columnScale),
        offset: offset.map((entry) => entry * coneScale[k]),
      })),
      inequalities: model.inequalities.map(({ order, constant, terms }, k) => ({
        order,
        constant: times(constant, matrixScale[k]),
        terms: terms.map(({ variable, entries }) => ({
          variable,
          entries: times(entries, matrixScale[k] * columnScale[variable]),
        })),
      })),
    },
    scale: (point) => ({
      ...point,
      x: point.x.map((entry, j) => entry / columnScale[j]),
      y: point.y.map((entry, i) => entry / rowScale[i] / objectiveScale),
      z: point.z.map((entry, j) => (entry * columnScale[j]) / objectiveScale),
    }),
    unscale: ({ x, y, z, cones: duals, matrices }) => ({
      x: x.map((entry, j) => entry * columnScale[j]),
      y: y.map((entry, i) => entry * rowScale[i] * objectiveScale),
      z: z.map((entry, j) => (entry * objectiveScale) / columnScale[j]),
      cones: duals.map((dual, k) =>
        (original.cones[k].rotated ? rotate(dual) : dual).map((entry) => entry * coneScale[k] * objectiveScale),
      ),
      matrices: matrices.map((dual, k) => dual.map((entry) => entry * matrixScale[k] * objectiveScale)),
    }),
  };
}

/** The rows, then one row for each cone and matrix inequality with the size of each variable's part in it. */
function magnitudesOf({ matrix, cones, inequalities }: Model): SparseMatrix {
  if (cones.length + inequalities.length === 0) return matrix;
  const builder = new SparseBuilder();
  let row = 0;
  for (; row < matrix.rows; row++) builder.addRow(row, matrix, row);
  for (const { matrix: block } of cones) {
    const largest = new Map<number, number>();
    for (const [p, j] of block.index.entries()) largest.set(j, Math.max(largest.get(j) ?? 0, Math.abs(block.value[p])));
    for (const [j, size] of largest) builder.add(row, j, size);
    row++;
  }
  for (const { terms } of inequalities) {
    for (const { variable, entries } of terms) builder.add(row, variable, norm2(entries.value));
    row++;
  }
  return builder.build(row, matrix.columns);
}

/** Geometric passes narrow the spread within rows and columns, and Ruiz passes then bring the largest entries to 1. */
function balance(
  { rows, columns, start, index, value }: SparseMatrix,
  quadratic: SparseMatrix,
): [Float64Array, Float64Array] {
  const [rowScale, columnScale] = [new Float64Array(rows).fill(1), new Float64Array(columns).fill(1)];
  const [largest, least] = [new Float64Array(columns), new Float64Array(columns)];
  for (let pass = 0; pass < GEOMETRIC_PASSES + RUIZ_PASSES; pass++) {
    const divisor = (most: number, fewest: number) =>
      most === 0 ? 1 : pass < GEOMETRIC_PASSES ? Math.sqrt(most * Math.max(fewest, NOISE * most)) : Math.sqrt(most);
    largest.fill(0);
    least.fill(Infinity);
    for (let i = 0; i < rows; i++) {
      let [most, fewest] = [0, Infinity];
      for (let p = start[i]; p < start[i + 1]; p++) {
        const size = Math.abs(value[p]) * columnScale[index[p]];
        if (size > most) most = size;
        if (size < fewest) fewest = size;
      }
      rowScale[i] /= divisor(most * rowScale[i], fewest * rowScale[i]);
      for (let p = start[i]; p < start[i + 1]; p++) {
        const size = Math.abs(value[p]) * rowScale[i];
        if (size > largest[index[p]]) largest[index[p]] = size;
        if (size < least[index[p]]) least[index[p]] = size;
      }
    }
    for (let j = 0; j < columns; j++) columnScale[j] /= divisor(largest[j] * columnScale[j], least[j] * columnScale[j]);
  }
  // Without rows, a variable takes its scale from its curvature.
  for (let j = 0; rows === 0 && j < columns; j++) {
    const curvature = normInf(quadratic.value.subarray(quadratic.start[j], quadratic.start[j + 1]));
    if (curvature > 0) columnScale[j] = curvature ** -0.5;
  }
  return [rowScale.map(powerOfTwo), columnScale.map(powerOfTwo)];
}

/** The power of two nearest the median size, so that neither noise nor a stand-in for infinity sets it. */
function typicalSize(vectors: Float64Array[]): number {
  const octaves = new Int32Array(2 * OCTAVES);
  let count = 0;
  for (const vector of vectors) {
    for (const entry of vector) {
      if (entry === 0 || !Number.isFinite(entry)) continue;
      octaves[clamp(OCTAVES + Math.round(Math.log2(Math.abs(entry))), 0, 2 * OCTAVES - 1)]++;
      count++;
    }
  }
  if (count === 0) return 1;
  let median = 0;
  for (let seen = octaves[0]; 2 * seen < count; ) seen += octaves[++median];
  return 2 ** (median - OCTAVES);
}

function scaleMatrix(matrix: SparseMatrix, rowScale: (i: number) => number, columnScale: Float64Array): SparseMatrix {
  const { start, index } = matrix;
  const value = matrix.value.slice();
  for (let i = 0; i < matrix.rows; i++) {
    const factor = rowScale(i);
    for (let p = start[i]; p < start[i + 1]; p++) value[p] *= factor * columnScale[index[p]];
  }
  return { ...matrix, value };
}

/** (u, v) ↦ (u + v, u − v)/√2 takes the rotated cone to the plain one, and back. */
function rotate(vector: Float64Array): Float64Array {
  const turned = vector.slice();
  turned.set([(vector[0] + vector[1]) * Math.SQRT1_2, (vector[0] - vector[1]) * Math.SQRT1_2]);
  return turned;
}

function rotateRows(matrix: SparseMatrix): SparseMatrix {
  const builder = new SparseBuilder();
  for (const row of [0, 1]) {
    builder.addRow(row, matrix, 0, Math.SQRT1_2);
    builder.addRow(row, matrix, 1, row === 0 ? Math.SQRT1_2 : -Math.SQRT1_2);
  }
  for (let row = 2; row < matrix.rows; row++) builder.addRow(row, matrix, row);
  return builder.build(matrix.rows, matrix.columns);
}
