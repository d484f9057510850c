import { ExactSums } from "../linalg/exact-sum.js";
import { absoluteDot } from "../linalg/sparse-vector.js";
import { ROUNDOFF } from "../linalg/vector.js";
import type { Box, Term } from "./row.js";

export interface BoxMinimum {
  /** Never above the true minimum. */
  readonly value: number;
  /** linear + Σ weight·a */
  readonly slope: Float64Array;
}

/** The least value over the box of linear·y + Σ weight·(a·y − bound), with every rounding error taken off. */
export function minimumOverBox(terms: readonly Term[], box: Box, linear?: Float64Array): BoxMinimum {
  const dimension = box.lower.length;
  const sums = new ExactSums(dimension + 1);
  if (linear) for (let j = 0; j < dimension; j++) sums.add(j, 1, linear[j]);
  for (const { cut, weight, tail } of terms) {
    const { index, value } = cut.a;
    for (const part of tail ? [weight, tail] : [weight]) {
      for (let k = 0; k < value.length; k++) sums.add(index ? index[k] : k, part, value[k]);
      sums.add(dimension, -part, weight > 0 ? cut.upper : cut.lower);
    }
  }
  const secondOrder = ((2 * terms.length + dimension + 2) * ROUNDOFF) ** 2;
  const slope = box.lower.map((_, j) => sums.value(j));
  let error = 0;
  for (let j = 0; j < dimension; j++) {
    const corner = slope[j] > 0 ? box.lower[j] : box.upper[j];
    const reach = Math.max(Math.abs(box.lower[j]), Math.abs(box.upper[j]));
    sums.add(dimension, slope[j], corner);
    error += 2 * ROUNDOFF * Math.abs(slope[j] * corner) + 2 * secondOrder * sums.magnitude[j] * reach;
  }
  const value = sums.value(dimension);
  error += 4 * ROUNDOFF * Math.abs(value) + 2 * secondOrder * sums.magnitude[dimension];
  return { value: Number.isFinite(value - error) ? value - error : -Infinity, slope };
}

/**
 * Whether no point of the box meets the weighted sum of the rows. The contradiction must also exceed the rounding in
 * the rows themselves near `point`: bounds that were computed as a·y from one point y must never prove that y away.
 */
export function provesEmpty(terms: readonly Term[], box: Box, point: Float64Array): boolean {
  let rounding = 0;
  for (const { cut, weight } of terms) {
    const magnitude = absoluteDot(cut.a, point) + Math.abs(weight > 0 ? cut.upper : cut.lower);
    rounding += Math.abs(weight) * (cut.a.value.length + 4) * ROUNDOFF * magnitude;
  }
  return minimumOverBox(terms, box).value > rounding;
}

/**
 * Versions of a set of weights, the simplest first. Small weights are often only the barrier's doing,
 * and rounded ones can cancel exactly, which is what a proof over a huge box needs.
 */
export function* tidiedWeights(terms: readonly Term[]): Generator<Term[]> {
  const largest = terms.reduce((most, { weight }) => Math.max(most, Math.abs(weight)), 0);
  if (!(largest > 0 && largest < Infinity)) return;
  const relative = terms.map(({ cut, weight }) => ({ cut, weight: weight / largest }));
  for (const grid of [2 ** 8, 2 ** 20, 2 ** 36]) {
    yield relative
      .map(({ cut, weight }) => ({ cut, weight: Math.round(weight * grid) / grid }))
      .filter(({ weight }) => weight !== 0);
  }
  yield relative.filter(({ weight }) => weight !== 0);
}
