import { createCut } from "../../center/row.js";
import { Subspace } from "../../center/subspace.js";
import type { Model } from "../../formats/model.js";
import { SymmetricEigen } from "../../linalg/eigen.js";
import { GramFactor } from "../../linalg/gram-factor.js";
import { addProduct, emptyMatrix, product, rowOf, transposedProduct } from "../../linalg/sparse-matrix.js";
import { compress, toDense, unitVector } from "../../linalg/sparse-vector.js";
import { dot, norm2, normInf, range } from "../../linalg/vector.js";
import type { SolveOptions } from "../../protocol/solution.js";
import { withoutObjective } from "../auxiliary.js";
import type { Answer, Budget, Run } from "../budget.js";
import { sidesOf } from "../centering/polyhedron.js";
import { improvingRay } from "../certificates.js";
import type { Judged } from "../conic/attempt.js";
import { solveModel } from "../conic/solve-model.js";
import { describeOutcome, describePoint } from "../describe.js";
import { judge } from "../judge.js";
import { along, sumOfLogs } from "../line-search.js";
import type { Point } from "../point.js";
import { TOLERANCES } from "../tolerances.js";
import { minimizeInBall } from "./ball.js";

const MOST_ITERATIONS = 3000;
const TRUST_RADIUS = 0.9;

/**
 * A second-order KKT point of an indefinite QP (Ye (1997), §9.4). Each step minimises the model of q(x) − μ·Σ log(slack)
 * globally over the inscribed ellipsoid, which is a ball-constrained QP, so it leaves saddle points too. μ falls once that
 * minimiser is inside the ellipsoid: the model is then convex, which in the limit is the second-order condition.
 */
