import type { Model } from "../../formats/model.js";
import { type Line, SparseLu } from "../../linalg/sparse-lu.js";
import { addProduct, addTransposedProduct, type SparseMatrix, transpose } from "../../linalg/sparse-matrix.js";
import { addScaled, joined, toArray } from "../../linalg/vector.js";

/** How far a ratio test lets a value or a reduced cost overshoot, for the sake of a larger pivot (Harris). */
export const LEEWAY = 2e-11;
const LEAST_PIVOT = 1e-8;
/** After a smaller pivot the basis is factored afresh. */
const SAFE_PIVOT = 1e-5;
/** What elimination must leave of a column for it to be in the first basis. */
const INDEPENDENT = 1e-3;

/** A basis of A·x − s = 0. The variables are the columns, then the rows' values s; it starts with all s basic. */
export class Tableau {
  readonly lower: Float64Array;
  readonly upper: Float64Array;
  readonly cost: Float64Array;
  readonly value: Float64Array;
  readonly reducedCost: Float64Array;
  /** By row, its basic variable; by variable, its row or −1. */
  readonly basic: Int32Array;
  readonly rowOf: Int32Array;
  pivots = 0;
  private readonly columns: SparseMatrix;
  private readonly column: Float64Array;
  private readonly row: Float64Array;
  private lu: SparseLu;

  constructor(private readonly model: Model) {
    const { rows: m, columns: n } = model.matrix;
    [this.lower, this.upper, this.cost] = [
      joined(model.lower, model.rowLower),
      joined(model.upper, model.rowUpper),
      joined(model.cost, new Float64Array(m)),
    ];
    [this.value, this.reducedCost, this.row, this.column] = [n + m, n + m, n + m, m].map(
      (length) => new Float64Array(length),
    );
    this.basic = new Int32Array(m).map((_, i) => n + i);
    this.rowOf = new Int32Array(n + m).fill(-1);
    this.columns = transpose(model.matrix);
    this.lu = this.factor();
  }

  /** Starts afresh from as many of these variables as are clearly independent, and rows' own variables for the rest. */
  adopt(variables: number[]): void {
    this.lu = this.factor(variables.slice(0, this.basic.length), INDEPENDENT);
  }

  lengthOf(v: number): number {
    return v < this.columns.rows ? this.columns.start[v + 1] - this.columns.start[v] : 1;
  }

  /** B⁻¹·(column v): the basic variables fall by this as v rises. */
  solveColumn(v: number): Float64Array {
    const { index, value } = this.entriesOf(v);
    this.column.fill(0);
    for (let k = 0; k < index.length; k++) this.column[index[k]] = value[k];
    return this.lu.solve(this.column);
  }

  /** Row i of B⁻¹·[A, −I]. */
  solveRow(i: number): Float64Array {
    const { start, index, value, columns: n } = this.model.matrix;
    const { row } = this;
    const weights = row.fill(0).subarray(n);
    weights[i] = 1;
    this.lu.solveTransposed(weights);
    for (let r = 0; r < weights.length; r++) {
      const weight = weights[r];
      if (weight === 0) continue;
      for (let p = start[r]; p < start[r + 1]; p++) row[index[p]] += weight * value[p];
      weights[r] = -weight;
    }
    return row;
  }

  /** Moves nonbasic v by `change`, given its solved column. */
  move(v: number, change: number, column: Float64Array): void {
    this.value[v] += change;
    for (let i = 0; i < column.length; i++) this.value[this.basic[i]] -= change * column[i];
  }

  /** v enters in row i. The variable that leaves is put on its nearest bound. */
  exchange(v: number, i: number, column: Float64Array): void {
    const leaving = this.basic[i];
    this.value[leaving] = this.nearestBound(leaving);
    this.rowOf[leaving] = -1;
    this.rowOf[v] = i;
    this.basic[i] = v;
    this.pivots++;
    this.lu.replace(i, column);
    if (this.lu.isWorn || Math.abs(column[i]) < SAFE_PIVOT) this.lu = this.factor();
  }

  /** 0 for a free variable. */
  nearestBound(v: number): number {
    const bound = this.value[v] - this.lower[v] <= this.upper[v] - this.value[v] ? this.lower[v] : this.upper[v];
    return Number.isFinite(bound) ? bound : 0;
  }

