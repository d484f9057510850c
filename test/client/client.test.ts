import { once } from "node:events";
import { createServer, connect as dialTcp } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { Matrix } from "ml-matrix";
import { lastValueFrom, toArray } from "rxjs";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { connect, embed } from "../../src/index.js";
import { expectClose } from "../support/numbers.js";
import { testClient, testServer } from "../support/servers.js";

const square = { dimension: 2, lower: -10, upper: 10 };
const nearTarget = ([x, y]) => (Math.hypot(x - 3, y - 4) < 1e-4 ? undefined : { a: [x - 3, y - 4] });

async function embedded() {
  const client = await embed();
  onTestFinished(() => client.close());
  return client;
}

/** An address whose new connections go to `target.port`. A chunk from the server that `isLost` ends its connection. */
async function relay(target, isLost = () => false) {
  const proxy = createServer((near) => {
    const far = dialTcp(Number(target.port), "127.0.0.1");
    for (const socket of [near, far]) socket.on("error", () => {}).on("close", () => [near.destroy(), far.destroy()]);
    near.pipe(far);
    far.on("data", (chunk) => (isLost() ? far.destroy() : near.write(chunk)));
  }).listen(0, "127.0.0.1");
  await once(proxy, "listening");
  onTestFinished(() => void proxy.close());
  return `ws://127.0.0.1:${proxy.address().port}`;
}

describe.each([
  ["over a socket", async () => testClient((await testServer()).url)],
  ["in process", embedded],
])("the client %s", (_, start) => {
  it("finds a point with an async oracle of central cuts, and cleans up", async () => {
    const client = await start();
    const { status, best } = await client.findPoint(square, async (point) => nearTarget(point));
    expect(status).toBe("feasible");
    expectClose(best.point, [3, 4], 1e-4);
    expect(await client.sessions()).toEqual([]);
  });

  it("minimises a function, and says when the function returns too little", async () => {
    const client = await start();
    const end = await client.minimize(square, ([x, y]) => ({
      value: Math.abs(x - 1) + y * y,
      subgradient: Float64Array.of(Math.sign(x - 1), 2 * y),
    }));
    expect(end.status).toBe("optimal");
    expectClose(end.best.value, 0, 1e-6);
    await expect(client.minimize(square, () => undefined)).rejects.toThrow("subgradient");
  });

  it("takes ml-matrix matrices, and infinities as absent bounds, but not NaN", async () => {
    const session = await (await start()).open("m", { ...square, lower: Matrix.columnVector([0, 0]) });
    await session.cut({
      A: new Matrix([
        [1, 0],
        [0, 1],
      ]),
      lower: [1, -Infinity],
      upper: 2,
    });
    await session.cut({ a: Matrix.rowVector([1, 1]), upper: 3 });
    expect((await session.polytope()).rows).toEqual([
      { a: [1, 0], lower: 1, upper: 2 },
      { a: [0, 1], upper: 2 },
      { a: [1, 1], upper: 3 },
    ]);
    await expect(session.cut({ a: [1, 1], lower: Number.NaN, upper: 1 })).rejects.toThrow("cuts[0].lower");
  });

  it("runs named oracles and their replicas to one verdict, which a subscriber sees", async () => {
    const client = await start();
    const session = await client.open("n", { ...square, oracles: ["disc", "right"] });
    const seen = lastValueFrom(session.states.pipe(toArray()));
    const right = ([x]) => sleep(1, x > 3 ? null : { a: [1, 0], lower: 3 });
    const runs = [
      ["disc", nearTarget],
      ["disc", nearTarget],
      ["right", right],
    ];
    const ends = await Promise.all(
      runs.map(async ([oracle, answer]) => (await client.open("n")).runOracle(answer, { oracle })),
    );
    expect(ends.map(({ status }) => status)).toEqual(["feasible", "feasible", "feasible"]);
    expect(ends[0].best.point[0]).toBeGreaterThan(3);
    await session.delete();
    expect((await seen).at(-1).status).toBe("feasible");
  });

  it("stops an oracle on request, on its own error, and when its cuts remove nothing", async () => {
    const client = await start();
    expect((await client.findPoint(square, nearTarget, { maxCalls: 3 })).version).toBe(3);
    const stop = new AbortController();
    await expect(
      client.findPoint(square, nearTarget, { signal: stop.signal, onState: () => stop.abort() }),
    ).rejects.toThrow("aborted");
    await expect(client.findPoint(square, () => Promise.reject(new Error("broken")))).rejects.toThrow("broken");
    await expect(client.findPoint(square, () => ({ a: [1, 0], upper: 1e6 }))).rejects.toThrow("check their signs");
  });

  it("answers about a version that the session has long forgotten", async () => {
    const session = await (await start()).open("slow", square);
    const asked = session.state;
    for (let k = 0; k < 600; k++) await session.cut({ a: [1, 0], upper: 1e6 });
    expect((await session.answer(asked)).status).toBe("feasible");
  });
});

