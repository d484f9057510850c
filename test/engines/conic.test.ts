import { Matrix } from "ml-matrix";
import { describe, expect, it, onTestFinished } from "vitest";
import { matrixInequalities } from "../../oracles/index.js";
import { embed, solve } from "../../src/index.js";
import { expectProved } from "../support/check.js";
import { dot, expectClose, forSeeds, integer, pick, randomMatrix, unit, vector } from "../support/numbers.js";
import { randomInequality, randomSemidefinite } from "../support/problems.js";

const variable = (n, j) => ({ a: unit(n, j) });
const diagonal = (...entries) => Matrix.diag(entries).to2DArray();
const swap = [
  [0, 1, 0],
  [1, 0, 0],
  [0, 0, 0],
];

async function proved(problem) {
  const solution = await solve(problem);
  expectProved(problem, solution);
  return solution;
}

describe("conic programs", () => {
  it("are solved with a proof, in any mix of cones, rows, equalities, free variables and a quadratic term", () =>
    forSeeds(150, async (random) => {
      const n = integer(random, 1, 8);
      const cone = (size) => ({
        rotated: size > 1 && random() < 0.5,
        entries: randomMatrix(random, size, n).map((a, i) => ({ a, constant: i === 0 ? 2 : i === 1 ? 0.5 : 0 })),
      });
      const ball = { entries: [{ constant: 10 }, ...vector(n, (j) => variable(n, j))] };
      const problem = {
        objective: {
          linear: vector(n, () => random() - 0.5),
          ...(random() < 0.2 && { quadratic: randomSemidefinite(random, n, 2) }),
        },
        lower: vector(n, () => pick(random, [null, null, -1])),
        rows: [
          ...randomMatrix(random, integer(random, 0, 3), n).map((a) => ({ a, upper: 1 })),
          ...randomMatrix(random, integer(random, 0, n >> 1), n).map((a) => ({ a, lower: 0, upper: 0 })),
        ],
        cones: [ball, ...vector(integer(random, 0, 3), () => cone(pick(random, [1, 2, 3, 5, 6, 30])))],
        matrixInequalities: vector(integer(random, 0, 3), () =>
          randomInequality(random, n, pick(random, [1, 3, 4, 9, 26])),
        ),
      };
      const { status, dimacs } = await proved(problem);
      expect(status).toBe("optimal");
      expect(Math.max(...dimacs.map(Math.abs))).toBeLessThan(1e-6);
    }));

  it("are solved with a proof when dense terms of full rank stand beside sparse ones and a smaller block", () =>
    forSeeds(5, async (random) => {
      const order = integer(random, 30, 60);
      const sparse = vector(order, (j) => ({ variable: j + 2, matrix: { row: [j], column: [j], value: [1] } }));
      const dense = randomInequality(random, 2, order);
      const problem = {
        objective: { linear: vector(order + 2, (j) => (j < 2 ? random() - 0.5 : 1)) },
        lower: -100,
        upper: 100,
        matrixInequalities: [{ ...dense, terms: [...dense.terms, ...sparse] }, randomInequality(random, 2, 9)],
      };
      expect((await proved(problem)).status).toBe("optimal");
    }));

  it("prove infeasibility and unboundedness", () =>
    forSeeds(60, async (random) => {
      const n = integer(random, 1, 5);
      const inequality = randomInequality(random, n, pick(random, [3, 7]));
      const order = inequality.constant.length;
      const linear = vector(n, () => random() - 0.5);
      // F(x) ⪰ 0 and −F(x) − I ⪰ 0 cannot both hold.
      const opposite = {
        constant: Matrix.eye(order).mul(-2).to2DArray(),
        terms: inequality.terms.map((term) => ({ ...term, matrix: new Matrix(term.matrix).neg().to2DArray() })),
      };
      expect((await proved({ objective: { linear }, matrixInequalities: [inequality, opposite] })).status).toBe(
        "infeasible",
      );
      const growing = { ...inequality, terms: [...inequality.terms, { variable: n, matrix: inequality.constant }] };
      expect((await proved({ objective: { linear: [...linear, -1] }, matrixInequalities: [growing] })).status).toBe(
        "unbounded",
      );
      const ball = { entries: [{ constant: 1 }, ...vector(n, (j) => variable(n, j))] };
      expect(
        (
          await proved({
            objective: { linear },
            cones: [ball],
            rows: [{ a: linear, lower: 1.01 * Math.hypot(...linear) }],
          })
        ).status,
      ).toBe("infeasible");
      expect(
        (
          await proved({
            objective: { linear: [-1, ...linear] },
            cones: [{ entries: vector(n + 1, (j) => variable(n + 1, j)) }],
          })
        ).status,
      ).toBe("unbounded");
    }));

  it.each([
    [
      "dependent constraints",
      [1, 2],
      [
        { variable: 0, matrix: swap },
        { variable: 1, matrix: swap },
        { variable: 1, matrix: swap },
      ],
      "optimal",
      -1,
    ],
    [
      "dependent constraints whose costs disagree",
      [1, 2],
      [
        { variable: 0, matrix: swap },
        { variable: 1, matrix: swap },
      ],
      "unbounded",
      null,
    ],
    [
      "an empty constraint",
      [1, 0],
      [
        { variable: 0, matrix: swap },
        { variable: 1, matrix: diagonal(0, 0, 0) },
      ],
      "optimal",
      -1,
    ],
    ["an empty constraint with a cost", [1, 1], [{ variable: 0, matrix: swap }], "unbounded", null],
    ["no constraints", [], [], "optimal", 0],
  ])("may have %s", async (_, linear, terms, status, objective) => {
    const solution = await proved({
      objective: { linear },
      matrixInequalities: [{ constant: diagonal(1, 1, 1), terms }],
    });
    expect(solution.status).toBe(status);
    expectClose(solution.objective ?? 0, objective ?? 0, 1e-7);
  });

  it("refute a constant matrix that is not semidefinite", async () => {
    expect(
      (await proved({ dimension: 0, matrixInequalities: [{ constant: diagonal(1, -1, 1), terms: [] }] })).status,
    ).toBe("infeasible");
  });

  it("claim nothing false where there is a duality gap", async () => {
    // Only x₀ = 0 is feasible, but the dual's value is −1.
    const matrixInequality = {
      constant: diagonal(0, 0, 1),
      terms: [
        {
          variable: 0,
          matrix: [
            [0, 1, 0],
            [1, 0, 0],
            [0, 0, 1],
          ],
        },
        { variable: 1, matrix: diagonal(0, 1, 0) },
      ],
    };
    const { status, objective } = await solve({
      objective: { linear: [1, 0] },
      matrixInequalities: [matrixInequality],
    });
    if (status === "optimal") expectClose(objective, 0, 1e-7);
    else expect(["inaccurate", "numerical_error", "iteration_limit"]).toContain(status);
  });

  it("take ml-matrix matrices and triplets, and return matrices", async () => {
    const terms = [{ variable: 0, matrix: { row: [0, 1, 2], column: [0, 1, 2], value: [1, 1, 1] } }];
    const { objective, matrixValues, matrixDuals } = await solve({
      objective: { linear: [1] },
      matrixInequalities: [{ constant: new Matrix(swap).mul(3), terms }],
    });
    expectClose([objective, ...matrixValues[0][0], ...matrixDuals[0][0]], [3, 3, 3, 0, 0.5, -0.5, 0], 1e-6);
  });

  it("take thousands of small blocks, and a cone of thousands of entries", async () => {
    const n = 3000;
    const cell = (i, j, value) => ({ row: [i], column: [j], value: [value] });
    const blocks = vector(n, (j) => ({
      order: 2,
      constant: [
        [0, 1],
        [1, 2],
      ],
      terms: [{ variable: j, matrix: cell(0, 0, 1) }],
    }));
    expectClose(
      (await solve({ objective: { linear: vector(n, () => 1) }, matrixInequalities: blocks })).objective,
      n / 2,
      1e-7,
    );
    const linear = vector(n, (j) => Math.sin(j));
    const ball = { entries: [{ constant: 1 }, ...vector(n, (j) => ({ a: { index: [j], value: [1] } }))] };
    expectClose(
      (await solve({ objective: { linear }, cones: [ball] })).objective,
      -Math.sqrt(dot(linear, linear)),
      1e-7,
    );
  });

  it("are refused at once, with the estimate, if they cannot fit", async () => {
    await expect(solve({ dimension: 1, matrixInequalities: [{ order: 100_000, terms: [] }] })).rejects.toMatchObject({
      kind: "limit_exceeded",
      message: expect.stringMatching(/[\d,]+ MiB/),
    });
  });

  it("agree with the streaming oracle", async () => {
    const client = await embed();
    onTestFinished(() => client.close());
    await forSeeds(12, async (random) => {
      const n = integer(random, 1, 5);
      const problem = {
        objective: { linear: vector(n, () => random() - 0.5) },
        lower: -5,
        upper: 5,
        matrixInequalities: [randomInequality(random, n, 4), randomInequality(random, n, 6)],
      };
      const { spec, oracle } = matrixInequalities(problem, { optimize: true });
      expectClose((await client.findPoint(spec, oracle)).best.value, (await solve(problem)).objective, 1.2e-6);
    });
  });
});
