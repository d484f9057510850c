import { lineDot, type Reduction } from "./reduction.js";

/** A variable whose bounds meet is a constant. */
export function fixedColumn(reduction: Reduction, j: number): boolean {
  if (reduction.lower[j] !== reduction.upper[j]) return false;
  fixColumn(reduction, j, reduction.lower[j]);
  return true;
}

export function fixColumn(reduction: Reduction, j: number, value: number): void {
  const { columns, quadratic, rowLower, rowUpper } = reduction;
  const cost = reduction.cost[j];
  for (let p = columns.start[j]; p < columns.start[j + 1]; p++) {
    const term = columns.value[p] * value;
    rowLower[columns.index[p]] -= term;
    rowUpper[columns.index[p]] -= term;
    reduction.shifted[columns.index[p]] += Math.abs(term);
  }
  reduction.constant += cost * value;
  for (let p = quadratic.start[j]; p < quadratic.start[j + 1]; p++) {
    if (quadratic.index[p] === j) reduction.constant += (quadratic.value[p] * value * value) / 2;
    else reduction.cost[quadratic.index[p]] += quadratic.value[p] * value;
  }
  reduction.removeColumn(j);
  reduction.undos.push(({ x, y, z }, constantShare) => {
    x[j] = constantShare * value;
    z[j] = constantShare * (cost + lineDot(quadratic, j, x)) - lineDot(columns, j, y);
  });
}
