import { Subject } from "rxjs";
import { describe, expect, it, vi } from "vitest";
import { deliverLatest, inBatches } from "../../src/session/operators.js";
import { runQuery } from "../../src/session/queries.js";
import { parseSnapshot, restoreSession, takeSnapshot } from "../../src/session/snapshot.js";
import { cutToward, expectClose, forSeeds, isInside, pick, vector } from "../support/numbers.js";
import { drive, openSession, runToEnd } from "../support/sessions.js";

const square = { dimension: 2, lower: 0, upper: 1 };
const left = { a: [1, 0], upper: 0.3 };

describe("a session", () => {
  it("is feasible only when every oracle has accepted the same version", () => {
    const session = openSession({ ...square, oracles: ["p", "q"] });
    expect(session.answer({ oracle: "p" })).toMatchObject({ status: "open", awaiting: ["q"], version: 0 });
    expect(session.answer({ oracle: "p" }).status).toBe("open");
    const { center } = session.cut({ a: [0, 1], upper: 0.4 });
    expect(session.answer({ oracle: "q" }).status).toBe("open");
    expect(session.apply({ oracle: "q", version: 0 }).status).toBe("open");
    expect(session.answer({ oracle: "p" })).toMatchObject({
      status: "feasible",
      best: { point: center },
      awaiting: [],
    });
  });

  it("counts a late acceptance while the cuts since have spared its point", () => {
    const session = openSession(square);
    session.cut({ a: [1, 0], upper: 0.6 });
    expect(session.apply({ version: 0 })).toMatchObject({ status: "feasible", best: { point: [0.5, 0.5] } });
  });

  it("reopens only for a cut that removes the accepted point, or a replica that rejects it", () => {
    const session = openSession(square);
    session.answer();
    expect(session.cut({ a: [1, 0], upper: 0.6 }).status).toBe("feasible");
    expect(session.cut(left)).not.toHaveProperty("best");
    const { version } = session.state;
    expect(session.answer().status).toBe("feasible");
    expect(session.apply({ version, cuts: [{ a: [0, 1], upper: 0.9 }] }).status).toBe("open");
  });

  it("takes a retry with the same key once", () => {
    const session = openSession(square);
    const first = session.apply({ cuts: [left], key: "k" });
    expect(session.apply({ cuts: [left], key: "k" })).toBe(first);
  });

  it("merges commands into one version, and refuses a bad one alone", () => {
    const { errors, state } = openSession(square).core.apply([
      { cuts: [left] },
      { cuts: [left, { a: [1], upper: 1 }] },
      { cuts: [left] },
    ]);
    expect(errors.map((error) => error?.data.field)).toEqual([undefined, "cuts[1].a", undefined]);
    expect(state).toMatchObject({ version: 1, cuts: { received: 2 } });
  });

  it("asks for the point of a version that it has forgotten", () => {
    const session = openSession(square);
    for (let k = 0; k < 600; k++) session.cut({ a: [1, 0], upper: 5 });
    expect(() => session.apply({ version: 0 })).toThrow(expect.objectContaining({ kind: "version_expired" }));
    expect(() => session.apply({ version: 601 })).toThrow(expect.objectContaining({ kind: "unknown_version" }));
    expect(session.apply({ version: 0, point: [0.5, 0.5] }).status).toBe("feasible");
    expect(session.core.history.entries.length).toBeLessThanOrEqual(400);
    expect(session.core.history.entries[0].version).toBe(0);
  });

  it("names rows and equalities by their tags, in certificates and multipliers alike", () => {
    const spec = { ...square, equalities: [{ a: [1, -1], lower: 0, upper: 0, tag: "same" }] };
    const named = { rows: [{ cut: 0, tag: "left" }], equalities: [{ equality: 0, tag: "same" }] };
    const empty = openSession(spec).cut({ ...left, tag: "left" }, { a: [0, 1], lower: 0.6 });
    expect(empty.certificate).toMatchObject({ ...named, rows: [...named.rows, { cut: 1 }] });
    const session = openSession({ ...spec, objective: { linear: [0, -1], components: 0 } });
    session.cut({ ...left, tag: "left" });
    runToEnd(session, () => ({}));
    expect(runQuery(session.core, "session.multipliers", {})).toMatchObject(named);
  });

  it.each([
    ["minimize", "lowerBound"],
    ["maximize", "upperBound"],
  ])("gives its history in the fields of its states, when told to %s", (sense, bound) => {
    const session = openSession({ ...square, objective: { sense, linear: [1, 2], components: 0 } });
    session.cut(left);
    const { version, center, potential, best, [bound]: proved } = runToEnd(session, () => ({}));
    const { history } = runQuery(session.core, "session.history", { coordinates: [1] });
    expect(Object.keys(history[0])).toEqual(["version", "center", "potential", "cuts"]);
    expect(history.at(-1)).toEqual({
      version,
      center: [center[1]],
      potential,
      cuts: { received: 1 },
      best: { value: best.value },
      [bound]: proved,
    });
  });

  it.each(["spec", "log"])("keeps its accepted point across a restart, beside an equality in its %s", (place) => {
    const equalities = [{ a: [1, 1], lower: 1, upper: 1 }];
    const session = openSession(place === "spec" ? { ...square, equalities } : square);
    const snapshot = takeSnapshot(session.core);
    const logged = (command) => ({ commands: [command], state: session.apply(command) });
    const entries = [
      logged({ cuts: place === "log" ? equalities : [] }),
      // The equality makes this cut tight everywhere, so it removes nothing.
      logged({ cuts: [{ a: [2, 2], upper: 2 }] }),
      logged({ version: session.state.version }),
    ];
    const { best } = session.state;
    expect(drive(restoreSession("test", snapshot, entries)).cut({ a: [1, 0], upper: 5 })).toMatchObject({
      status: "feasible",
      best,
    });
  });

  it("reopens when a replica rejects the best point, however late, or as the optimum's center", () => {
    const spared = [{ a: [0, 1], upper: 0.99 }];
    const session = openSession(square);
    session.answer();
    for (let k = 0; k < 600; k++) session.cut({ a: [1, 0], upper: 5 });
    expect(session.apply({ version: 0, cuts: spared }).status).toBe("open");
    const search = openSession({ ...square, objective: { linear: [1, 1], components: 0 } });
    expect(runToEnd(search, () => ({})).status).toBe("optimal");
    expect(search.answer({ cuts: spared }).status).toBe("open");
  });

  it("comes back from a snapshot and a log with the same state, and finishes its search", () =>
    forSeeds(15, (random) => {
      const target = vector(4, random);
      const objective = pick(random, [undefined, {}, { sense: "maximize" }]);
      const sign = objective?.sense ? -1 : 1;
      const sent = [];
      const reply = (y) => {
        expect(sent.every((cut) => isInside(y, cut))).toBe(true);
        if (y.some((v, j) => Math.abs(v - target[j]) > (objective ? 0.2 : 1e-4)))
          return { cuts: [sent[sent.push(cutToward(random, target, y)) - 1]] };
        const value = sign * y.reduce((sum, v, j) => sum + (v - target[j]) ** 2, 0);
        return objective ? { evaluations: [{ value, subgradient: y.map((v, j) => 2 * sign * (v - target[j])) }] } : {};
      };
      let session = openSession({ dimension: 4, lower: 0, upper: 1, objective });
      while (session.state.status === "open") {
        const snapshot = parseSnapshot(JSON.parse(JSON.stringify(takeSnapshot(session.core))));
        const entries = [];
        for (let k = 0; k < 3 && session.state.status === "open"; k++) {
          const command = { version: session.state.version, ...reply(session.state.center) };
          entries.push({ commands: [command], state: session.apply(command) });
        }
        const restored = drive(restoreSession("test", snapshot, entries));
        expect(restored.state).toEqual(session.state);
        session = restored;
      }
      expect(runToEnd(session, reply).status).toBe(objective ? "optimal" : "feasible");
      expectClose(session.state.best.point, target, 2e-3);
    }));
});

