import { EigenvalueDecomposition, LuDecomposition, Matrix } from "ml-matrix";
import { describe, expect, it } from "vitest";
import { solve } from "../../src/index.js";
import { expectFeasible, expectProved } from "../support/check.js";
import {
  dot,
  expectClose,
  forSeeds,
  integer,
  newtonDecrement,
  pick,
  randomMatrix,
  seededRandom,
  unit,
  vector,
} from "../support/numbers.js";
import { randomSymmetric } from "../support/problems.js";

const leastEigenvalue = (matrix) => Math.min(...new EigenvalueDecomposition(new Matrix(matrix)).realEigenvalues);
const valueAt = ({ linear, quadratic }, x) =>
  dot(linear, x) +
  dot(
    x,
    quadratic.map((row) => dot(row, x)),
  ) /
    2;
const randomObjective = (random, n) => ({
  linear: vector(n, () => random() - 0.5),
  quadratic: randomSymmetric(random, n),
});

describe("a quadratic over a ball", () => {
  it("meets the conditions for a global minimum", () =>
    forSeeds(100, async (random) => {
      const n = integer(random, 1, 8);
      const [objective, radius] = [randomObjective(random, n), 10 ** integer(random, -2, 2)];
      const { status, x, multipliers } = await solve({ kind: "ball", objective, radius });
      const shifted = new Matrix(objective.quadratic).add(Matrix.eye(n).mul(multipliers[0]));
      expect(status).toBe("optimal");
      expectClose(
        [...shifted.mmul(Matrix.columnVector(x)).to1DArray(), multipliers[0] * (Math.hypot(...x) - radius)],
        [...objective.linear.map((c) => -c), 0],
      );
      expect(leastEigenvalue(shifted)).toBeGreaterThan(-1e-9);
    }));

  it.each([0, 1e-14, 1e-9])("handles the hard case, with a slope of %d along the lowest eigenvector", async (slope) => {
    const { status, objective, x } = await solve({
      kind: "ball",
      center: [0, 0],
      radius: 2,
      objective: {
        linear: [slope, 3],
        quadratic: [
          [-1, 0],
          [0, 2],
        ],
      },
    });
    expect(status).toBe("optimal");
    expectClose([objective, Math.abs(x[0]), x[1]], [-3.5, Math.sqrt(3), -1], 1e-8);
  });
});

describe("an indefinite QP", () => {
  it("ends at one of the local minima that enumerating the box's faces finds", () =>
    forSeeds(60, async (random) => {
      const n = integer(random, 1, 4);
      const objective = randomObjective(random, n);
      objective.quadratic[0][0] = -1;
      const { linear, quadratic } = objective;
      const minima = vector(3 ** n, (face) => {
        const sides = vector(n, (j) => (Math.floor(face / 3 ** j) % 3) - 1);
        const free = sides.flatMap((side, j) => (side ? [] : [j]));
        if (free.length > 0 && leastEigenvalue(free.map((i) => free.map((j) => quadratic[i][j]))) <= 0) return [];
        const system = new LuDecomposition(new Matrix(sides.map((side, j) => (side ? unit(n, j) : quadratic[j]))));
        const x = system.solve(Matrix.columnVector(sides.map((side, j) => side || -linear[j]))).to1DArray();
        return x.every((entry, j) => Math.abs(entry) <= 1 + 1e-12 && sides[j] * (linear[j] + dot(quadratic[j], x)) <= 0)
          ? [x]
          : [];
      }).flat();
      const { status, x } = await solve({ objective, lower: -1, upper: 1 }, { nonconvex: true });
      expect(status).toBe("kkt_point");
      expect(Math.min(...minima.map((minimum) => Math.hypot(...minimum.map((entry, j) => entry - x[j]))))).toBeLessThan(
        1e-4,
      );
    }));

  it("meets the first-order conditions under rows and equalities, stated or implied", () =>
    forSeeds(30, async (random) => {
      const rows = [
        { a: [1, 1, 1, 1, 1], lower: 1, upper: 1 },
        { a: [1, -1, 0, 0, 0], lower: 0 },
        { a: [2, -2, 0, 0, 0], upper: random() < 0.5 ? 0 : 1 },
      ];
      const problem = {
        objective: { ...randomObjective(random, 5), sense: pick(random, ["minimize", "maximize"]) },
        lower: 0,
        rows,
      };
      const solution = await solve(problem, { nonconvex: true });
      expect(solution.status).toBe("kkt_point");
      expectProved(problem, { ...solution, status: "optimal" });
    }));

  it("leaves a saddle point, and proves infeasibility and unboundedness", async () => {
    const saddle = {
      objective: {
        quadratic: [
          [1, 0],
          [0, -1],
        ],
      },
    };
    expectClose((await solve({ ...saddle, lower: -1, upper: 1 }, { nonconvex: true })).objective, -0.5, 1e-7);
    expect((await solve({ ...saddle, lower: 0, rows: [{ a: [1, 1], upper: -1 }] }, { nonconvex: true })).status).toBe(
      "infeasible",
    );
    const { status, certificate } = await solve({ ...saddle, lower: 0 }, { nonconvex: true });
    expect(status).toBe("unbounded");
    expectFeasible({ lower: 0 }, certificate.ray, 0, 0);
    expect(certificate.ray[1]).toBeGreaterThan(certificate.ray[0]);
  });
});

