import { firstLiveEntry, intersect, type Reduction } from "./reduction.js";

/** The relative error with which entries still count as multiples. */
const PARALLEL = 1e-15;
/** Ratios are hashed to this many steps a unit, with the FNV prime, into a small integer. */
const HASH = { steps: 1e6, prime: 0x01000193, mask: 0x3fffffff };

/** Rows that are multiples of each other become one, with the tightest of their sides. */
export function parallelRows(reduction: Reduction): boolean {
  const { rows, rowAlive, columnAlive } = reduction;
  const byHash = new Map<number, number>();
  let found = false;
  for (let i = 0; i < rows.rows; i++) {
    if (!rowAlive[i] || reduction.rowLength[i] < 2) continue;
    const first = firstLiveEntry(rows, i, columnAlive);
    let hash = 0;
    for (let p = first; p < rows.start[i + 1]; p++) {
      if (!columnAlive[rows.index[p]]) continue;
      const ratio = (HASH.steps * rows.value[p]) / rows.value[first] + 0.5;
      hash = (Math.imul(hash, HASH.prime) + rows.index[p] + ratio) & HASH.mask;
    }
    const twin = byHash.get(hash);
    if (twin !== undefined && merge(reduction, twin, i)) found = true;
    else byHash.set(hash, i);
  }
  return found;
}

function merge(reduction: Reduction, kept: number, leaving: number): boolean {
  const { rows, columnAlive, rowLower, rowUpper, rowLength } = reduction;
  if (rowLength[kept] !== rowLength[leaving]) return false;
  let [p, q] = [firstLiveEntry(rows, kept, columnAlive), firstLiveEntry(rows, leaving, columnAlive)];
  const ratio = rows.value[q] / rows.value[p];
  for (let left = rowLength[kept]; left > 0; left--, p++, q++) {
    while (!columnAlive[rows.index[p]]) p++;
    while (!columnAlive[rows.index[q]]) q++;
    if (
      rows.index[p] !== rows.index[q] ||
      Math.abs(rows.value[q] - ratio * rows.value[p]) > PARALLEL * Math.abs(rows.value[q])
    )
      return false;
  }
  const [low, high] =
    ratio > 0
      ? [rowLower[leaving] / ratio, rowUpper[leaving] / ratio]
      : [rowUpper[leaving] / ratio, rowLower[leaving] / ratio];
  reduction.shifted[kept] += reduction.shifted[leaving] / Math.abs(ratio);
  const narrowed = intersect(rowLower[kept], rowUpper[kept], low, high, reduction.shifted[kept]);
  if (!narrowed) {
    reduction.contradicted = true;
    return false;
  }
  const [raises, lowers] = [low > rowLower[kept], high < rowUpper[kept]];
  [rowLower[kept], rowUpper[kept]] = narrowed;
  reduction.removeRow(leaving);
  reduction.rowTouched[kept] = 1;
  reduction.undos.push(({ y }) => {
    if (!(y[kept] > 0 ? raises : lowers)) return;
    y[leaving] = y[kept] / ratio;
    y[kept] = 0;
  });
  return true;
}
