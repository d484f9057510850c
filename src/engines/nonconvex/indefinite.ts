import type { Model } from "../../formats/model.js";
import { SymmetricEigen } from "../../linalg/eigen.js";
import { addProduct, emptyMatrix, product } from "../../linalg/sparse-matrix.js";
import { dot, norm2, normInf, range, sum } from "../../linalg/vector.js";
import type { SolveOptions } from "../../protocol/solution.js";
import { withoutObjective } from "../auxiliary.js";
import type { Answer, Budget, Run } from "../budget.js";
import { improvingRay } from "../certificates.js";
import { solveModel } from "../conic/solve-model.js";
import { describeOutcome, describePoint } from "../describe.js";
import { type Judged, judge } from "../judge.js";
import { TOLERANCES } from "../tolerances.js";
import { along, sumOfLogs } from "../vectors.js";
import { minimizeInBall } from "./ball.js";
import { Region } from "./region.js";

const MOST_ITERATIONS = 3000;
const TRUST_RADIUS = 0.9;
/** μ starts at `first` times the size of the objective's slope and curvature, and is divided by `fall` at each center. */
const BARRIER = { first: 0.1, fall: 5, least: 1e-30 };
/** A point counts as centered if its step is shorter than this. Otherwise these shares of the step are tried too. */
const CENTERED = 0.25;
const SHORTER_STEPS = [0.5, 0.25];
/** Beyond this many times the start, a ray is looked for; at DIVERGED, the search ends. */
const RUNAWAY = 1e9;
const DIVERGED = 1e30;
/** Ten dense matrices. */
const BYTES_PER_CELL = 80;

/**
 * A second-order KKT point of an indefinite QP (Ye (1997), §9.4). Each step minimises the model of q(x) − μ·Σ log(slack)
 * globally over the inscribed ellipsoid, which is a ball-constrained QP, so it leaves saddle points too. μ falls once that
 * minimiser is inside the ellipsoid: the model is then convex, which in the limit is the second-order condition.
 */
export function* solveIndefinite(model: Model, sign: number, options: SolveOptions, budget: Budget): Run<Answer> {
  const n = model.cost.length;
  budget.reserve(BYTES_PER_CELL * n * n);
  const found = yield* solveModel(
    withoutObjective(model),
    { presolve: false, tolerance: TOLERANCES.subproblem },
    budget,
  );
  if (found.kind !== "optimal") return describeOutcome(model, sign, "best" in found ? { kind: found.kind } : found);
  const region = new Region(model, found.point);
  const gradientAt = (x: Float64Array) => addProduct(model.quadratic, x, 1, model.cost.slice());
  const eigen = new SymmetricEigen(region.dimension);
  let x = region.start;
  let mu = BARRIER.first * (norm2(gradientAt(x)) + normInf(model.quadratic.value));
  let best: Judged | undefined;
  for (; !budget.interruption(MOST_ITERATIONS) && mu > BARRIER.least; budget.iterations++) {
    const slacks = region.slacksAt(x);
    const gradient = gradientAt(x);
    const axes = region.ellipsoidAxes(x, slacks);
    const rates = axes.map((axis) => region.ratesAlong(axis, slacks));
    const curved = axes.map((axis) => product(model.quadratic, axis));
    const H = Float64Array.from(range(axes.length ** 2), (cell) => {
      const [j, k] = [cell % axes.length, Math.floor(cell / axes.length)];
      return dot(axes[j], curved[k]) + (j === k ? mu : 0);
    });
    const g = Float64Array.from(axes, (axis, k) => dot(axis, gradient) + mu * sum(rates[k]));
    const { step, multiplier } = minimizeInBall(eigen, H, g, TRUST_RADIUS);
    const dx = axes.reduce((total, axis, k) => along(total, step[k], axis), new Float64Array(n));
    const shrinkage = region.ratesAlong(dx, slacks);
    const changeAt = (t: number) =>
      t * dot(gradient, dx) +
      (t * t * dot(dx, product(model.quadratic, dx))) / 2 -
      mu * sumOfLogs(shrinkage.map((rate) => 1 - t * rate));
    const isCentered = multiplier === 0 && norm2(step) < CENTERED;
    x = along(
      x,
      isCentered ? 1 : SHORTER_STEPS.reduce((chosen, t) => (changeAt(t) < changeAt(chosen) ? t : chosen), 1),
      dx,
    );
    const point = region.withMultipliers(
      x,
      slacks.map((slack, k) => (mu * Math.max(0, 1 + shrinkage[k])) / slack),
      gradientAt(x),
    );
    const verdict = judge(model, point);
    yield budget.report({ objective: verdict.objective, dualResidual: verdict.dual, gap: mu });
    if (normInf(x) > RUNAWAY * (1 + normInf(region.start))) {
      const ray = descendingRay(model, dx, budget);
      if (ray) return describeOutcome(model, sign, { kind: "unbounded", ray, x: region.start });
      if (normInf(x) > DIVERGED) break;
    }
    if (!isCentered) continue;
    if (verdict.error < (best?.verdict.error ?? Infinity)) best = { point, verdict };
    if (verdict.error <= (options.tolerance ?? TOLERANCES.optimal))
      return { status: "kkt_point", ...describeLocal(model, sign, { point, verdict }) };
    mu /= BARRIER.fall;
  }
  return {
    status: budget.interruption(MOST_ITERATIONS) ?? "numerical_error",
    ...(best ? describeLocal(model, sign, best) : { objective: null, x: null }),
  };
}

/** Without convexity the dual objective bounds nothing, and is left out. */
function describeLocal(model: Model, sign: number, judged: Judged): Omit<Answer, "status"> {
  const { dualObjective: _, ...described } = describePoint(model, sign, judged);
  return described;
}

/** A direction that keeps every constraint, and along which the objective falls linearly or curves downward. */
function descendingRay(model: Model, direction: Float64Array, { memoryBytes }: Budget): Float64Array | undefined {
  const bent = product(model.quadratic, direction);
  const straightened = { ...model, cost: bent, quadratic: emptyMatrix(bent.length, bent.length) };
  const curving = improvingRay(straightened, direction, memoryBytes);
  const curvature = curving && dot(curving, product(model.quadratic, curving));
  if (
    curving &&
    curvature &&
    curvature < -TOLERANCES.certificate * normInf(model.quadratic.value) * dot(curving, curving)
  ) {
    return curving.map((entry) => entry / Math.sqrt(-curvature));
  }
  return improvingRay(model, direction, memoryBytes);
}
