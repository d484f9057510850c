import { addScaled, normInf, range } from "../../linalg/vector.js";
import type { Tableau } from "./tableau.js";

/** A free exchange is taken only with a pivot of this share of its column's largest entry. */
const SOUND_PIVOT = 1e-2;
/** How strongly it prefers a variable that has to leave anyway. */
const MUST_LEAVE = 10;

/**
 * Megiddo's method (Ye (1997), §10.5), from a complementary optimal pair. Each nonbasic variable that is off its bounds
 * enters the basis or is pushed to one. It yields after each variable.
 */
export function* pushPrimal(tableau: Tableau): Generator<void> {
  const { value, basic, rowOf, reducedCost } = tableau;
  const isOffBounds = (v: number) => value[v] !== tableau.nearestBound(v);
  const waiting = range(value.length)
    .filter(isOffBounds)
    .sort((p, q) => tableau.lengthOf(p) - tableau.lengthOf(q));
  // One factorisation takes in most of them, each of which would otherwise cost a pivot.
  tableau.adopt(waiting);
  for (const v of waiting) {
    if (rowOf[v] >= 0) continue;
    const column = tableau.solveColumn(v);
    // A basic variable that sits at a bound can leave without anything moving, and one with a reduced cost has to.
    const least = SOUND_PIVOT * normInf(column);
    let [leaving, merit] = [-1, 0];
    for (let i = 0; i < column.length; i++) {
      const size = Math.abs(column[i]);
      if (size <= least || (value[basic[i]] > tableau.lower[basic[i]] && value[basic[i]] < tableau.upper[basic[i]]))
        continue;
      const own = size * (reducedCost[basic[i]] === 0 ? 1 : MUST_LEAVE);
      if (own > merit) [leaving, merit] = [i, own];
    }
    if (leaving < 0) {
      const target = tableau.nearestBound(v);
      const direction = Math.sign(target - value[v]);
      const { step, blocker } = tableau.primalRatioTest(column, direction, Math.abs(target - value[v]));
      tableau.move(v, direction * step, column);
      if (blocker < 0) value[v] = target;
      leaving = blocker;
    }
    if (leaving >= 0) tableau.exchange(v, leaving, column);
    yield;
  }
}

/** Each basic variable with a reduced cost loses it, or leaves the basis. */
export function* pushDual(tableau: Tableau): Generator<void> {
  const { reducedCost, rowOf } = tableau;
  for (const v of [...tableau.basic]) {
    if (reducedCost[v] === 0 || rowOf[v] < 0) continue;
    const row = tableau.solveRow(rowOf[v]);
    const direction = Math.sign(reducedCost[v]);
    const { step, blocker } = tableau.dualRatioTest(row, direction, Math.abs(reducedCost[v]));
    shiftReducedCosts(tableau, v, row, direction * step);
    if (blocker >= 0) tableau.exchange(blocker, rowOf[v], tableau.solveColumn(blocker));
    reducedCost[blocker >= 0 ? blocker : v] = 0;
    yield;
  }
}

/** Subtracts a multiple of the tableau's row for basic v, whose entries for the other basic variables are only rounding. */
export function shiftReducedCosts({ reducedCost, basic }: Tableau, v: number, row: Float64Array, amount: number): void {
  for (let i = 0; i < basic.length; i++) row[basic[i]] = 0;
  row[v] = 1;
  addScaled(reducedCost, -amount, row);
}
