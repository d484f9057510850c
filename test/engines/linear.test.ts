import { describe, expect, it } from "vitest";
import { solve } from "../../src/index.js";
import { expectOptimalBasis, expectProved } from "../support/check.js";
import { solveWithHighs } from "../support/highs.js";
import {
  dot,
  expectClose,
  forSeeds,
  integer,
  pick,
  randomMatrix,
  seededRandom,
  unit,
  vector,
} from "../support/numbers.js";
import { randomLp, randomSemidefinite, slowLp } from "../support/problems.js";

/** Solves with and without presolve, and checks both answers. */
async function expectSolved(problem, status, objective = null) {
  for (const presolve of [true, false]) {
    const solution = await solve(problem, { presolve });
    expect(solution.status).toBe(status);
    expectProved(problem, solution);
    if (objective === null) expect(solution.objective).toBeNull();
    else expectClose(solution.objective, objective, 1e-7);
  }
}

const cover = { objective: { linear: [1, 2] }, lower: 0, rows: [{ a: [1, 1], lower: 1 }] };
const equality = (a, value) => ({ a, lower: value, upper: value });

describe("linear programs", () => {
  it("get the verdict and the optimum of HiGHS, with a proof, whether degenerate, infeasible or unbounded", async () => {
    const seen = new Set();
    await forSeeds(400, async (random) => {
      const problem = randomLp(random);
      const { status, objective } = solveWithHighs(problem);
      seen.add(status);
      await expectSolved(problem, status, objective);
    });
    expect(seen.size).toBe(3);
  });

  it("keep their verdict and optimum when rows and columns are scaled", () =>
    forSeeds(150, async (random) => {
      const problem = randomLp(random);
      const expected = await solve(problem);
      const scales = problem.lower.map(() => 10 ** integer(random, -4, 4));
      const times = (value, factor) => (value === null || value === undefined ? null : value * factor);
      const scaled = await solve({
        objective: { ...problem.objective, linear: problem.objective.linear.map((c, j) => c * scales[j]) },
        lower: problem.lower.map((bound, j) => times(bound, 1 / scales[j])),
        upper: problem.upper.map((bound, j) => times(bound, 1 / scales[j])),
        rows: problem.rows.map(({ a, lower, upper }) => {
          const factor = 10 ** integer(random, -4, 4);
          return {
            a: a.map((value, j) => value * scales[j] * factor),
            lower: times(lower, factor),
            upper: times(upper, factor),
          };
        }),
      });
      expect(scaled.status).toBe(expected.status);
      expectClose(scaled.objective ?? 0, expected.objective ?? 0, 1e-6);
    }));

  it("give an exact solution and an optimal basis on request", () =>
    forSeeds(200, async (random) => {
      const problem = randomLp(random);
      const [exact, vertex] = [await solve(problem, { exact: true }), await solve(problem, { basis: true })];
      if (exact.status !== "optimal") return;
      expect(exact.exact).toBe(true);
      expectProved(problem, exact, 1e-11);
      expectOptimalBasis(problem, vertex);
    }));

  it.each([
    ["no rows", { objective: { linear: [1, -1] }, lower: 2, upper: 5 }, "optimal", -3],
    ["no rows and no bounds", { objective: { linear: [1, 0] } }, "unbounded", null],
    ["no columns", { dimension: 0, objective: { constant: 7 }, rows: [{ a: [], upper: 1 }] }, "optimal", 7],
    ["no columns and a false row", { dimension: 0, rows: [{ a: [], lower: 1 }] }, "infeasible", null],
    ["the row 0 = 0", { ...cover, rows: [...cover.rows, equality([0, 0], 0)] }, "optimal", 1],
    ["the same equality twice", { ...cover, rows: [equality([1, 1], 1), equality([1, 1], 1)] }, "optimal", 1],
    [
      "the same equality with two values",
      { ...cover, rows: [equality([1, 1], 1), equality([1, 1], 1.001)] },
      "infeasible",
      null,
    ],
    ["an idle bound of 1e8", { ...cover, upper: 1e8 }, "optimal", 1],
    [
      "idle bounds of 1e19",
      {
        objective: { linear: [1, 2] },
        lower: -1e19,
        upper: 1e19,
        rows: [
          { a: [1, 1], lower: 1 },
          { a: [-1, 1], lower: -1 },
        ],
      },
      "optimal",
      1,
    ],
    ["a binding bound of 1e8", { ...cover, objective: { linear: [-1, 2] }, upper: 1e8 }, "optimal", -1e8],
    ["a bound of 1e20, which is none", { ...cover, objective: { linear: [-1, 2] }, upper: 1e20 }, "unbounded", null],
    ["a near-equality", { ...cover, rows: [{ a: [1, 1], lower: 1, upper: 1 + 1e-11 }] }, "optimal", 1],
    [
      "a near-equality from two rows",
      {
        ...cover,
        rows: [
          { a: [1, 1], lower: 1 },
          { a: [3, 3], upper: 3 + 1e-10 },
        ],
      },
      "optimal",
      1,
    ],
    [
      "shuffled and repeated entries",
      { ...cover, rows: [{ a: { index: [1, 0, 1, 0], value: [3, 0.5, -2, 0.5] }, lower: 1 }] },
      "optimal",
      1,
    ],
    [
      "neither a primal nor a dual solution",
      {
        objective: { linear: [-1, -1] },
        lower: 0,
        rows: [
          { a: [1, -1], lower: 1 },
          { a: [-1, 1], lower: 1 },
        ],
      },
      "infeasible",
      null,
    ],
    [
      "only huge solutions",
      {
        objective: { linear: unit(13, 12) },
        lower: [1, ...vector(12, () => null)],
        rows: vector(12, (k) => ({ a: { index: [k, k + 1], value: [-10, 1] }, lower: 0 })),
      },
      "optimal",
      1e12,
    ],
  ])("may have %s", (_, problem, status, objective) => expectSolved(problem, status, objective));

  it("stay infeasible whatever the objective", () =>
    forSeeds(30, async (random) => {
      const rows = [
        { a: [1, 1, 0, 0], lower: 1 },
        { a: [0, -1, 1, 0], lower: 1e-4 },
        { a: [1, 0, 1, 0], upper: 1 },
      ];
      await expectSolved(
        { objective: { linear: vector(4, () => (random() - 0.5) * 10 ** integer(random, -6, 9)) }, rows },
        "infeasible",
      );
    }));

  it("name crossed bounds", async () => {
    expect(await solve({ lower: [0, 2], upper: 1 })).toMatchObject({
      status: "infeasible",
      certificate: { crossed: { variable: 1 } },
    });
  });

  it("take dense columns, free variables and dependent rows together", async () => {
    const random = seededRandom(3);
    const [m, linking] = [600, randomMatrix(random, 600, 3)];
    const rows = linking.map((a, i) =>
      equality({ index: [0, 1, 2, 3 + i, 3 + m + i], value: [...a, 1, -1] }, dot(a, [1, 2, 3]) + (i % 5 ? 0 : 1)),
    );
    const problem = {
      objective: { linear: vector(3 + 2 * m, (j) => Number(j > 2)) },
      lower: vector(3 + 2 * m, (j) => (j > 2 ? 0 : null)),
      rows: [...rows, ...rows.slice(0, 50)],
    };
    const { x, objective } = await solve(problem, { presolve: false });
    expectClose([objective, ...x.slice(0, 3)], [m / 5, 1, 2, 3], 1e-7);
  });
});