describe("the client on a bad network", () => {
  it("reconnects, resubscribes and retries without counting a cut twice", async () => {
    const { port } = new URL((await testServer()).url);
    let chunks = 0;
    // Every seventh chunk from the server is lost, along with its connection.
    const url = await relay({ port }, () => ++chunks % 7 === 0);
    const onConnectionChange = vi.fn();
    const client = await testClient(url, { onConnectionChange });
    const oracle = vi.fn(nearTarget);
    const end = await (await client.open("r", square)).runOracle(oracle);
    expect(end).toMatchObject({ status: "feasible", cuts: { received: oracle.mock.calls.length - 1 } });
    expect(onConnectionChange.mock.calls.length).toBeGreaterThan(4);
  });

  it("follows a session that a server without a store has begun anew", async () => {
    const [first, second] = [await testServer(), await testServer()];
    const target = { port: new URL(first.url).port };
    const session = await (await testClient(await relay(target))).open("s", square);
    await session.cut({ a: [1, 0] });
    const versions = [];
    session.states.subscribe({ next: ({ version }) => versions.push(version), error: () => {} });
    await vi.waitUntil(() => versions.length > 0);
    await (await testClient(second.url)).open("s", square);
    target.port = new URL(second.url).port;
    await first.close();
    await vi.waitFor(() => expect(versions).toEqual([1, 0]), 10_000);
    expect((await session.runOracle(nearTarget)).status).toBe("feasible");
  });

  it("says so when no server answers, at the start or later", async () => {
    const server = await testServer();
    const client = await testClient(server.url, { retrySeconds: 0.2 });
    await server.close();
    await expect(client.sessions()).rejects.toMatchObject({ kind: "connection_failed" });
    await expect(connect(server.url)).rejects.toThrow("no server answers");
  });
});

describe.each([
  ["over a socket", async () => testClient((await testServer()).url)],
  ["in this process", embedded],
])("the end of a wait, %s", (_, newClient) => {
  it.each([
    ["connection_failed", (client) => client.close()],
    ["session_not_found", (_client, session) => session.delete()],
  ])("is %s for an oracle", async (kind, end) => {
    const client = await newClient();
    const session = await client.open("s", { ...square, oracles: ["here", "absent"] });
    const running = session.runOracle(() => undefined, { oracle: "here", onState: () => end(client, session) });
    await expect(running).rejects.toMatchObject({ kind });
  });

  it("completes a job's progress, whether the job is solved, fails or had ended", async () => {
    const client = await newClient();
    const reportsOf = (job) => lastValueFrom(job.progress.pipe(toArray()));
    const job = await client.submit({ objective: { linear: [1, 1] }, lower: 0, rows: [{ a: [1, 2], lower: 2 }] });
    expect((await reportsOf(job)).length).toBeGreaterThan(0);
    expect(await reportsOf(job)).toEqual([]);
    expect((await job.wait()).status).toBe("optimal");
    const failing = await client.submit({ text: "nonsense" });
    expect(await reportsOf(failing)).toEqual([]);
    await expect(failing.wait()).rejects.toMatchObject({ kind: "invalid_problem" });
  });
});
