import { describe, expect, it } from "vitest";
import { runQuery } from "../../src/session/queries.js";
import { restoreSession, takeSnapshot } from "../../src/session/snapshot.js";
import { solveWithHighs } from "../support/highs.js";
import {
  dot,
  expectClose,
  forSeeds,
  integer,
  isInside,
  pick,
  randomMatrix,
  seededRandom,
  unit,
  vector,
} from "../support/numbers.js";
import { drive, openSession, runToEnd } from "../support/sessions.js";

const largestPiece = (pieces, y) =>
  pieces
    .map(({ a, b }, tag) => ({ value: dot(a, y) + b, subgradient: a, tag }))
    .reduce((top, next) => (next.value > top.value ? next : top));
const randomPieces = (random, count, m) => randomMatrix(random, count, m).map((a) => ({ a, b: random() }));
const squaredDistance = (target) => (y) => ({
  value: y.reduce((sum, v, j) => sum + (v - target[j]) ** 2, 0),
  subgradient: y.map((v, j) => 2 * (v - target[j])),
});

describe("a session with an objective", () => {
  it("proves the optimum that an LP solver finds, with bounds that are true and never fall", () =>
    forSeeds(80, (random) => {
      const [m, components] = [pick(random, [1, 2, 5, 12]), pick(random, [0, 1, 1, 3, 20])];
      const pieces = vector(components, () => randomPieces(random, integer(random, 1, 3 * m), m));
      const linear = vector(m, () => (components > 0 && random() < 0.5 ? 0 : random() - 0.5));
      const hidden = vector(m, () => random() - 0.5);
      const rows = randomMatrix(random, pick(random, [0, m, 30 * m]), m).map((a) => ({
        a,
        upper: dot(a, hidden) + 0.01 + random(),
      }));
      const equalities = randomMatrix(random, random() < 0.3 ? integer(random, 0, m - 1) : 0, m).map((a) => ({
        a,
        lower: dot(a, hidden),
        upper: dot(a, hidden),
      }));
      const [size, sign] = [pick(random, [1, 50, 1e4]), pick(random, [1, -1])];
      const padded = (a, k = -1) => [...a, ...vector(components, (other) => (other === k ? -1 : 0))];
      const { objective: optimum } = solveWithHighs({
        dimension: m + components,
        objective: { linear: [...linear, ...vector(components, () => 1)] },
        lower: vector(m + components, (j) => (j < m ? -size : null)),
        upper: vector(m + components, (j) => (j < m ? size : null)),
        rows: [
          ...[...rows, ...equalities].map((row) => ({ ...row, a: padded(row.a) })),
          ...pieces.flatMap((list, k) => list.map(({ a, b }) => ({ a: padded(a, k), upper: -b }))),
        ],
      });
      const objective = { linear: linear.map((c) => sign * c), components, sense: sign > 0 ? "minimize" : "maximize" };
      const session = openSession({ dimension: m, lower: -size, upper: size, equalities, objective });
      const sent = [];
      const reply = (y) => {
        expect(sent.every((cut) => isInside(y, cut))).toBe(true);
        const cuts = rows.filter((row) => !isInside(y, row)).slice(0, 2);
        sent.push(...cuts);
        if (cuts.length > 0) return { cuts };
        const evaluations = pieces.map((list) => largestPiece(list, y));
        return {
          evaluations: evaluations.map(({ value, subgradient }, component) => ({
            component,
            value: sign * value,
            subgradient: subgradient.map((g) => sign * g),
          })),
        };
      };
      let bound = -Infinity;
      const scale = Math.max(1, Math.abs(optimum));
      const end = runToEnd(session, reply, ({ lowerBound, upperBound }) => {
        const next = sign > 0 ? (lowerBound ?? -Infinity) : -(upperBound ?? Infinity);
        expect(next).toBeGreaterThanOrEqual(bound);
        expect(next).toBeLessThanOrEqual(optimum + 1e-9 * scale);
        bound = next;
      });
      expect(end.status).toBe("optimal");
      expectClose(sign * end.best.value, optimum, 1.001e-6);
    }));

  it.each([10, 1e9])("minimises a smooth function in a box of %d, starting on its boundary", (size) => {
    const session = openSession({ dimension: 6, lower: 0, upper: size, start: vector(6, () => 0), objective: {} });
    expect(session.state.center).toEqual(vector(6, () => 0));
    const end = runToEnd(session, (y) => ({ evaluations: [squaredDistance([1, 2, 3, 4, 5, 6])(y)] }));
    expect(end.status).toBe("optimal");
    expect(end.binding).toBeUndefined();
    expectClose(end.best.point, [1, 2, 3, 4, 5, 6], 1e-3);
  });

  it("is done at once when the first subgradient is zero", () => {
    const session = openSession({ dimension: 2, lower: -1, upper: 1, objective: {} });
    expect(session.answer({ evaluations: [{ value: 3, subgradient: [0, 0] }] }).status).toBe("optimal");
  });

  it("takes thousands of components", () => {
    const random = seededRandom(2);
    const samples = randomMatrix(random, 2000, 5).map((a) => ({
      a,
      b: dot(a, [1, 2, 3, 4, 5]) + (random() < 0.3 ? 10 * random() : 0),
    }));
    const session = openSession({ dimension: 5, lower: -10, upper: 10, objective: { components: samples.length } });
    const residual = ({ a, b }, y, component) => ({
      component,
      value: Math.abs(dot(a, y) - b),
      subgradient: a.map((v) => v * Math.sign(dot(a, y) - b)),
    });
    const end = runToEnd(session, (y) => ({ evaluations: samples.map((sample, k) => residual(sample, y, k)) }));
    expect(end.status).toBe("optimal");
    expect(end.calls).toBeLessThan(30);
    expectClose(end.best.point, [1, 2, 3, 4, 5], 1e-4);
  });

  it("moves only when the components of all oracles are in", () => {
    const session = openSession({
      dimension: 1,
      lower: -9,
      upper: 9,
      oracles: ["p", "q"],
      objective: { components: 2 },
    });
    while (session.state.status === "open") {
      const { version, center } = session.state;
      const first = session.answer({ oracle: "q", evaluations: [{ component: 1, ...squaredDistance([4])(center) }] });
      expect(first).toMatchObject({ version, awaiting: ["p"], evaluated: 1 });
      session.answer({ oracle: "p", evaluations: [{ component: 0, ...squaredDistance([2])(center) }] });
    }
    expectClose(session.state.best.value, 2, 2e-6);
  });

  it("gives multipliers by tag that solve the dual problem", () => {
    const pieces = [...randomPieces(seededRandom(3), 30, 4)];
    const session = openSession({ dimension: 4, lower: -100, upper: 100, objective: {} });
    const { lowerBound } = runToEnd(session, (y) => ({ evaluations: [largestPiece(pieces, y)] }));
    const { evaluations, bound } = runQuery(session.core, "session.multipliers", { session: "test" });
    const mixed = (entry) => evaluations.reduce((sum, { tag, weight }) => sum + weight * entry(pieces[tag]), 0);
    expect(evaluations.every(({ weight }) => weight > 0)).toBe(true);
    expectClose([mixed(() => 1), ...vector(4, (j) => mixed(({ a }) => a[j]))], [1, 0, 0, 0, 0], 1e-8);
    expectClose([mixed(({ b }) => b), bound], [lowerBound, lowerBound], 1e-6);
  });

  it.each([
    ["minimize", 1, "lowerBound"],
    ["maximize", -1, "upperBound"],
  ])("counts its constant in values, bounds and the gap, when told to %s", (sense, sign, side) => {
    // The second constant cancels the rest, so the gap is far tighter than without it.
    for (const [level, constant] of [
      [0, 1e4],
      [1e4, -1e4],
    ]) {
      const reply = ([y]) => ({
        evaluations: [{ value: level + sign * (y - 1) ** 2, subgradient: [2 * sign * (y - 1)] }],
      });
      const session = openSession({ dimension: 1, lower: -5, upper: 5, objective: { sense, constant } });
      const { status, best, [side]: bound } = runToEnd(session, reply);
      const optimum = level + constant;
      expect(status).toBe("optimal");
      expect(sign * (best.value - bound)).toBeLessThanOrEqual(1e-6 * Math.max(1, Math.abs(best.value)));
      expect(sign * (best.value - optimum)).toBeGreaterThanOrEqual(0);
      expect(sign * (optimum - bound)).toBeGreaterThanOrEqual(0);
      expect(runQuery(session.core, "session.multipliers", {}).bound).toBe(bound);
      expect(drive(restoreSession("test", takeSnapshot(session.core), [])).cut({ a: [1], upper: 9 })).toMatchObject({
        status,
        best,
        [side]: bound,
      });
    }
  });

  it("keeps its bound true where adding the constant rounds, and then claims no gap that it lacks", () => {
    // The optimum is 2⁵³ + 1.5, and the nearest double lies above it.
    const objective = { constant: 2 ** 53, linear: [1], components: 0 };
    const end = runToEnd(
      openSession({ dimension: 1, lower: 1.5, upper: 1.75, objective, options: { gap: 1e-17 } }),
      () => ({}),
    );
    expect(end).toMatchObject({ status: "stalled", reason: "precision", lowerBound: 2 ** 53 });
    expect(end.best.value).toBeGreaterThan(2 ** 53);
  });

  it("bounds the decrement of the optimum that it shows as its center", () => {
    const objective = { linear: [1], components: 0 };
    const { status, center, best, decrement } = runToEnd(
      openSession({ dimension: 1, lower: 0, upper: 1, objective }),
      () => ({}),
    );
    const [below, above] = [1 / center[0], 1 / (1 - center[0])];
    expect([status, center]).toEqual(["optimal", best.point]);
    expect(decrement).toBeGreaterThanOrEqual(Math.abs(below - above) / Math.hypot(below, above));
  });

  it("names no culprit when a value falls below a bound whose minorants are gone", () => {
    const first = openSession({ dimension: 1, lower: 0, upper: 1, objective: {} });
    const snapshot = { ...takeSnapshot(first.core), state: { ...first.state, lowerBound: 5 } };
    const { nonconvex } = drive(restoreSession("test", snapshot, [])).answer({
      evaluations: [{ value: 1, subgradient: [1] }],
    });
    expect(nonconvex).toEqual({ excess: 4 });
  });

  it("says when the box binds, and widens it on request", () => {
    const run = (widen) =>
      runToEnd(openSession({ dimension: 2, lower: -1, upper: 1, objective: {}, options: { widen } }), (y) => ({
        evaluations: [squaredDistance([70, -5])(y)],
      }));
    expect(run(false)).toMatchObject({ status: "optimal", binding: { lower: [1], upper: [0] } });
    expect(run({ upper: 1000 })).toMatchObject({ status: "optimal", binding: { lower: [1], upper: [] } });
    const widened = run(true);
    expect([widened.status, widened.binding]).toEqual(["optimal", undefined]);
    expectClose(widened.best.point, [70, -5], 1e-4);
  });

  it("reopens when a later cut removes the best point", () => {
    const session = openSession({ dimension: 2, lower: -5, upper: 5, objective: {} });
    const reply = (y) => ({ evaluations: [squaredDistance([1, 1])(y)] });
    runToEnd(session, reply);
    expect(session.cut({ a: unit(2, 0), lower: 2 })).toMatchObject({ status: "open" });
    expectClose(runToEnd(session, reply).best.value, 1, 2e-6);
    session.cut({ a: [0, 1], lower: 3, upper: 3 });
    expectClose(runToEnd(session, reply).best.value, 5, 2e-6);
  });

  it("stays true with an inexact oracle, and says why it cannot finish", () =>
    forSeeds(10, (random) => {
      const noisy = (error) => (y) => {
        const { value, subgradient } = squaredDistance([1, 2, 3])(y);
        return { evaluations: [{ value: value + error() * (2 * random() - 1), subgradient, error: error() }] };
      };
      const open = () => openSession({ dimension: 3, lower: -9, upper: 9, objective: {} });
      const coarse = runToEnd(
        open(),
        noisy(() => 1e-3),
        ({ lowerBound = -1, best }) => expect(lowerBound <= 0 && best.value >= 0).toBe(true),
      );
      expect(coarse).toMatchObject({ status: "stalled", reason: "inexact_oracle" });
      expect(coarse.best.value - coarse.lowerBound).toBeLessThan(5e-3);
      const session = open();
      const gap = () => Math.min(1, (session.state.best?.value ?? 1) - (session.state.lowerBound ?? -1));
      expect(
        runToEnd(
          session,
          noisy(() => gap() / 20),
        ).status,
      ).toBe("optimal");
    }));

  it("reports evaluations that contradict convexity, and ends without a claim", () =>
    forSeeds(20, (random) => {
      const fault = pick(random, [
        ({ value, subgradient }) => ({ value, subgradient: subgradient.map((g) => -g) }),
        ({ value, subgradient }) => ({ value: value + random(), subgradient }),
        ({ value, subgradient }) => ({
          value: Math.sqrt(Math.sqrt(value)),
          subgradient: subgradient.map((g) => g / (4 * value ** 0.75)),
        }),
      ]);
      const target = vector(3, () => 4 * random());
      const end = runToEnd(openSession({ dimension: 3, lower: -9, upper: 9, objective: {} }), (y) => ({
        evaluations: [fault(squaredDistance(target)(y))],
      }));
      expect(end).toMatchObject({ status: "stalled", reason: "nonconvex", nonconvex: { component: 0 } });
      expect(end.lowerBound).toBeUndefined();
    }));
});
