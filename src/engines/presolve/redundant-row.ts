import { type Reduction, ROUNDING } from "./reduction.js";

/** A row that holds everywhere within the bounds, as an empty one may, says nothing. */
export function redundantRow(reduction: Reduction, i: number): boolean {
  const [least, most] = reduction.activityRange(i);
  const leeway = ROUNDING * reduction.shifted[i];
  if (least < reduction.rowLower[i] - leeway || most > reduction.rowUpper[i] + leeway) return false;
  reduction.removeRow(i);
  return true;
}
