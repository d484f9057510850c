// The primal-dual methods that take the longest step within a neighbourhood of the central path.
import { norm2 } from "../../linalg/vector.js";
import { largestWhere, stepToBoundary } from "../line-search.js";
import { type Directions, type Method, moved } from "./directions.js";
import { type Iterate, meanProduct } from "./standard-form.js";

const NARROW = 1 / 4;
const WIDE = 0.9;
/** The largest centering that the theory of the wide neighbourhood allows: 2·(1 − WIDE). */
const WIDE_CENTERING = 0.2;
/** A step stops this much short of the boundary, and one shorter than LEAST_STEP ends the method. */
const INSIDE = 1 - 1e-14;
const LEAST_STEP = 1e-12;
/** A predictor this long shows that fast convergence has begun. */
const FAST_STEP = 0.9;
/** Armijo's condition: the gap must fall by this share of the step. */
const LEAST_DECREASE = 0.01;

/** N₂(η): ‖x∘s/μ − e‖ ≤ η */
function isWithin(eta: number, { x, s }: Iterate): boolean {
  const mu = meanProduct({ x, s });
  return norm2(x.map((entry, j) => (entry * s[j]) / mu - 1)) <= eta;
}

/** N∞⁻(η): x∘s ≥ (1 − η)·μ */
function isWithinWide({ x, s }: Iterate): boolean {
  const least = (1 - WIDE) * meanProduct({ x, s });
  return x.every((entry, j) => entry * s[j] >= least);
}

function longestStep(
  directions: Directions,
  from: Iterate,
  gamma: number,
  accepts: (to: Iterate) => boolean,
): Iterate | undefined {
  const direction = directions.primalDual(from, gamma);
  const limit = Math.min(1, stepToBoundary(from.x, direction.x), stepToBoundary(from.s, direction.s));
  const step = largestWhere((trial) => accepts(moved(from, trial, direction)), limit * INSIDE);
  return step > LEAST_STEP ? moved(from, step, direction) : undefined;
}

/**
 * Mizuno, Todd and Ye's method (Ye (1997), §4.5): the predictor goes from N₂(1/4) to the edge of N₂(1/2), and one
 * corrector returns. In the variant of §7.4, predictors follow each other while they converge fast, the t-th using up
 * 1/2ᵗ of that room, so that the gap squares with each linear system solved.
 */
export function predictorCorrector(skipsCorrectors: boolean): Method {
  return function* (directions, start) {
    let iterate: Iterate | undefined = start;
    for (let predictors = 1; iterate; ) {
      yield iterate;
      const room = skipsCorrectors ? 2 * NARROW - NARROW / 2 ** predictors : 2 * NARROW;
      const predicted: Iterate | undefined = longestStep(directions, iterate, 0, (to) => isWithin(room, to));
      const goesOn = skipsCorrectors && (predicted?.step ?? 0) > FAST_STEP;
      predictors = goesOn ? predictors + 1 : 1;
      iterate =
        goesOn || !predicted
          ? predicted
          : { ...moved(predicted, 1, directions.primalDual(predicted, 1)), step: predicted.step };
    }
  };
}

/** Ye (1997), §4.5.2. */
export const wideNeighborhood: Method = function* (directions, start) {
  for (
    let iterate: Iterate | undefined = start;
    iterate;
    iterate = longestStep(directions, iterate, WIDE_CENTERING, isWithinWide)
  )
    yield iterate;
};

/**
 * Kojima, Megiddo and Mizuno's method (Ye (1997), §5.4), on the LP as it is. A step α takes the share α off both
 * residuals, and the gap may not fall faster than they do.
 */
export const infeasibleStart: Method = function* (directions, start) {
  for (let iterate: Iterate | undefined = start; iterate; ) {
    yield iterate;
    const mu = meanProduct(iterate);
    const keepsPace = (to: Iterate) => {
      const [step, share] = [to.step ?? 0, meanProduct(to) / mu];
      return share >= 1 - step && share <= 1 - LEAST_DECREASE * step;
    };
    iterate = longestStep(directions, iterate, WIDE_CENTERING, (to) => isWithinWide(to) && keepsPace(to));
  }
};
