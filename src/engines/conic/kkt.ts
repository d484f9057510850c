import { Placement } from "../../linalg/ordering.js";
import { type LinearOperator, Refinement } from "../../linalg/refinement.js";
import { SparseLdl } from "../../linalg/sparse-ldl.js";
import { type SparseMatrix, transpose } from "../../linalg/sparse-matrix.js";
import { clamp } from "../point.js";

/**
 * Static regularisation of the scaled problem, by kind of unknown; refinement takes it out again. Each level of caution
 * multiplies it by 10 to the `power`. A bare row has a variable that stays in the factor.
 */
const REGULARISATION = {
  held: { size: 1e-14, power: 1 },
  free: { size: 1e-9, power: 1 },
  row: { size: 1e-13, power: 2 },
  bareRow: { size: 1e-9, power: 1 },
};
/** Dynamic regularisation, without caution and for each unit of its boost: see `SparseLdl.factor`. */
const LEAST_PIVOT = 1e-14;
const LIFT = 1e-16;
const LIFT_OVER_PIVOT = 100;
/** A column may count as dense if it is longer than this share of the rows, taken within `least` and `most`. */
const DENSE_COLUMN = { share: 0.1, least: 40, most: 200 };
const DEFAULT_ACCURACY = 1e10;

export const REFINEMENT_STEPS = 10;
export const MOST_CAUTION = 4;

/** What the cones add to the matrix. Its unknowns are the variables, then the rows, then `extraSigns.length` more. */
export interface KktPattern {
  /** By variable and row: whether its diagonal entry will be nonzero. */
  readonly hasDiagonal: Uint8Array;
  readonly extraSigns: number[];
  /** Off-diagonal entries, as pairs of unknowns one after the other. */
  readonly pairs: number[];
  /** Sets of variables with a dense block each. */
  readonly cliques: Int32Array[];
}

export function emptyPattern(unknowns: number): KktPattern {
  return { hasDiagonal: new Uint8Array(unknowns), extraSigns: [], pairs: [], cliques: [] };
}

/**
 * The quasi-definite system [P + D, Aᵀ; A, −E] of a Newton step. Variables with a diagonal block of their own and
 * a short column are eliminated first, which for most LPs leaves the normal equations; dense columns, free variables and
 * coupled ones stay in the sparse factor.
 */
export class KktSystem implements LinearOperator {
  readonly size: number;
  /** D and −E, without P's diagonal. */
  readonly diagonal: Float64Array;
  readonly pairValues: Float64Array;
  /** The reciprocal of the error that each equation can bear. */
  readonly accuracy: Float64Array;
  readonly ldl: SparseLdl;
  /** Adds the product with the cliques' blocks, which the system itself holds only until it is factored. */
  addCliqueProduct: (x: Float64Array, out: Float64Array) => void = () => {};
  refinementSteps = REFINEMENT_STEPS;
  /** From 0 to MOST_CAUTION; each level regularises more. */
  caution = 0;
  /** While the multipliers run off along a ray, D grows and E shrinks by this factor, and the regularisation follows. */
  dualSize = 1;
  private readonly n: number;
  private readonly columns: SparseMatrix;
  private readonly eliminated: Int32Array;
  /** The eliminated columns, indexed by the factor's order. */
  private readonly outer: SparseMatrix;
  private readonly inverse: Float64Array;
  private readonly kept: Int32Array;
  private readonly keptPosition: Int32Array;
  private readonly nodeOf: Int32Array;
  /** By unknown, with its sign. */
  private readonly regularisation: Float64Array;
  private readonly boostPower: Uint8Array;
  private readonly pairs: Int32Array;
  private readonly slots: Int32Array;
  private readonly fixedValues: number[] = [];
  private readonly refinement: Refinement;

