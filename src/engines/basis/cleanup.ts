import { shiftReducedCosts } from "./push.js";
import { LEEWAY, type Tableau } from "./tableau.js";

const ROUNDS = 10;
const FEASIBLE = 5 * LEEWAY;
/** The share of a value that adds to the scale of its violation. */
const VALUE_SHARE = 1e-3;
/** The pivots allowed, beside two for each row. */
const SPARE_PIVOTS = 1000;

/** Simplex steps that remove what rounding has left of infeasibility after the pushes. It yields after each. */
export function* cleanUp(tableau: Tableau): Generator<void> {
  const mostPivots = tableau.pivots + SPARE_PIVOTS + 2 * tableau.basic.length;
  for (let round = 0; round < ROUNDS; round++) {
    tableau.recompute();
    // The dual method needs reduced costs of the right sign, so wrong ones are set aside until the next round.
    const step = worstBasic(tableau) >= 0 ? dualStep : worstNonbasic(tableau) >= 0 ? primalStep : undefined;
    if (!step) return;
    if (step === dualStep)
      for (let v = 0; v < tableau.value.length; v++) if (gainOf(tableau, v) > 0) tableau.reducedCost[v] = 0;
    while (tableau.pivots < mostPivots && step(tableau)) yield;
  }
  tableau.recompute();
}

function worstBasic({ basic, value, lower, upper }: Tableau): number {
  let [worst, excess] = [-1, FEASIBLE];
  for (const v of basic) {
    const own = Math.max(lower[v] - value[v], value[v] - upper[v]) / (1 + VALUE_SHARE * Math.abs(value[v]));
    if (own > excess) [worst, excess] = [v, own];
  }
  return worst;
}

/** How fast the objective falls as v leaves its bound. */
function gainOf({ reducedCost, value, lower, upper }: Tableau, v: number): number {
  return (reducedCost[v] < 0 ? value[v] < upper[v] : value[v] > lower[v]) ? Math.abs(reducedCost[v]) : 0;
}

function worstNonbasic(tableau: Tableau): number {
  let [worst, gain] = [-1, FEASIBLE];
  for (let v = 0; v < tableau.value.length; v++)
    if (tableau.rowOf[v] < 0 && gainOf(tableau, v) > gain) [worst, gain] = [v, gainOf(tableau, v)];
  return worst;
}

function dualStep(tableau: Tableau): boolean {
  const leaving = worstBasic(tableau);
  if (leaving < 0) return false;
  const i = tableau.rowOf[leaving];
  const excess = tableau.value[leaving] - tableau.nearestBound(leaving);
  const row = tableau.solveRow(i);
  const { blocker: entering } = tableau.dualRatioTest(row, Math.sign(excess), Infinity);
  if (entering < 0) return false;
  const column = tableau.solveColumn(entering);
  tableau.move(entering, excess / column[i], column);
  pivot(tableau, entering, i, row, column);
  return true;
}

function primalStep(tableau: Tableau): boolean {
  const entering = worstNonbasic(tableau);
  if (entering < 0) return false;
  const direction = -Math.sign(tableau.reducedCost[entering]);
  const column = tableau.solveColumn(entering);
  const { step, blocker } = tableau.primalRatioTest(
    column,
    direction,
    tableau.upper[entering] - tableau.lower[entering],
  );
  if (step === Infinity) return false;
  tableau.move(entering, direction * step, column);
  if (blocker >= 0) pivot(tableau, entering, blocker, tableau.solveRow(blocker), column);
  else tableau.value[entering] = tableau.nearestBound(entering);
  return true;
}

function pivot(tableau: Tableau, entering: number, i: number, row: Float64Array, column: Float64Array): void {
  shiftReducedCosts(tableau, tableau.basic[i], row, tableau.reducedCost[entering] / row[entering]);
  tableau.reducedCost[entering] = 0;
  tableau.exchange(entering, i, column);
}