export function* solveIndefinite(model: Model, sign: number, options: SolveOptions, budget: Budget): Run<Answer> {
  const n = model.cost.length;
  budget.reserve(80 * n * n);
  const found = yield* solveModel(withoutObjective(model), { presolve: false, tolerance: 1e-10 }, budget);
  if (found.kind !== "optimal") return describeOutcome(model, sign, "best" in found ? { kind: found.kind } : found);
  const region = new Region(model, found.point);
  const gradientAt = (x: Float64Array) => addProduct(model.quadratic, x, 1, model.cost.slice());
  const eigen = new SymmetricEigen(region.dimension);
  let x = region.start;
  let mu = 0.1 * (norm2(gradientAt(x)) + normInf(model.quadratic.value));
  let best: Judged | undefined;
  for (; !budget.interruption(MOST_ITERATIONS) && mu > 1e-30; budget.iterations++) {
    const slacks = region.slacksAt(x);
    const gradient = gradientAt(x);
    const axes = region.ellipsoidAxes(x, slacks);
    const rates = axes.map((axis) => region.ratesAlong(axis, slacks));
    const curved = axes.map((axis) => product(model.quadratic, axis));
    const H = Float64Array.from(range(axes.length ** 2), (cell) => {
      const [j, k] = [cell % axes.length, Math.floor(cell / axes.length)];
      return dot(axes[j], curved[k]) + (j === k ? mu : 0);
    });
    const g = Float64Array.from(
      axes,
      (axis, k) => dot(axis, gradient) + mu * rates[k].reduce((total, rate) => total + rate, 0),
    );
    const { step, multiplier } = minimizeInBall(eigen, H, g, TRUST_RADIUS);
    const dx = axes.reduce((total, axis, k) => along(total, step[k], axis), new Float64Array(n));
    const shrinkage = region.ratesAlong(dx, slacks);
    const changeAt = (t: number) =>
      t * dot(gradient, dx) +
      (t * t * dot(dx, product(model.quadratic, dx))) / 2 -
      mu * sumOfLogs(shrinkage.map((rate) => 1 - t * rate));
    const isCentered = multiplier === 0 && norm2(step) < 0.25;
    x = along(
      x,
      isCentered ? 1 : [0.5, 0.25].reduce((chosen, t) => (changeAt(t) < changeAt(chosen) ? t : chosen), 1),
      dx,
    );
    const point = region.withMultipliers(
      x,
      slacks.map((slack, k) => (mu * Math.max(0, 1 + shrinkage[k])) / slack),
      gradientAt(x),
    );
    const verdict = judge(model, point);
    yield budget.report({ objective: verdict.objective, dualResidual: verdict.dual, gap: mu });
    if (normInf(x) > 1e9 * (1 + normInf(region.start))) {
      const ray = descendingRay(model, dx, budget);
      if (ray) return describeOutcome(model, sign, { kind: "unbounded", ray, x: region.start });
      if (normInf(x) > 1e30) break;
    }
    if (!isCentered) continue;
    if (verdict.error < (best?.verdict.error ?? Infinity)) best = { point, verdict };
    if (verdict.error <= (options.tolerance ?? TOLERANCES.optimal))
      return { status: "kkt_point", ...describeLocal(model, sign, { point, verdict }) };
    mu /= 5;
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

/** The feasible set as inequalities within a subspace, given a point of its relative interior. */
class Region {
  readonly start: Float64Array;
  readonly dimension: number;
  private readonly sides: ReturnType<typeof sidesOf>;
  private readonly cancelling: Float64Array;
  private readonly subspace: Subspace;
  private readonly metric: GramFactor;

  constructor(model: Model, interior: Point) {
    const values = [...interior.x, ...product(model.matrix, interior.x)];
    const duals = [...interior.z, ...interior.y];
    this.sides = sidesOf(
      model,
      (v, bound) => Math.abs(values[v] - bound) < Math.max(1e-9, Math.min(1e-6, Math.abs(duals[v]))),
    );
    const { G, h, inequalities } = this.sides;
    this.cancelling = this.sides.multipliersOf(duals).fill(0, 0, inequalities);
    this.subspace = new Subspace({ lower: interior.x.map(() => -1), upper: interior.x.map(() => 1) });
    for (let k = inequalities; k < h.length; k++) {
      this.subspace.add(
        createCut({ a: compress(toDense(rowOf(G, k), G.columns)), lower: h[k], upper: h[k] }, "equality", k),
      );
    }
    this.start = this.subspace.expand(this.subspace.restrict(interior.x));
    this.dimension = this.subspace.free.length;
    this.metric = new GramFactor(this.dimension);
  }

  slacksAt(x: Float64Array): Float64Array {
    return addProduct(this.sides.G, x, -1, this.sides.h.slice()).subarray(0, this.sides.inequalities);
  }

  /** The share of each slack that a step uses up. */
  ratesAlong(direction: Float64Array, slacks: Float64Array): Float64Array {
    const changes = product(this.sides.G, direction);
    return slacks.map((slack, k) => changes[k] / slack);
  }

  /** Conjugate semi-axes of the ellipsoid in which no slack is used up, kept finite where the set is not. */
  ellipsoidAxes(x: Float64Array, slacks: Float64Array): Float64Array[] {
    const { subspace, metric, dimension } = this;
    metric.rebuild(new Float64Array(dimension).fill((1e3 * (1 + norm2(x))) ** -2), (add) => {
      for (const [k, slack] of slacks.entries())
        add(slack ** -2, subspace.reduce({ a: rowOf(this.sides.G, k), lower: 0, upper: 0 }).a);
    });
    return range(dimension).map((k) => subspace.expand(metric.fromUnitBall(toDense(unitVector(k), dimension)), 0));
  }

  /** Completes the multipliers of the inequalities by those of the equalities. */
  withMultipliers(x: Float64Array, ofInequalities: Float64Array, gradient: Float64Array): Point {
    const multipliers = new Float64Array(this.sides.h.length);
    multipliers.set(ofInequalities);
    for (const { cut, weight } of this.subspace.completeProof(
      [],
      along(gradient, 1, transposedProduct(this.sides.G, multipliers)),
    )) {
      multipliers[cut.id] = weight * cut.scale;
    }
    // Sides that are always tight cancel each other in some positive combination, which can be added until all signs are right.
    const { cancelling } = this;
    const needed = multipliers.reduce(
      (most, multiplier, k) =>
        this.sides.isOneSided(k) && cancelling[k] > 0 ? Math.max(most, -multiplier / cancelling[k]) : most,
      0,
    );
    return this.sides.pointOf(x, along(multipliers, 1.001 * needed, cancelling));
  }
}
