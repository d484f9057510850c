import { fixColumn } from "./fixed-column.js";
import { type Reduction, ROUNDING } from "./reduction.js";

/** A row that only its most extreme value meets fixes all its variables. Left in, it would deny the problem an interior. */
export function forcingRow(reduction: Reduction, i: number): boolean {
  const { rows, rowLower, rowUpper, lower, upper, columnAlive } = reduction;
  const [least, most] = reduction.activityRange(i);
  const excess = Math.max(least - rowUpper[i], rowLower[i] - most);
  if (!(excess >= 0)) return false;
  // +1 if the row has to be at its largest, where its multiplier is positive.
  const direction = rowLower[i] - most === excess ? 1 : -1;
  if (excess > ROUNDING * (reduction.shifted[i] + Math.abs(direction > 0 ? most : least))) {
    reduction.contradicted = true;
    return false;
  }
  const live: number[] = [];
  for (let p = rows.start[i]; p < rows.start[i + 1]; p++) if (columnAlive[rows.index[p]]) live.push(p);
  reduction.removeRow(i);
  // The least multiplier that gives each variable's reduced cost the sign of the bound that it sits at.
  reduction.undos.push(({ y, z }) => {
    y[i] = direction * live.reduce((size, p) => Math.max(size, (direction * z[rows.index[p]]) / rows.value[p]), 0);
    for (const p of live) {
      const rest = z[rows.index[p]] - y[i] * rows.value[p];
      z[rows.index[p]] = direction * rest * rows.value[p] < 0 ? rest : 0;
    }
  });
  for (const p of live)
    fixColumn(reduction, rows.index[p], direction * rows.value[p] > 0 ? upper[rows.index[p]] : lower[rows.index[p]]);
  return true;
}