  /** How far, up to `limit`, a variable with this solved column can go in `direction`, and the row that stops it, or −1. */
  primalRatioTest(column: Float64Array, direction: number, limit: number): { step: number; blocker: number } {
    const { basic, value, lower, upper } = this;
    return harris(column, limit, (i) =>
      direction * column[i] > 0 ? value[basic[i]] - lower[basic[i]] : upper[basic[i]] - value[basic[i]],
    );
  }

  /** Likewise for the reduced costs, which fall by direction·row, and the nonbasic variable whose sign stops them. */
  dualRatioTest(row: Float64Array, direction: number, limit: number): { step: number; blocker: number } {
    const { rowOf, reducedCost, value, lower, upper } = this;
    return harris(row, limit, (v) => {
      if (rowOf[v] >= 0) return Infinity;
      if (direction * row[v] > 0) return value[v] < upper[v] ? reducedCost[v] : Infinity;
      return value[v] > lower[v] ? -reducedCost[v] : Infinity;
    });
  }

  /** Computes the basic values and all reduced costs from the data, with a fresh factor and one step of refinement. */
  recompute(): void {
    const { matrix } = this.model;
    const { value, reducedCost, basic, cost } = this;
    this.lu = this.factor();
    for (let v = 0; v < value.length; v++) if (this.rowOf[v] < 0) value[v] = this.nearestBound(v);
    const y = new Float64Array(matrix.rows);
    reducedCost.set(cost);
    for (let round = 0; round < 2; round++) {
      const excess = this.lu.solve(
        addProduct(
          matrix,
          value,
          1,
          value.slice(matrix.columns).map((s) => -s),
        ),
      );
      for (let i = 0; i < basic.length; i++) value[basic[i]] -= excess[i];
      addScaled(y, 1, this.lu.solveTransposed(Float64Array.from(basic, (v) => reducedCost[v])));
      reducedCost.set(cost);
      addTransposedProduct(matrix, y, -1, reducedCost);
      addScaled(reducedCost.subarray(matrix.columns), 1, y);
    }
    for (const v of basic) reducedCost[v] = 0;
  }

  private entriesOf(v: number): Line {
    const { rows: n, start, index, value } = this.columns;
    if (v >= n) return { index: [v - n], value: [-1] };
    const line: Line = { index: [], value: [] };
    for (let p = start[v]; p < start[v + 1]; p++) {
      line.index.push(index[p]);
      line.value.push(value[p]);
    }
    return line;
  }

  /** A column that has come to depend on the others gives way to a row's own variable. */
  private factor(variables = toArray(this.basic), singular?: number): SparseLu {
    const { basic, rowOf } = this;
    const columns = variables.map((v) => this.entriesOf(v));
    while (columns.length < basic.length) columns.push({ index: [], value: [] });
    const lu = new SparseLu(columns, singular);
    rowOf.fill(-1);
    for (let i = 0; i < basic.length; i++) basic[i] = this.columns.rows + i;
    for (let k = 0; k < variables.length; k++) if (lu.rowOf[k] >= 0) basic[lu.rowOf[k]] = variables[k];
    for (let i = 0; i < basic.length; i++) rowOf[basic[i]] = i;
    return lu;
  }
}

/** Of the entries whose room runs out within the longest step that LEEWAY allows, the largest. */
function harris(rates: Float64Array, limit: number, roomOf: (k: number) => number): { step: number; blocker: number } {
  const candidates: number[] = [];
  let longest = limit;
  for (let k = 0; k < rates.length; k++) {
    const rate = Math.abs(rates[k]);
    if (rate < LEAST_PIVOT) continue;
    const room = Math.max(0, roomOf(k));
    if (room >= longest * rate) continue;
    longest = Math.min(longest, (room + LEEWAY) / rate);
    candidates.push(k);
  }
  let [step, blocker] = [limit, -1];
  for (const k of longest < limit ? candidates : []) {
    const ratio = Math.max(0, roomOf(k)) / Math.abs(rates[k]);
    if (ratio <= longest && !(Math.abs(rates[k]) <= Math.abs(rates[blocker]))) [step, blocker] = [ratio, k];
  }
  return { step, blocker };
}
