import { seededRandom } from "../src/linalg/random.js";
import { dot, sum } from "../src/linalg/vector.js";
import { built } from "./built.js";
import { secondsOf, vector } from "./support.js";
import { cutKeeping, slabKeeping } from "./workloads.js";

const random = seededRandom(1);
const client = await built.embed({ sessionThreads: 0 });

/** Each returns the status that it ended with, which must be the one beside it. */
const cases: Record<string, [string, (size: number) => Promise<string>]> = {
  // 2m central cuts, at O(m²) each.
  dimension: [
    "open",
    async (m) => {
      const session = await client.open(`dimension-${m}`, { dimension: m, lower: 0, upper: 1 });
      const target = vector(m, () => 0.2 + 0.6 * random());
      for (let k = 0; k < 2 * m; k++) await session.cut([cutKeeping(target, session.state.center, random)]);
      return session.state.status;
    },
  ],
  // Noisy slabs in dimension 20, of which a bounded number matter.
  cuts: [
    "open",
    async (count) => {
      const session = await client.open(`cuts-${count}`, { dimension: 20, lower: -1, upper: 1 });
      const target = vector(20, () => 0);
      for (let k = 0; k < count; k += 50)
        await session.cut(Array.from({ length: 50 }, () => slabKeeping(target, random)));
      return session.state.status;
    },
  ],
  // A least-absolute-deviations fit in dimension 20, with one component for each observation.
  components: [
    "optimal",
    async (components) => {
      const data = Array.from({ length: components }, () => ({ a: vector(20, () => random() - 0.5), b: random() }));
      const session = await client.open(`components-${components}`, {
        dimension: 20,
        lower: -10,
        upper: 10,
        objective: { components },
      });
      const state = await session.runOracle((y) =>
        data.map(({ a, b }, component) => {
          const residual = dot(a, y) - b;
          return { component, value: Math.abs(residual), subgradient: a.map((entry) => Math.sign(residual) * entry) };
        }),
      );
      return state.status;
    },
  ],
  // A staircase LP: each row has ten entries within a window of forty columns, so the factor grows in proportion.
  nonzeros: [
    "optimal",
    async (nonzeros) => {
      const rows = Array.from({ length: nonzeros / 10 }, (_, i) => {
        const value = vector(10, () => random() - 0.3);
        return {
          a: { index: vector(10, (k) => 2 * i + 4 * k + Math.floor(4 * random())), value },
          lower: sum(value),
          upper: sum(value),
        };
      });
      return (await built.solve({ objective: { linear: vector(2 * rows.length + 40, random) }, lower: 0, rows }))
        .status;
    },
  ],
};

const [expected, run] = cases[process.argv[2]];
const size = Number(process.argv[3]);
const before = process.memoryUsage.rss();
await run(size / 10);
const seconds = await secondsOf(async () => {
  const status = await run(size);
  if (status !== expected) throw new Error(`${process.argv[2]} ended as ${status}`);
});
console.log(JSON.stringify([seconds, (1024 * process.resourceUsage().maxRSS - before) / 2 ** 20]));
await client.close();
