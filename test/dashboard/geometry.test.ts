import { describe, expect, it } from "vitest";
import { formatTick } from "../../clients/dashboard/format.js";
import { Frame } from "../../clients/dashboard/plane/frame.js";
import { dot, halfPlanesOf } from "../../clients/dashboard/plane/geometry.js";
import { sceneOf } from "../../clients/dashboard/plane/scene.js";
import { expectClose, seededRandom } from "../support/numbers.js";
import { testClient, testServer } from "../support/servers.js";

async function sceneAfter(spec, cuts) {
  const client = await testClient((await testServer()).url);
  const session = await client.open("s", { ...spec, options: { prune: false } });
  const state = await session.cut(cuts);
  const slice = await client.call("session.slice", { session: "s", coordinates: [0, 1] });
  return { session, slice, scene: sceneOf(slice, [], state) };
}

const extent = (points, axis) => Math.max(...points.map((p) => p[axis])) - Math.min(...points.map((p) => p[axis]));

describe("the picture's geometry", () => {
  it("draws the server's inner ellipsoid, inside every cut", async () => {
    const random = seededRandom(3);
    const cuts = Array.from({ length: 12 }, () => ({ a: [random() - 0.5, random() - 0.5], upper: 0.1 + random() }));
    const { session, slice, scene } = await sceneAfter({ dimension: 2, lower: -5, upper: 5 }, cuts);
    const [[xx, xy], [, yy]] = (await session.ellipsoids()).shape;
    expect(scene.ellipse.length).toBeGreaterThan(0);
    for (const [x, y] of scene.ellipse) {
      expectClose((yy * x * x - 2 * xy * x * y + xx * y * y) / (xx * yy - xy * xy), 1, 1e-5);
      for (const { normal, slack } of halfPlanesOf(slice)) expect(dot(normal, [x, y])).toBeLessThan(slack);
    }
  });

  it("keeps the shape of a tiny polytope in a huge box, and labels its axes apart", () => {
    const rows = [
      { a: [1, 1], lower: 2 - 1e-8, upper: 2 + 1e-8 },
      { a: [1, -1], lower: -1e-8, upper: 1e-8 },
    ];
    const slice = { version: 1, center: [1, 1], lower: [-1e9, -1e9], upper: [1e9, 1e9], rows };
    const { center, polygon } = sceneOf(slice, [], { status: "open" });
    expectClose([extent(polygon, 0) / 2e-8, extent(polygon, 1) / 2e-8], [1, 1], 1e-6);
    const ticks = new Frame(center, [600, 400], polygon, 0.3).ticks(0, 70);
    expect(ticks.length).toBeGreaterThan(2);
    expect(new Set(ticks.map(({ value, step }) => formatTick(value, step))).size).toBe(ticks.length);
  });

  it("shows the segment that an equality leaves", async () => {
    const spec = { dimension: 2, lower: 0, upper: 1, equalities: [{ a: [0.3, 0.7], lower: 0.3, upper: 0.3 }] };
    const { scene } = await sceneAfter(spec, [{ a: [1, 0], upper: 0.7 }]);
    expectClose([extent(scene.polygon, 0), extent(scene.polygon, 1)], [0.7, 0.3], 1e-9);
    expect(scene.ellipse).toEqual([]);
  });
});
