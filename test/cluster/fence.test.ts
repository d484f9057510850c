import { describe, expect, it, onTestFinished } from "vitest";
import { connectRedis } from "../../src/cluster/connect.js";
import { LEASES, Lease } from "../../src/cluster/lease.js";
import { RedisSessionStore } from "../../src/cluster/session-store.js";
import { decodeRecord } from "../../src/store/records.js";
import { needsRedis, testRedis } from "../support/redis.js";

const summary = { session: "s", status: "open", version: 0, dimension: 1, received: 0 };
const checkpoint = { spec: Buffer.from("spec"), snapshot: Buffer.from("snapshot") };
const refused = { kind: "retry_later" };

async function storeOn({ url }) {
  const link = await connectRedis(url, () => {});
  const lease = new Lease(link, 3_600_000);
  onTestFinished(() => lease.close().then(() => link.close()));
  return { store: new RedisSessionStore(link, lease), token: await lease.confirm() };
}

async function ownedLog() {
  const redis = await testRedis();
  const { store, token } = await storeOn(redis);
  await store.claim("s", token);
  const log = store.open("s");
  await log.checkpoint(checkpoint, summary);
  return { redis, store, token, log };
}

describe("the fence in Redis", () => {
  needsRedis();

  it.each([
    ["append", (log) => log.append({ entry: "late" }, summary)],
    ["checkpoint", (log) => log.checkpoint({ ...checkpoint, snapshot: Buffer.from("late") }, summary)],
    ["removal", (log) => log.remove()],
  ])("refuses the %s of an owner that still believes in its lease", async (_, write) => {
    const { redis, store, token, log } = await ownedLog();
    const next = await storeOn(redis);
    expect(await next.store.claim("s", next.token)).not.toBe(next.token);
    await redis.call("ZADD", LEASES, Date.now() - 60_000, token);
    expect(await next.store.claim("s", next.token)).toBe(next.token);
    await expect(write(log)).rejects.toMatchObject(refused);
    expect(await store.claim("s", token)).toBeUndefined();
    expect(await next.store.open("s").read()).toEqual({ ...checkpoint, entries: [] });
  });

  it("lets no write follow one that failed", async () => {
    const { redis, store, log } = await ownedLog();
    await log.append({ entry: "first" }, summary);
    await redis.call("CONFIG", "SET", "maxmemory", "1");
    await expect(log.append({ entry: "second" }, summary)).rejects.toMatchObject({ kind: "storage_failed" });
    await redis.call("CONFIG", "SET", "maxmemory", "0");
    await expect(log.append({ entry: "third" }, summary)).rejects.toMatchObject(refused);
    expect((await store.open("s").read()).entries.map(decodeRecord)).toEqual([{ entry: "first" }]);
  });
});