describe("the pipeline's operators", () => {
  it("gather what arrives during a step into the next batch", async () => {
    const [items, batches, releases] = [new Subject(), [], []];
    items
      .pipe(inBatches((batch) => new Promise((release) => releases.push(release) && batches.push(batch))))
      .subscribe();
    items.next(1);
    items.next(2);
    await vi.waitUntil(() => releases.length === 1);
    items.next(3);
    await new Promise(setImmediate);
    items.next(4);
    releases[0]();
    await vi.waitFor(() =>
      expect(batches).toEqual([
        [1, 2],
        [3, 4],
      ]),
    );
  });

  it("give a slow subscriber only the latest value, and always the last", async () => {
    const [values, delivered, releases] = [new Subject(), [], []];
    values
      .pipe(deliverLatest((value) => new Promise((release) => releases.push(release) && delivered.push(value))))
      .subscribe();
    for (let k = 1; k <= 1000; k++) values.next(k);
    values.complete();
    releases[0]();
    await vi.waitFor(() => expect(delivered).toEqual([1, 1000]));
  });

  it("take a lone item at once, and gather a turn's items once they come several to a turn", async () => {
    const [items, batches] = [new Subject(), []];
    items.pipe(inBatches(async (batch) => batches.push(batch.join("")))).subscribe();
    /** Each item comes from a callback of its own, as from several sockets. */
    const turn = async (text) => {
      const counts = Array.from(text, (item) =>
        new Promise(setImmediate).then(async () => {
          items.next(item);
          for (let hop = 0; hop < 20; hop++) await undefined;
          return batches.length;
        }),
      );
      const [atOnce] = await Promise.all(counts);
      await new Promise((resolve) => setTimeout(resolve, 10));
      return atOnce;
    };
    await turn("a");
    expect(await turn("b")).toBe(2);
    for (const text of ["cdefghijk", "lmn", "o", "p"]) await turn(text);
    expect(batches).toEqual([..."abcdefgh", "ijk", "lmn", "o", "p"]);
  });
});
