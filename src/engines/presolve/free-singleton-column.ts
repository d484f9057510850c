import { boundOf } from "../point.js";
import { firstLiveEntry, lineDot, type Reduction } from "./reduction.js";

/** Dividing by a coefficient below this share of its row's largest would magnify errors too much. */
const LEAST_PIVOT = 1e-3;
/** Every bounded singleton of a longer row would scan it again. */
const LONG_ROW = 200;

/** A variable in just one row, whose bounds that row already implies, can meet the row whatever the others do. */
export function freeSingletonColumn(reduction: Reduction, j: number): boolean {
  if (reduction.columnLength[j] !== 1 || !reduction.isLinearIn(j)) return false;
  const { columns, rows, rowLower, rowUpper, cost, columnAlive } = reduction;
  const p = firstLiveEntry(columns, j, reduction.rowAlive);
  const i = columns.index[p];
  const a = columns.value[p];
  // The row's multiplier is the variable's cost, and its sign says which side binds.
  const multiplier = cost[j] / a;
  const side = boundOf(multiplier, rowLower[i], rowUpper[i]);
  if (!Number.isFinite(side) || (multiplier === 0 && rowLower[i] < rowUpper[i])) return false;
  if (reduction.rowLength[i] > LONG_ROW && reduction.lower[j] > -Infinity) return false;
  const [least, most] = reduction.activityRange(i, j);
  const [first, second] = [(side - least) / a, (side - most) / a];
  if (Math.min(first, second) < reduction.lower[j] || Math.max(first, second) > reduction.upper[j]) return false;
  for (let q = rows.start[i]; q < rows.start[i + 1]; q++) {
    if (columnAlive[rows.index[q]] && LEAST_PIVOT * Math.abs(rows.value[q]) > Math.abs(a)) return false;
  }
  for (let q = rows.start[i]; q < rows.start[i + 1]; q++) cost[rows.index[q]] -= multiplier * rows.value[q];
  reduction.constant += multiplier * side;
  reduction.removeColumn(j);
  reduction.removeRow(i);
  reduction.undos.push(({ x, y }, constantShare) => {
    x[j] = (constantShare * side - lineDot(rows, i, x)) / a;
    y[i] = constantShare * multiplier;
  });
  return true;
}