describe("the semidefinite relaxation", () => {
  const signs = (n) => vector(2 ** n, (choice) => vector(n, (j) => ((choice >> j) & 1 ? 1 : -1)));

  it("brackets the largest cut, within Goemans and Williamson's ratio, the same for the same seed", () =>
    forSeeds(10, async (random) => {
      const weights = randomSymmetric(random, 9).map((row, i) =>
        row.map((entry, j) => (i === j ? 0 : Math.max(0, entry))),
      );
      const cutOf = (x) =>
        weights.reduce(
          (sum, row, i) =>
            sum +
            dot(
              row,
              x.map((side) => (1 - side * x[i]) / 4),
            ),
          0,
        );
      const largest = Math.max(...signs(9).map(cutOf));
      const { status, objective, bound, x } = await solve({ kind: "max-cut", weights }, { seed: 7 });
      expectClose(objective, cutOf(x));
      expect(
        0.878 * bound <= objective &&
          largest <= bound + 1e-12 &&
          (status === "approximate" || objective > largest - 1e-5),
      ).toBe(true);
      expect((await solve({ kind: "max-cut", weights }, { seed: 7 })).x).toEqual(x);
    }));

  it("is not made optimal by small units or a large constant", async () => {
    const cycle = (weight) => ({ row: [0, 1, 2, 3, 4], column: [1, 2, 3, 4, 0], value: vector(5, () => weight) });
    const [plain, small] = [
      await solve({ kind: "max-cut", weights: cycle(1) }),
      await solve({ kind: "max-cut", weights: cycle(1e-9) }),
    ];
    expect(small.status).toBe("approximate");
    expectClose(small.bound * 1e9, plain.bound, 1e-6);
    expect((await solve({ kind: "max-cut", weights: { row: [0], column: [1], value: [1e-9] } })).status).toBe(
      "optimal",
    );
    const objective = { constant: 1e9, quadratic: cycle(1).row.map((i) => vector(5, (j) => Number(i !== j))) };
    expect((await solve({ kind: "relaxation", objective })).status).toBe("approximate");
  });

  it.each(["signs", "box"])("refutes squares that no point of the %s meets", async (domain) => {
    const squares = [
      { a: [1, 1], value: 1.5 },
      { a: [1, -1], value: 0.9 },
    ];
    const { status, certificate } = await solve({ kind: "relaxation", objective: { linear: [1, 1] }, domain, squares });
    const mixed = (entry) => dot(certificate.rowDuals, squares.map(entry));
    const slopes = [0, 1].map((j) => mixed(({ a }) => a[j]));
    const most = slopes.reduce((total, slope) => total + (domain === "box" ? Math.max(0, slope) : slope), 0);
    expect(status).toBe("infeasible");
    expect(mixed(({ value }) => value)).toBeGreaterThan(most);
  });

  it("takes a linear term, a box and equalities in the squares", () =>
    forSeeds(10, async (random) => {
      const objective = randomObjective(random, 6);
      expect((await solve({ kind: "relaxation", objective })).bound).toBeLessThanOrEqual(
        Math.min(...signs(6).map((x) => valueAt(objective, x))) + 1e-12,
      );
      const {
        x,
        bound,
        objective: value,
      } = await solve({ kind: "relaxation", objective, domain: "box", squares: [{ a: vector(6, () => 1), value: 2 }] });
      expectClose([dot(x, x), value], [2, valueAt(objective, x)], 1e-6);
      expect(bound).toBeLessThanOrEqual(value + 1e-6);
    }));
});