  constructor(
    private readonly quadratic: SparseMatrix,
    matrix: SparseMatrix,
    pattern: KktPattern,
    memoryBytes?: number,
  ) {
    const n = matrix.columns;
    this.n = n;
    this.size = n + matrix.rows + pattern.extraSigns.length;
    this.columns = transpose(matrix);
    this.diagonal = new Float64Array(this.size);
    this.accuracy = new Float64Array(this.size).fill(DEFAULT_ACCURACY);
    this.pairs = Int32Array.from(pattern.pairs);
    this.pairValues = new Float64Array(pattern.pairs.length / 2);
    this.refinement = new Refinement(this, this.size);
    const hasDiagonal = pattern.hasDiagonal.slice();
    const { start, index, value } = this.columns;
    for (const clique of pattern.cliques) for (const j of clique) hasDiagonal[j] = 1;
    // P may be singular, so a variable that has nothing else is regularised as a free one.
    const isHeld = hasDiagonal.slice(0, n);
    for (let j = 0; j < n; j++) if (quadratic.start[j + 1] > quadratic.start[j]) hasDiagonal[j] = 1;
    const stays = this.chooseStaying(hasDiagonal, pattern);
    this.nodeOf = new Int32Array(this.size).fill(-1);
    const [kept, eliminated]: number[][] = [[], []];
    for (let u = 0; u < this.size; u++) {
      if (u < n && !stays[u]) eliminated.push(u);
      else this.nodeOf[u] = kept.push(u) - 1;
    }
    this.kept = Int32Array.from(kept);
    this.eliminated = Int32Array.from(eliminated);
    const { nodeOf } = this;
    const outer = selectRows(this.columns, this.eliminated, nodeOf[n] ?? 0, kept.length);
    const touchesKept = new Uint8Array(this.size);
    const pairs = pattern.pairs.map((u) => nodeOf[u]);
    for (let j = 0; j < n; j++) {
      for (let p = start[j]; p < start[j + 1]; p++) (stays[j] ? touchesKept : hasDiagonal)[n + index[p]] = 1;
      if (!stays[j]) continue;
      for (let p = start[j]; p < start[j + 1]; p++) {
        pairs.push(nodeOf[j], nodeOf[n + index[p]]);
        this.fixedValues.push(value[p]);
      }
      for (let p = quadratic.start[j]; p < quadratic.start[j + 1] && quadratic.index[p] <= j; p++) {
        pairs.push(nodeOf[j], nodeOf[quadratic.index[p]]);
        this.fixedValues.push(quadratic.value[p]);
      }
    }
    const signOf = (u: number) => (u < n ? 1 : u < n + matrix.rows ? -1 : pattern.extraSigns[u - n - matrix.rows]);
    const kindOf = (u: number) => {
      if (u < n) return isHeld[u] ? REGULARISATION.held : REGULARISATION.free;
      return touchesKept[u] ? REGULARISATION.bareRow : REGULARISATION.row;
    };
    this.regularisation = this.diagonal.map((_, u) => signOf(u) * kindOf(u).size);
    this.boostPower = new Uint8Array(this.size).map((_, u) => kindOf(u).power);
    this.ldl = new SparseLdl({
      signs: Int8Array.from(kept, signOf),
      cliques: pattern.cliques.map((clique) => clique.map((j) => nodeOf[j])),
      pairs,
      outer,
      placement: Uint8Array.from(kept, (u) => (hasDiagonal[u] === 0 ? Placement.afterNeighbour : Placement.anywhere)),
      memoryBytes,
    });
    const { position } = this.ldl.structure;
    this.slots = new Int32Array(pairs.length / 2).map((_, k) => this.ldl.slotOf(pairs[2 * k], pairs[2 * k + 1]));
    this.outer = { ...outer, index: outer.index.map((node) => position[node]) };
    this.keptPosition = position;
    this.inverse = new Float64Array(eliminated.length);
  }

  /** Where the entry of two variables of a clique goes in `ldl.values`. */
  slotOf(j: number, k: number): number {
    return this.ldl.slotOf(this.nodeOf[j], this.nodeOf[k]);
  }

  reset(): void {
    this.ldl.reset();
    this.diagonal.fill(0);
  }

  /** Returns the number of pivots that dropped out. */
  factor(): number {
    const boost = 10 ** this.caution;
    const { ldl, diagonal, regularisation, kept, eliminated, slots, pairValues, fixedValues, quadratic } = this;
    for (let k = 0; k < pairValues.length; k++) ldl.values[slots[k]] += pairValues[k];
    for (let k = 0; k < fixedValues.length; k++) ldl.values[slots[pairValues.length + k]] += fixedValues[k];
    const boosts = [1, boost, boost ** 2];
    for (let node = 0; node < kept.length; node++) {
      const u = kept[node];
      const alongRay = u < this.n ? this.dualSize : 1 / this.dualSize;
      ldl.addToDiagonal(node, diagonal[u] + boosts[this.boostPower[u]] * alongRay * regularisation[u]);
    }
    for (let e = 0; e < eliminated.length; e++) {
      const j = eliminated[e];
      const curvature = quadratic.start[j + 1] > quadratic.start[j] ? quadratic.value[quadratic.start[j]] : 0;
      this.inverse[e] = 1 / (diagonal[j] + curvature + boost * regularisation[j]);
      ldl.outerWeights[e] = -this.inverse[e];
    }
    // Dropping a row is right if it depends on the others, but wrong if a variable that comes later would revive it.
    const lift = LIFT * boost;
    return this.caution === 0 ? ldl.factor(LEAST_PIVOT) : ldl.factor(lift / LIFT_OVER_PIVOT, lift);
  }

