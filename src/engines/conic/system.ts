import type { Model } from "../../formats/model.js";
import { SparseBuilder, type SparseMatrix, stackRows } from "../../linalg/sparse-matrix.js";
import type { Cone } from "./cone.js";
import { emptyPattern, KktSystem } from "./kkt.js";
import { LinearCone } from "./linear-cone.js";
import { SecondOrderCones } from "./second-order-cones.js";
import { createSemidefiniteCones, type SemidefiniteCone } from "./semidefinite-cone.js";

/** A model as cones and the KKT system that joins them. */
export interface System {
  /** The given model with no free rows, and with each fixed variable freed and held by a row instead. */
  readonly model: Model;
  /** By row of `model`: the given row that it is, or ~j for the row that fixes variable j. */
  readonly rowOrigins: number[];
  /** The rows of `model`, then those of the second-order cones. */
  readonly matrix: SparseMatrix;
  readonly linear: LinearCone;
  readonly secondOrder: SecondOrderCones;
  readonly semidefinite: SemidefiniteCone[];
  readonly cones: Cone[];
  readonly kkt: KktSystem;
}

export function buildSystem(given: Model, memoryBytes: number): System {
  const { model, rowOrigins } = withPlainBounds(given);
  const { rows: m, columns: n } = model.matrix;
  const starts = new Int32Array(model.cones.length + 1);
  for (const [k, { offset }] of model.cones.entries()) starts[k + 1] = starts[k] + offset.length;
  const offset = new Float64Array(starts[model.cones.length]);
  const coneRows = new SparseBuilder();
  for (const [k, cone] of model.cones.entries()) {
    offset.set(cone.offset, starts[k]);
    for (let i = 0; i < cone.offset.length; i++) coneRows.addRow(starts[k] + i, cone.matrix, i, -1);
  }
  const coneMatrix = coneRows.build(offset.length, n);
  const matrix = stackRows(model.matrix, coneMatrix);
  const pattern = emptyPattern(n + matrix.rows);
  const linear = new LinearCone(model, pattern);
  const secondOrder = new SecondOrderCones(starts, coneMatrix, offset, n + m, pattern);
  const { cones: semidefinite, bytes } = createSemidefiniteCones(model.inequalities, pattern, memoryBytes);
  const kkt = new KktSystem(model.quadratic, matrix, pattern, memoryBytes - bytes);
  kkt.addCliqueProduct = (x, out) => {
    for (const block of semidefinite) block.addSchurProduct(x, out);
  };
  const cones = [linear, ...(offset.length > 0 ? [secondOrder] : []), ...semidefinite];
  return { model, rowOrigins, matrix, linear, secondOrder, semidefinite, cones, kkt };
}

function withPlainBounds(model: Model): Pick<System, "model" | "rowOrigins"> {
  const { matrix, lower, upper, rowLower, rowUpper } = model;
  const rowOrigins: number[] = [];
  for (let i = 0; i < matrix.rows; i++) if (rowLower[i] > -Infinity || rowUpper[i] < Infinity) rowOrigins.push(i);
  const boundedRows = rowOrigins.length;
  for (let j = 0; j < lower.length; j++) if (lower[j] === upper[j]) rowOrigins.push(~j);
  if (boundedRows === matrix.rows && rowOrigins.length === boundedRows) return { model, rowOrigins };
  const builder = new SparseBuilder();
  for (const [row, origin] of rowOrigins.entries()) {
    if (origin >= 0) builder.addRow(row, matrix, origin);
    else builder.add(row, ~origin, 1);
  }
  const sides = (ofRows: Float64Array) =>
    Float64Array.from(rowOrigins, (origin) => (origin >= 0 ? ofRows[origin] : lower[~origin]));
  const freed = (bounds: Float64Array, none: number) =>
    bounds.map((bound, j) => (lower[j] === upper[j] ? none : bound));
  const changes = {
    rowLower: sides(rowLower),
    rowUpper: sides(rowUpper),
    lower: freed(lower, -Infinity),
    upper: freed(upper, Infinity),
  };
  return { model: { ...model, ...changes, matrix: builder.build(rowOrigins.length, matrix.columns) }, rowOrigins };
}
