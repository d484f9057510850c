import { describe, expect, it } from "vitest";
import { cutToward, dot, forSeeds, newtonDecrement, pick, seededRandom, unit, vector } from "../support/numbers.js";
import { openSession } from "../support/sessions.js";
import { exactDecrement } from "./exact-decrement.js";

const boxRows = (lower, upper) => lower.map((_, j) => ({ a: unit(lower.length, j), lower: lower[j], upper: upper[j] }));

/** Cuts until precision gives out, and checks every state on the way. Returns how many there were. */
function closeIn({ lower, upper, equalities = [], decrement }, nextCut) {
  const session = openSession({
    dimension: lower.length,
    lower,
    upper,
    equalities,
    options: { prune: false, decrement },
  });
  const rows = boxRows(lower, upper);
  let states = 0;
  for (; session.state.status === "open" && states < 60; states++) {
    const { center, decrement: bound } = session.state;
    expect(exactDecrement(center, rows, equalities)).toBeLessThanOrEqual(bound + 1e-14);
    expect(bound).toBeLessThanOrEqual(decrement);
    rows.push(nextCut(center));
    session.cut(rows.at(-1));
  }
  expect(["open", "stalled"]).toContain(session.state.status);
  return states;
}

describe("the decrement", () => {
  it("allows for the rounding of eliminated coordinates", () =>
    forSeeds(20, (random) => {
      const middle = [pick(random, [0, 1e4]), ...vector(pick(random, [1, 2]), () => 0)];
      const target = middle.map((y) => y + random() - 0.5);
      const a = middle.map((_, j) => (j === 0 ? 1 : random() - 0.5));
      const spec = {
        lower: middle.map((y) => y - 1),
        upper: middle.map((y) => y + 1),
        equalities: [{ a, lower: dot(a, target), upper: dot(a, target) }],
        decrement: pick(random, [0.25, 1e-3]),
      };
      expect(closeIn(spec, (center) => cutToward(random, target, center, 0.3))).toBeGreaterThan(8);
    }));

  it("allows for the rounding of the gradient in a sliver around the origin", () =>
    forSeeds(40, (random) => {
      const normal = [random() - 0.5, random() - 0.5];
      const spec = { lower: [-1000, -1000], upper: [1000, 1000], decrement: pick(random, [0.25, 1e-3, 1e-8]) };
      const states = closeIn(spec, (center) => {
        const a = normal.map((entry) => (dot(normal, center) < 0 ? -entry : entry));
        return { a, upper: pick(random, [1, 0.5]) * dot(a, center) };
      });
      expect(states).toBeGreaterThan(8);
    }));

  it.each([
    ["uses", 1, true],
    ["overflows", 1e45, false],
    ["underflows", 1e-50, false],
  ])("stays a bound where a large matrix %s single precision", (_, size, single) => {
    const random = seededRandom(3);
    const m = 64;
    const target = vector(m, () => size * (random() - 0.5));
    const session = openSession({ dimension: m, lower: -size, upper: size, options: { prune: false } });
    const cuts = vector(4100, () => {
      const a = vector(m, () => random() - 0.5);
      return { a, upper: dot(a, target) + size * (0.1 + random()) };
    });
    session.cut(...cuts);
    const box = boxRows(
      vector(m, () => -size),
      vector(m, () => size),
    );
    for (let round = 1; round <= 60; round++) {
      const batch = vector(pick(random, [1, 1, 3]), () =>
        cutToward(random, target, session.state.center, pick(random, [0, 0, 0.5])),
      );
      cuts.push(...batch);
      const { status, center, decrement } = session.cut(...batch);
      expect(status).toBe("open");
      expect(batch.every(({ a, upper }) => dot(a, center) < upper)).toBe(true);
      if (round % 20 === 0) expect(newtonDecrement(center, [...box, ...cuts])).toBeLessThanOrEqual(decrement);
    }
    expect(session.core.polytope.barrier.system.singlePrecision).toBe(single);
  });
});
