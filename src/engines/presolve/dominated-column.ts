import { clamp } from "../point.js";
import { fixColumn } from "./fixed-column.js";
import type { Reduction } from "./reduction.js";

/** A larger bound would swamp the other terms of the rows, and a variable without cost need not go there. */
const HUGE_BOUND = 1e6;

/** A variable that neither its cost nor any row holds back from a bound goes to that bound. */
export function dominatedColumn(reduction: Reduction, j: number): boolean {
  if (!reduction.isLinearIn(j)) return false;
  const { columns, rowAlive, rowLower, rowUpper, cost, lower, upper } = reduction;
  let mayFall = cost[j] >= 0;
  let mayRise = cost[j] <= 0;
  for (let p = columns.start[j]; p < columns.start[j + 1] && (mayFall || mayRise); p++) {
    const i = columns.index[p];
    if (!rowAlive[i]) continue;
    if (Number.isFinite(columns.value[p] > 0 ? rowLower[i] : rowUpper[i])) mayFall = false;
    if (Number.isFinite(columns.value[p] > 0 ? rowUpper[i] : rowLower[i])) mayRise = false;
  }
  if (!mayFall && !mayRise) return false;
  const value = mayFall && mayRise ? clamp(0, lower[j], upper[j]) : mayFall ? lower[j] : upper[j];
  if (!Number.isFinite(value) || (cost[j] === 0 && Math.abs(value) > HUGE_BOUND)) return false;
  fixColumn(reduction, j, value);
  return true;
}