describe("quadratic programs", () => {
  it("are solved or refuted with a proof, also with a semidefinite Q, and exactly on request", () =>
    forSeeds(200, async (random) => {
      const problem = randomLp(random);
      const sign = problem.objective.sense === "maximize" ? -1 : 1;
      const active = problem.lower.map(() => random() < 0.7);
      const quadratic = randomSemidefinite(random, problem.dimension, pick(random, [1, 3, 20]));
      problem.objective.quadratic = quadratic.map((row, i) =>
        row.map((value, j) => (active[i] && active[j] ? sign * value : 0)),
      );
      const solution = await solve(problem, { exact: random() < 0.3 });
      expectProved(problem, solution, solution.exact ? 1e-8 : 1e-6);
    }));

  it.each([
    [
      [
        [2, 1],
        [1, 2],
      ],
    ],
    [
      [
        [2, 1],
        [0, 2],
      ],
    ],
    [{ row: [1, 0, 1], column: [0, 0, 1], value: [1, 2, 2] }],
    [{ row: [1, 0, 1, 0, 0], column: [0, 0, 1, 1, 1], value: [1, 2, 2, 0.25, 0.75] }],
  ])("read Q from one triangle or both: %j", async (quadratic) => {
    expectClose((await solve({ objective: { linear: [-3, -3], quadratic } })).x, [1, 1], 1e-8);
  });
});

describe("solve", () => {
  it.each([
    [
      {
        objective: {
          quadratic: [
            [1, 2],
            [2, 1],
          ],
        },
        lower: 0,
        upper: 1,
      },
      {},
      /objective.quadratic: is not positive semidefinite/,
    ],
    [
      {
        objective: {
          quadratic: [
            [1, 2],
            [3, 9],
          ],
        },
      },
      {},
      /is not symmetric/,
    ],
    [cover, { tolerence: 1e-6 }, /options.tolerence: unknown field/],
    [{ ...cover, rows: [{ a: [1], lower: 1 }] }, {}, /rows\[0\].a: expected 2 entries/],
    [{ ...cover, names: ["p", "q"], integers: [1] }, {}, /"q" must be integer.*--relax/],
    [{ dimension: 2e9 }, {}, /needs at least [\d,]+ MiB/],
  ])("refuses %j with %j", (problem, options, message) => expect(solve(problem, options)).rejects.toThrow(message));

  it("reports progress, and stops on a signal or a limit with the point so far", async () => {
    const problem = slowLp(seededRandom(1), 300);
    const stop = new AbortController();
    const cancelled = await solve(problem, {
      signal: stop.signal,
      onProgress: ({ iteration }) => iteration === 2 && stop.abort(),
    });
    expect(cancelled).toMatchObject({ status: "cancelled", iterations: 2, x: { length: 600 } });
    expect(await solve(problem, { maxIterations: 3 })).toMatchObject({ status: "iteration_limit", iterations: 3 });
    expect((await solve(problem, { timeLimit: 0 })).status).toBe("time_limit");
  });
});
