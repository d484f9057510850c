// The files in format-1/ were written by release 1.0, and every later release must open them whole.
// Never write them again: a new format gets a folder of its own.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { open } from "lmdb";
import { describe, expect, it, onTestFinished } from "vitest";
import { embed } from "../../src/index.js";
import { scratchFolder } from "../support/servers.js";

const [tables, exported, published] = ["tables", "export", "published"].map((name) =>
  JSON.parse(readFileSync(`test/store/format-1/${name}.json`, "utf8")),
);

/** An LMDB file depends on the machine's page size and byte order, so the folder is laid out here from its records. */
async function releasedFolder() {
  const data = scratchFolder();
  writeFileSync(join(data, "format.json"), '{"format":1}\n');
  const root = open({ path: join(data, "data.mdb"), noSubdir: true, encoding: "binary" });
  for (const name of Object.keys(tables)) {
    const table = root.openDB({ name, encoding: "binary", useVersions: name === "heads" });
    for (const { key, version, base64 } of tables[name]) await table.put(key, Buffer.from(base64, "base64"), version);
  }
  await root.close();
  return data;
}

async function clientOf(data) {
  const client = await embed({ data, jobRetentionSeconds: Infinity });
  onTestFinished(() => client.close());
  return client;
}

/** The session maximises 3 − (y − 1)², and has had three evaluations and then the cut y ≤ 0.75. */
async function expectSearchGoesOn(session) {
  expect(session.state).toMatchObject({ ...published.states.logged, session: session.name });
  expect((await session.cut({ a: [1], upper: 0.75 }, { key: "cap" })).cuts.received).toBe(1);
  expect((await session.multipliers()).evaluations.map(({ tag }) => tag)).toContainEqual(
    expect.stringMatching(/^call/),
  );
  expect((await session.export()).history).toMatchObject(exported.history);
  const { status, best } = await session.runOracle(([y]) => ({ value: 3 - (y - 1) ** 2, subgradient: [2 - 2 * y] }));
  expect(status).toBe("optimal");
  expect(best.value).toBeCloseTo(2.9375, 4);
}

describe("an export of format 1", () => {
  it("imports with its state, keys, evaluations and history, and finishes its search", async () => {
    await expectSearchGoesOn(await (await clientOf(undefined)).importSession("imported", exported));
  });
});

describe("a data folder of format 1", () => {
  it("has every session in the state that it last published", async () => {
    const client = await clientOf(await releasedFolder());
    const names = (await client.sessions()).map(({ session }) => session);
    expect(names.toSorted()).toEqual(["cuts", "dense", "empty", "logged", "snapshotted"]);
    for (const name of names) expect((await client.open(name)).state).toMatchObject(published.states[name]);
  });

  it("resumes a search from its log, and from its snapshot", async () => {
    const client = await clientOf(await releasedFolder());
    for (const name of ["logged", "snapshotted"]) await expectSearchGoesOn(await client.open(name));
  });

  it("keeps a half-answered round, and its cuts with their numbers and tags", async () => {
    const session = await (await clientOf(await releasedFolder())).open("cuts");
    expect((await session.answer(session.state, undefined, { oracle: "east" })).status).toBe("feasible");
    expect((await session.polytope()).rows.map(({ tag }) => tag)).toEqual(expect.arrayContaining(["sum", 7]));
    const { certificate } = await session.cut({ a: [0, 0, 1], lower: 0.9 });
    expect(certificate.rows).toEqual(
      expect.arrayContaining([expect.objectContaining({ cut: 0, tag: "sum" }), expect.objectContaining({ cut: 2 })]),
    );
  });

  it("keeps every bit of its long vectors", async () => {
    const session = await (await clientOf(await releasedFolder())).open("dense");
    expect((await session.polytope()).rows).toEqual(published.denseRows);
  });

  it("keeps its jobs' solutions, failures and keys, and runs the job that was queued", async () => {
    const client = await clientOf(await releasedFolder());
    const jobs = await client.jobs();
    const named = (wanted) => client.job(jobs.find(({ name }) => name === wanted).job);
    expect(jobs.filter(({ name }) => name !== "queued")).toMatchObject(published.jobs);
    expect(await named("solved").wait()).toMatchObject(published.solution);
    await expect(named("refused").wait()).rejects.toMatchObject({ kind: "invalid_problem", details: { line: 1 } });
    expect(await named("queued").wait()).toMatchObject({ status: "optimal", x: [1.5], exact: true });
    expect(await client.call("job.submit", { key: "solved", text: "" })).toEqual({ job: named("solved").id });
  });
});