  /** Returns the largest error, as a multiple of what `accuracy` asks for. */
  solve(b: Float64Array, x: Float64Array): number {
    return this.refinement.solve(b, x, this.accuracy, this.refinementSteps);
  }

  approximate(b: Float64Array, x: Float64Array): void {
    const { kept, keptPosition, eliminated, inverse } = this;
    const { start, index, value } = this.outer;
    const { vector } = this.ldl;
    for (let node = 0; node < kept.length; node++) vector[keptPosition[node]] = b[kept[node]];
    for (let e = 0, p = 0; e < eliminated.length; e++) {
      const factor = b[eliminated[e]] * inverse[e];
      for (const end = start[e + 1]; p < end; p++) vector[index[p]] -= factor * value[p];
    }
    this.ldl.solveInPlace();
    for (let e = 0, p = 0; e < eliminated.length; e++) {
      let rest = b[eliminated[e]];
      for (const end = start[e + 1]; p < end; p++) rest -= value[p] * vector[index[p]];
      x[eliminated[e]] = rest * inverse[e];
    }
    for (let node = 0; node < kept.length; node++) x[kept[node]] = vector[keptPosition[node]];
  }

  multiply(x: Float64Array, out: Float64Array): void {
    const { n, diagonal, pairs, pairValues, quadratic } = this;
    const { start, index, value } = this.columns;
    for (let u = n; u < x.length; u++) out[u] = diagonal[u] * x[u];
    for (let j = 0, p = 0, q = 0; j < n; j++) {
      const own = x[j];
      let sum = diagonal[j] * own;
      for (const end = start[j + 1]; p < end; p++) {
        const row = n + index[p];
        sum += value[p] * x[row];
        out[row] += value[p] * own;
      }
      for (const end = quadratic.start[j + 1]; q < end; q++) sum += quadratic.value[q] * x[quadratic.index[q]];
      out[j] = sum;
    }
    for (let k = 0; k < pairValues.length; k++) {
      out[pairs[2 * k]] += pairValues[k] * x[pairs[2 * k + 1]];
      out[pairs[2 * k + 1]] += pairValues[k] * x[pairs[2 * k]];
    }
    this.addCliqueProduct(x, out);
  }

  /** Eliminating k columns of length c makes a dense block of order c, and keeping them one of order k. */
  private chooseStaying(hasDiagonal: Uint8Array, { cliques }: KktPattern): Uint8Array {
    const { n, quadratic } = this;
    const { start, columns: m } = this.columns;
    const withLength = new Int32Array(m + 1);
    for (let j = 0; j < n; j++) withLength[start[j + 1] - start[j]]++;
    const longestSparse = clamp(DENSE_COLUMN.share * m, DENSE_COLUMN.least, DENSE_COLUMN.most);
    let dense = Infinity;
    for (let length = m, longer = 0; length > longestSparse; length--) {
      longer += withLength[length];
      if (withLength[length] > 0 && 2 * longer < length) dense = length;
    }
    const stays = new Uint8Array(n).map((_, j) => {
      const entries = quadratic.start[j + 1] - quadratic.start[j];
      const coupled = entries > 1 || (entries === 1 && quadratic.index[quadratic.start[j]] !== j);
      return Number(coupled || !hasDiagonal[j] || start[j + 1] - start[j] >= dense);
    });
    for (const clique of cliques) for (const j of clique) stays[j] = 1;
    return stays;
  }
}

function selectRows(matrix: SparseMatrix, rows: Int32Array, columnShift: number, columns: number): SparseMatrix {
  const start = new Int32Array(rows.length + 1);
  for (let k = 0; k < rows.length; k++) start[k + 1] = start[k] + matrix.start[rows[k] + 1] - matrix.start[rows[k]];
  const [index, value] = [new Int32Array(start[rows.length]), new Float64Array(start[rows.length])];
  for (let k = 0, q = 0; k < rows.length; k++) {
    for (let p = matrix.start[rows[k]]; q < start[k + 1]; p++, q++) {
      index[q] = matrix.index[p] + columnShift;
      value[q] = matrix.value[p];
    }
  }
  return { rows: rows.length, columns, start, index, value };
}
