import { dot } from "../linalg/vector.js";
import { NO_COMPONENT } from "./constraints.js";
import type { Epigraph, Target } from "./epigraph.js";
import { EXACT } from "./normal-equations.js";
import { PrimalDual } from "./primal-dual.js";
import { type BoxMinimum, minimumOverBox } from "./proof.js";
import type { Term } from "./row.js";

const MAX_ITERATIONS = 60;
/** Sums of multiples of 1/HEAD_GRID up to 2, and of 1/TAIL_GRID up to 2⁻³⁹, are not rounded. */
const HEAD_GRID = 2 ** 52;
const TAIL_GRID = 2 ** 92;

export interface Bound extends BoxMinimum {
  readonly terms: Term[];
}

/**
 * Any convex combination of each component's minorants, plus any nonnegative combination of cuts, minimised over the
 * box, bounds the objective from below. The best weights are the multipliers of a linear program, which this solves by
 * Mehrotra's method from the last center, until `enough` is content with the bound and the model's least value seen.
 */
export function findLowerBound(
  epigraph: Epigraph,
  linear: Float64Array,
  target: Target,
  rough: boolean,
  enough: (bound: number, attained: number) => boolean,
): Bound | undefined {
  const { constraints, system } = epigraph;
  const [y, t] = [epigraph.y.slice(), epigraph.t.slice()];
  const newton = new PrimalDual(constraints, system, { linear: epigraph.linear }, y, t, epigraph.start(target));
  let best: Bound | undefined;
  let idle = 0;
  const { allowedExcess } = system;
  system.allowedExcess = rough ? Infinity : 1;
  for (let iteration = 0; iteration < MAX_ITERATIONS && idle < 5; iteration++) {
    const mu = newton.meanProduct;
    newton.linearize(EXACT);
    newton.findDirection(0, 1e-6);
    const [affinePrimal, affineDual] = newton.stepLengths(1);
    const { x, s, dx, ds } = newton;
    const affine =
      (dot(x, s) + affinePrimal * dot(x, ds) + affineDual * dot(dx, s) + affinePrimal * affineDual * dot(dx, ds)) /
      s.length;
    const centering = Math.min(1, Math.max(0.01, (affine / mu) ** 2));
    newton.findDirection(centering * mu, 1e-8, {
      curvature: Math.min(affinePrimal, affineDual) > 0.1 ? 1 : affinePrimal * affineDual,
    });
    const [primal, dual] = newton.stepLengths(0.95);
    if (!(primal > 0 && dual > 0)) break;
    newton.advance(primal, dual);
    const bound = boundFrom(epigraph, newton.multipliers(), linear, newton.weights);
    const attained = epigraph.costAt(y, t);
    if (bound.value > (best?.value ?? -Infinity)) [best, idle] = [bound, 0];
    else if (dual > 0.5) idle++;
    if (enough(best?.value ?? -Infinity, attained)) break;
  }
  system.allowedExcess = allowedExcess;
  system.invalidate();
  return best;
}

function boundFrom(epigraph: Epigraph, multipliers: Float64Array, linear: Float64Array, weights: Float64Array): Bound {
  const { constraints, subspace, t } = epigraph;
  const totals = new Float64Array(t.length);
  epigraph.system.means?.sumByComponent(multipliers, undefined, totals);
  const heads = constraints.entries.map(
    ({ component }, row) => multipliers[constraints.dimension + row] / (totals[component] ?? 1),
  );
  const ones = new Float64Array(t.length).fill(1);
  if (!roundToSums(epigraph, heads, HEAD_GRID, ones, heads)) return { value: -Infinity, slope: linear, terms: [] };
  const prove = (tails: number[]): Bound => {
    const own = constraints.entries.map(({ source }, row) => ({ cut: source, weight: heads[row], tail: tails[row] }));
    const terms = subspace.completeProof(
      own.filter(({ weight }) => weight !== 0),
      linear,
    );
    return { ...minimumOverBox(terms, subspace.box, linear), terms };
  };
  const plain = prove([]);
  // Over a huge box, the rounding of the weights alone spoils the bound. One more Newton step supplies further digits.
  const residual = subspace.restrict(plain.slope).map((slope, j) => -slope - multipliers[j]);
  const loss = residual.reduce((total, r, j) => total + Math.abs(r) * (constraints.upper[j] - constraints.lower[j]), 0);
  if (!(loss > 1e-10 * Math.max(1, Math.abs(plain.value)))) return plain;
  const changes = new Float64Array(constraints.size);
  epigraph.system.prepare(residual);
  epigraph.system.solve(residual, changes, (norm, error) => error <= 1e-8 * norm);
  const missing = ones.slice();
  const tails = heads.map((head, row) => {
    const change = weights[constraints.dimension + row] * changes[constraints.dimension + row];
    if (!(Math.abs(change) < Math.abs(head) / 2)) return 0;
    heads[row] = Math.round((head + change) * HEAD_GRID) / HEAD_GRID;
    return change - (heads[row] - head);
  });
  constraints.entries.forEach(({ component }, row) => {
    if (component !== NO_COMPONENT) missing[component] -= heads[row];
  });
  const sound =
    roundToSums(epigraph, tails, TAIL_GRID, missing, heads) &&
    tails.every((tail, row) => Math.abs(tail) <= Math.abs(heads[row]));
  const refined = sound ? prove(tails) : plain;
  return refined.value > plain.value ? refined : plain;
}

/**
 * Makes the values of each component's rows sum to exactly its total, by rounding them to a grid on which sums are exact
 * and giving the remainder to the heaviest row. Returns false if the values are too large for the grid.
 */
function roundToSums(
  { constraints }: Epigraph,
  values: number[],
  grid: number,
  totals: Float64Array,
  weights: number[],
): boolean {
  const missing = totals.slice();
  const heaviest: number[] = [];
  let exact = true;
  constraints.entries.forEach(({ component }, row) => {
    if (component === NO_COMPONENT) return;
    values[row] = Math.round(values[row] * grid) / grid;
    missing[component] -= values[row];
    exact &&= Math.abs(missing[component]) * grid <= 2 ** 52 && Math.abs(values[row]) * grid <= 2 ** 52;
    if (!(weights[heaviest[component]] >= weights[row])) heaviest[component] = row;
  });
  for (const [component, row] of heaviest.entries()) values[row] += missing[component];
  return exact;
}
