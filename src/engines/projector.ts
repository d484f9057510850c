import { emptyMatrix, type SparseMatrix } from "../linalg/sparse-matrix.js";
import { normInf } from "../linalg/vector.js";
import { emptyPattern, KktSystem } from "./conic/kkt.js";

/** Solves D·u + Aᵀ·v = f and A·u − E·v = g for diagonal D and E, which is all that the book's methods need. */
export class Projector {
  private readonly kkt: KktSystem;
  private readonly columns: number;

  /** `weighted` says which side has a nonzero diagonal: the columns (D), or so many of the leading rows (E). */
  constructor(matrix: SparseMatrix, weighted: "columns" | number, memoryBytes: number) {
    const { rows, columns } = matrix;
    const pattern = emptyPattern(columns + rows);
    if (weighted === "columns") pattern.hasDiagonal.fill(1, 0, columns);
    else pattern.hasDiagonal.fill(1, columns, columns + weighted);
    this.columns = columns;
    this.kkt = new KktSystem(emptyMatrix(columns, columns), matrix, pattern, memoryBytes);
    this.kkt.caution = 1;
  }

  factor(d: ArrayLike<number>, e: ArrayLike<number> = []): void {
    const { kkt, columns } = this;
    kkt.reset();
    kkt.diagonal.set(d);
    for (let i = 0; i < e.length; i++) kkt.diagonal[columns + i] = -e[i];
    kkt.factor();
  }

  solve(f: ArrayLike<number>, g: ArrayLike<number> = []): [u: Float64Array, v: Float64Array] {
    const { kkt, columns } = this;
    const [rightSide, solution] = [new Float64Array(kkt.size), new Float64Array(kkt.size)];
    rightSide.set(f);
    rightSide.set(g, columns);
    // Each equation is refined to the rounding of its own kind of terms.
    kkt.approximate(rightSide, solution);
    const [u, v] = [solution.subarray(0, columns), solution.subarray(columns)];
    kkt.accuracy.fill(1e14 / (normInf(f) + normInf(v) + 1e-100), 0, columns);
    kkt.accuracy.fill(1e14 / (normInf(g) + normInf(u) + 1e-100), columns);
    kkt.solve(rightSide, solution);
    return [u, v];
  }
}