describe("the growth factor", () => {
  const STEPS = 1_000_000n;

  /** Whether the factor steps/STEPS can be had, in exact arithmetic: each good cuts the cone of intensities in turn. */
  function isAttained(inputs, outputs, steps) {
    let rays = inputs[0].map((_, j) => inputs.map((row, i) => STEPS * BigInt(outputs[i][j]) - steps * BigInt(row[j])));
    for (const i of inputs.keys()) {
      const [kept, lost] = [rays.filter((ray) => ray[i] >= 0n), rays.filter((ray) => ray[i] < 0n)];
      if (i === inputs.length - 1) return kept.length > 0;
      rays = [...kept, ...kept.flatMap((p) => lost.map((q) => p.map((entry, k) => p[i] * q[k] - q[i] * entry)))];
    }
  }

  it("is what exact arithmetic finds, in reducible economies too", () =>
    forSeeds(40, async (random) => {
      const [goods, processes, density] = [integer(random, 1, 5), integer(random, 1, 5), pick(random, [1, 0.4])];
      const amounts = () =>
        vector(goods, () => vector(processes, () => (random() < density ? integer(random, 1, 9) : 0)));
      const [inputs, outputs] = [
        amounts().map((row, i) => row.map((amount, j) => amount + Number(i === j % goods))),
        amounts(),
      ];
      const surplus = (gamma) => inputs.map((row, i) => row.map((amount, j) => outputs[i][j] - gamma * amount));
      const { status, objective, x: intensities, prices } = await solve({ kind: "growth", inputs, outputs });
      expect(status).toBe("optimal");
      const steps = BigInt(Math.floor(objective * Number(STEPS)));
      expect([steps - 1n, steps + 5n].map((trial) => isAttained(inputs, outputs, trial))).toEqual([true, false]);
      expect(Math.min(...surplus(objective).map((row) => dot(row, intensities)))).toBeGreaterThan(-1e-12);
      if (density === 1)
        expect(
          Math.max(
            ...intensities.map((_, j) =>
              dot(
                surplus(objective).map((row) => row[j]),
                prices,
              ),
            ),
          ),
        ).toBeLessThan(1e-6);
    }));
});

describe.each(["dual", "primal", "affine-scaling", "primal-dual"])(
  "the analytic center by the %s procedure",
  (procedure) => {
    const random = seededRandom(4);
    const rows = randomMatrix(random, 30, 4).map((a) => ({ a, upper: 1 + random() }));

    it.each([[[0, 0, 0, 0]], [[500, -500, 3, 0]]])("is reached from %j", async (start) => {
      const measures = [];
      const { status, x } = await solve(
        { kind: "center", rows, start, procedure },
        { onProgress: ({ gap }) => measures.push(gap) },
      );
      expect(status).toBe("optimal");
      expect(newtonDecrement(x, rows)).toBeLessThan(1e-8);
      // Newton's measure squares once it is below 1.
      const close = measures.slice(measures.findLastIndex((measure) => measure > 0.5) + 1);
      if (procedure !== "affine-scaling")
        for (const [k, next] of close.slice(1).entries()) expect(next).toBeLessThanOrEqual(close[k] ** 2 + 1e-13);
    });

    it("respects equalities, and says when there is no center", async () => {
      const center = (polytope) => solve({ kind: "center", procedure, lower: 0, ...polytope });
      expectClose((await center({ rows: [{ a: [1, 2, 4], lower: 3, upper: 3 }] })).x, [1, 0.5, 0.25], 1e-8);
      expect((await center({ rows: [{ a: [1, 1], upper: -1 }] })).status).toBe("infeasible");
      expect((await center({ rows: [{ a: [1, -1], upper: 1 }] })).status).toBe("unbounded");
    });

    it.each([
      [{ lower: 0, upper: [1, null], start: [0.5, 1] }],
      [
        {
          rows: [
            { a: [1, -1], lower: -1, upper: 1 },
            { a: [1, 1], lower: 0 },
          ],
          start: [1, 1],
        },
      ],
    ])("is not found far out in the unbounded strip %j", async (strip) => {
      expect((await solve({ kind: "center", procedure, ...strip })).status).toBe("unbounded");
    });

    it.each([
      [{ lower: 0, upper: [1e-6, 1e18], start: [5e-7, 1e17] }, 5e17],
      [
        {
          rows: [
            { a: [1, -1], lower: -1, upper: 1 },
            { a: [1, 1], lower: 0, upper: 1e12 },
          ],
          start: [1, 1],
        },
        2.5e11,
      ],
    ])("is not claimed wrongly where the slacks differ by many orders, in %j", async (polytope, expected) => {
      const { status, x } = await solve({ kind: "center", procedure, ...polytope });
      if (status === "optimal") expectClose(x[1], expected, 1e-7);
      else expect(status).toBe("numerical_error");
    });
  },
);
