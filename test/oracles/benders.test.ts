import { expect, it } from "vitest";
import { benders } from "../../oracles/index.js";
import { solveWithHighs } from "../support/highs.js";
import { expectClose, forSeeds, randomMatrix, vector } from "../support/numbers.js";
import { testClient, testServer } from "../support/servers.js";

it("Benders decomposition on the server's LP engine agrees with the extensive form", async () => {
  const client = await testClient((await testServer()).url);
  let feasibilityCuts = 0;
  await forSeeds(4, async (random) => {
    const [n, count] = [3, 4];
    const first = {
      objective: { linear: vector(n, () => 1 + random()) },
      lower: 0,
      upper: 20,
      rows: [{ a: [1, 1, 1], upper: 45 }],
    };
    // Capacity x limits production y, which has to meet demand.
    const scenarios = vector(count, () => ({
      probability: 1 / count,
      objective: { linear: vector(n, () => 6 * random()) },
      lower: 0,
      rows: [
        ...vector(n, (j) => ({ a: vector(n, (k) => Number(j === k)), upper: 0 })),
        ...randomMatrix(random, 2, n).map((a) => ({ a: a.map((v) => 1.5 + v), lower: 10 + 10 * random() })),
      ],
      technology: { row: [0, 1, 2], column: [0, 1, 2], value: [-1, -1, -1] },
    }));
    const placed = (a, block) => vector(n * (count + 1), (j) => (Math.floor(j / n) === block ? a[j % n] : 0));
    const extensive = solveWithHighs({
      dimension: n * (count + 1),
      objective: {
        linear: [
          ...first.objective.linear,
          ...scenarios.flatMap(({ objective }) => objective.linear.map((c) => c / count)),
        ],
      },
      lower: 0,
      upper: vector(n * (count + 1), (j) => (j < n ? 20 : null)),
      rows: [
        { a: placed([1, 1, 1], 0), upper: 45 },
        ...scenarios.flatMap(({ rows }, s) =>
          rows.map((row, i) => ({ ...row, a: placed(row.a, s + 1).map((v, j) => v - Number(i < n && j === i)) })),
        ),
      ],
    });
    const { spec, oracle } = benders({ first, scenarios }, (problem) => client.solve(problem));
    const end = await client.minimize(spec, async (x, state) => {
      const reply = await oracle(x, state);
      feasibilityCuts += reply.filter(({ tag }) => /^scenario/.test(tag)).length;
      return reply;
    });
    expect(end.status).toBe("optimal");
    expectClose(end.best.value, extensive.objective, 1.1e-6);
  });
  expect(feasibilityCuts).toBeGreaterThan(0);
  expect(await client.jobs()).toEqual([]);
});
