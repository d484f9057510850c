import { firstLiveEntry, intersect, type Reduction } from "./reduction.js";

/** A row with one entry is a bound. */
export function singletonRow(reduction: Reduction, i: number): boolean {
  if (reduction.rowLength[i] !== 1) return false;
  const { rows, lower, upper, rowLower, rowUpper } = reduction;
  const p = firstLiveEntry(rows, i, reduction.columnAlive);
  const j = rows.index[p];
  const a = rows.value[p];
  const [low, high] = a > 0 ? [rowLower[i] / a, rowUpper[i] / a] : [rowUpper[i] / a, rowLower[i] / a];
  const narrowed = intersect(lower[j], upper[j], low, high, reduction.shifted[i] / Math.abs(a));
  if (!narrowed) {
    reduction.contradicted = true;
    return false;
  }
  const [raises, lowers] = [low > lower[j], high < upper[j]];
  [lower[j], upper[j]] = narrowed;
  reduction.removeRow(i);
  reduction.touchRowsOf(j);
  reduction.undos.push(({ y, z }) => {
    if (!(z[j] > 0 ? raises : lowers)) return;
    y[i] = z[j] / a;
    z[j] = 0;
  });
  return true;
}
