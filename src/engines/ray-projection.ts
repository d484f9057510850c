import { emptyMatrix, SparseBuilder, type SparseMatrix } from "../linalg/sparse-matrix.js";
import { emptyPattern, KktSystem } from "./conic/kkt.js";

/** An entry that the projection shrinks by this much was not part of the ray. */
const VANISHED = 1e-3;
/** The reciprocal of the error allowed in a relative sum: well below the tolerance of a certificate. */
const ACCURACY = 1e13;

/**
 * Sharpens an approximate ray v, for which each entry j of Mᵀ·v should be 0 or have a sign that `allows` it.
 * It changes v and the allowed sums by the least relative amounts that cancel the others, which keeps their signs.
 */
export function projectRay(
  matrix: SparseMatrix,
  v: Float64Array,
  allows: (j: number, sum: number) => boolean,
  memoryBytes: number,
): Float64Array {
  const { rows, columns, start, index, value } = matrix;
  const [sums, magnitudes] = [new Float64Array(columns), new Float64Array(columns)];
  const forEachTerm = (visit: (i: number, j: number, term: number) => void) => {
    for (let i = 0; i < rows; i++)
      for (let p = start[i]; p < start[i + 1] && v[i] !== 0; p++) visit(i, index[p], v[i] * value[p]);
  };
  forEachTerm((_, j, term) => {
    sums[j] += term;
    magnitudes[j] += Math.abs(term);
  });
  const scaled = new SparseBuilder();
  forEachTerm((i, j, term) => {
    if (!(allows(j, 1) && allows(j, -1))) scaled.add(i, j, term / magnitudes[j]);
  });
  const pattern = emptyPattern(columns + rows);
  pattern.hasDiagonal.fill(1);
  const kkt = new KktSystem(emptyMatrix(columns, columns), scaled.build(rows, columns), pattern, memoryBytes);
  const [rightSide, solution] = [new Float64Array(kkt.size), new Float64Array(kkt.size)];
  kkt.diagonal.fill(-1, columns);
  sums.forEach((sum, j) => {
    const share = sum && sum / magnitudes[j];
    if (allows(j, sum)) kkt.diagonal[j] = share * share;
    else rightSide[j] = -share;
  });
  kkt.accuracy.fill(ACCURACY);
  kkt.factor();
  kkt.solve(rightSide, solution);
  return v.map((entry, i) => (1 + solution[columns + i] > VANISHED ? entry * (1 + solution[columns + i]) : 0));
}
