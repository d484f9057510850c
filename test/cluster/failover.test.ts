import { once } from "node:events";
import { connect, createServer } from "node:net";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { needsRedis, testRedis } from "../support/redis.js";
import { testClient, testServer } from "../support/servers.js";

/** One address whose new connections go to `target.port`, as a hosted Redis's endpoint does. */
async function endpoint(target) {
  const proxy = createServer((near) => {
    const far = connect(target.port, "127.0.0.1");
    for (const socket of [near, far]) socket.on("error", () => {}).on("close", () => [near.destroy(), far.destroy()]);
    near.pipe(far).pipe(near);
  }).listen(0, "127.0.0.1");
  await once(proxy, "listening");
  onTestFinished(() => void proxy.close());
  return `redis://127.0.0.1:${proxy.address().port}`;
}

async function replicatedSession() {
  const primary = await testRedis("--repl-diskless-sync-delay", "0");
  const replica = await testRedis("--replicaof", "127.0.0.1", String(primary.port));
  const target = { port: primary.port };
  const redis = await endpoint(target);
  const open = async () => {
    const client = await testClient((await testServer({ redis, leaseSeconds: 1 })).url);
    return client.open("s", { dimension: 2, lower: 0, upper: 1 });
  };
  const [atOwner, atOther] = [await open(), await open()];
  const replicated = await atOther.cut({ a: [1, 1], upper: 0.9 });
  await primary.call("SET", "mark", "1");
  await vi.waitUntil(() => replica.call("GET", "mark").catch(() => null), 30_000);
  await replica.call("REPLICAOF", "NO", "ONE");
  target.port = replica.port;
  return { primary, replica, atOwner, atOther, replicated };
}

describe("a failover of Redis", () => {
  needsRedis();

  it("moves the servers to the new primary when the old one becomes its replica", async () => {
    const { primary, replica, atOwner, atOther } = await replicatedSession();
    await primary.call("REPLICAOF", "127.0.0.1", replica.port);
    await atOwner.cut({ a: [1, 0], upper: 0.2 });
    expect((await atOther.cut({ a: [0, 1], upper: 0.2 })).cuts.received).toBe(3);
  });

  it("goes on from what the replica had received", async () => {
    const { primary, atOwner, atOther, replicated } = await replicatedSession();
    await atOwner.cut({ a: [1, 0], upper: 0.2 }, { key: "unreplicated" });
    await primary.kill();
    await vi.waitFor(async () => expect(await atOwner.get()).toEqual(replicated), 30_000);
    expect((await atOther.cut({ a: [1, 0], upper: 0.2 }, { key: "unreplicated" })).cuts.received).toBe(2);
  });
});
