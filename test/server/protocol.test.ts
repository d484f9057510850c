import { describe, expect, it, vi } from "vitest";
import { resultOf } from "../../src/protocol/methods.js";
import { cutToward, isInside, seededRandom, vector } from "../support/numbers.js";
import { rawClient, testServer } from "../support/servers.js";

const square = { session: "s", dimension: 2, lower: 0, upper: 1 };
const cut = { session: "s", cuts: [{ a: [1, 0], upper: 0.4 }] };

async function opened(spec = square, options = {}) {
  const { url } = await testServer(options);
  const client = await rawClient(url);
  return { url, ...client, first: await client.call("session.open", spec) };
}

describe("the wire", () => {
  it("tells two objectives apart by their constants", async () => {
    const { call, first } = await opened({ ...square, objective: { sense: "maximize" } });
    const reopen = (constant) => call("session.open", { ...square, objective: { sense: "maximize", constant } });
    expect(await reopen(0)).toEqual(first);
    await expect(reopen(1)).rejects.toMatchObject({ kind: "session_conflict" });
    await expect(reopen(1e101)).rejects.toMatchObject({ field: "objective.constant" });
  });

  it("opens, attaches, lists and deletes", async () => {
    const { call, first } = await opened();
    expect(await call("session.open", { session: "s" })).toEqual(first);
    expect(
      await call("session.open", { ...square, lower: [0, 0], oracles: ["default"], options: { prune: true } }),
    ).toEqual(first);
    await expect(call("session.open", { ...square, upper: 2 })).rejects.toMatchObject({ kind: "session_conflict" });
    expect(await call("session.list")).toEqual({
      sessions: [{ session: "s", status: "open", version: 0, dimension: 2, cuts: { received: 0 } }],
    });
    await call("session.delete", { session: "s" });
    for (const method of ["open", "get", "delete", "subscribe"])
      await expect(call(`session.${method}`, { session: "s" })).rejects.toMatchObject({ kind: "session_not_found" });
  });

  it("gives results that match their schemas", async () => {
    const { call } = await opened({ ...square, objective: {} });
    await call("session.answer", {
      session: "s",
      version: 0,
      evaluations: [{ value: 1, subgradient: [1, 1], tag: "t" }],
    });
    await call("session.cut", { session: "s", cuts: [{ a: [1, 0], upper: 0.9 }] });
    for (const name of [
      "get",
      "multipliers",
      "ellipsoids",
      "ranges",
      "polytope",
      "slice",
      "history",
      "oracles",
      "export",
    ]) {
      const result = await call(`session.${name}`, { session: "s", ...(name === "slice" && { coordinates: [1, 0] }) });
      expect(resultOf[`session.${name}`].parse(result)).toEqual(result);
    }
  });

  it.each([
    ["session.cut", { ...cut, cuts: [{ a: [1, 0], uper: 1 }] }, "cuts[0].uper"],
    ["session.cut", { ...cut, cuts: [{ a: [1, "2"], upper: 1 }] }, "cuts[0].a[1]"],
    ["session.cut", { ...cut, cuts: [...cut.cuts, { a: [1, 0], lower: null }] }, "cuts[1]"],
    ["session.cut", { ...cut, cuts: [{ a: [1, 0], lower: 2, upper: 1 }] }, "cuts[0]"],
    ["session.cut", { ...cut, cuts: [{ a: { index: [2], value: [1] }, upper: 1 }] }, "cuts[0].a.index[0]"],
    ["session.cut", { ...cut, cuts: [{ a: { index: [0, 0], value: [1e308, 1e308] }, upper: 1 }] }, "cuts[0].a"],
    ["session.answer", { ...cut, version: 0, oracle: "other" }, "oracle"],
    ["session.answer", { ...cut, version: 0, evaluations: [{ value: 1, subgradient: [0, 0] }] }, "evaluations"],
    ["session.open", { session: "t", dimension: 2, lower: 0 }, "upper"],
    ["session.open", { ...square, session: "t", lower: [0, 2] }, "lower[1]"],
    ["session.open", { ...square, session: "t", start: [0, 2] }, "start[1]"],
    ["session.open", { ...square, session: "t", options: { prun: false } }, "options.prun"],
  ])("refuses %s with %j by naming %s, and changes nothing", async (method, params, field) => {
    const { call, first } = await opened();
    await expect(call(method, params)).rejects.toMatchObject({ field, message: expect.stringContaining(field) });
    expect(await call("session.get", { session: "s" })).toEqual(first);
    expect((await call("session.list")).sessions).toHaveLength(1);
  });

  it("speaks JSON-RPC: errors for malformed messages, batches and notifications", async () => {
    const { socket, messages, call } = await opened();
    const request = (method, params, id) => ({ jsonrpc: "2.0", method, params, id });
    for (const text of [
      "{",
      "[]",
      "7",
      '{"id":"a","method":"session.list"}',
      JSON.stringify(request("toString", {}, "b")),
    ])
      socket.send(text);
    socket.send(Buffer.from("{}"));
    socket.send(JSON.stringify([request("session.cut", cut), request("session.get", { session: "s" }, "c")]));
    await vi.waitUntil(() => messages.length === 8);
    expect(messages.flatMap(({ error }) => error?.code ?? []).sort()).toEqual([
      -32600, -32600, -32600, -32600, -32601, -32700,
    ]);
    expect(messages.find(Array.isArray)).toMatchObject([{ id: "c", result: { cuts: { received: 1 } } }]);
    expect((await call("session.get", { session: "s" })).version).toBe(1);
  });

  it.each([3, 300])("keeps pipelined requests in order and merges their cuts, in dimension %i", async (dimension) => {
    const { call } = await rawClient((await testServer()).url);
    const random = seededRandom(1);
    const target = vector(dimension, random);
    const cuts = vector(200, () =>
      cutToward(
        random,
        target,
        vector(dimension, () => 0.5),
      ),
    );
    const [, ...states] = await Promise.all([
      call("session.open", { ...square, dimension }),
      ...cuts.map((row) => call("session.cut", { session: "s", cuts: [row] })),
    ]);
    for (const [k, { center, cuts: counts }] of states.entries())
      expect(counts.received > k && isInside(center, cuts[k])).toBe(true);
    expect(states.at(-1).version).toBeLessThan(100);
  });

  it("sends subscribers the reply first, then rising versions, then the deletion", async () => {
    const { url, call } = await opened();
    const watcher = await rawClient(url);
    const writing = (async () => {
      for (let k = 0; k < 50; k++) await call("session.cut", cut);
    })();
    const { version } = await watcher.call("session.subscribe", { session: "s" });
    await writing;
    const last = await call("session.cut", cut);
    await call("session.delete", { session: "s" });
    await vi.waitUntil(() => watcher.notified("session.deleted").length === 1);
    const versions = [version, ...watcher.updates().map((state) => state.version)];
    expect(watcher.messages[0].id).toBe(1);
    expect(versions).toEqual([...new Set(versions)].sort((p, q) => p - q));
    expect(watcher.updates().at(-1)).toEqual(last);
  });

  it("holds nobody back for a subscriber that never reads, and gives it the last state in the end", async () => {
    const { url, call } = await opened({
      ...square,
      dimension: 250,
      start: vector(250, (j) => 1 / (3 + j)),
      upper: Math.PI,
    });
    const slow = await rawClient(url);
    await slow.call("session.subscribe", { session: "s" });
    slow.socket.pause();
    let state = { version: 0 };
    for (let k = 0; k < 4000; k++)
      state = await call("session.cut", { session: "s", cuts: [{ a: { index: [], value: [] }, upper: 1 }] });
    slow.socket.resume();
    await vi.waitFor(() => expect(slow.updates().at(-1)?.version).toBe(state.version), 20_000);
    expect(slow.updates().length).toBeLessThan(3000);
  });

  it("stops one of two busy streams on unsubscribe", async () => {
    const { url, call } = await opened();
    await call("session.open", { ...square, session: "t" });
    const watcher = await rawClient(url);
    await Promise.all(["s", "t"].map((session) => watcher.call("session.subscribe", { session })));
    const burst = async () => {
      for (let k = 0; k < 30; k++)
        await Promise.all(["s", "t"].map((session) => call("session.cut", { ...cut, session })));
    };
    const [, seen] = await Promise.all([
      burst(),
      watcher.call("session.unsubscribe", { session: "s" }).then(() => watcher.updates().length),
    ]);
    await burst();
    await vi.waitFor(() => expect(watcher.updates().at(-1)).toMatchObject({ session: "t", version: 60 }));
    expect(
      watcher
        .updates()
        .slice(seen)
        .filter(({ session }) => session === "s"),
    ).toEqual([]);
  });

  it("forgets a client that leaves while it subscribes", async () => {
    const { url, call } = await opened();
    const staying = await rawClient(url);
    await staying.call("session.subscribe", { session: "s", oracle: "default" });
    for (let k = 0; k < 20; k++) {
      const leaving = await rawClient(url);
      leaving.call("session.subscribe", { session: "s", oracle: "default" }).catch(() => {});
      leaving.socket.terminate();
    }
    await call("session.cut", cut);
    await vi.waitFor(async () =>
      expect(await call("session.oracles", { session: "s" })).toEqual({
        oracles: [{ oracle: "default", connections: 1, awaited: true }],
      }),
    );
  });
});
