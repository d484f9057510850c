import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { expectClose } from "../support/numbers.js";
import { needsRedis, testRedis, workerProcess } from "../support/redis.js";
import { testClient, testServer } from "../support/servers.js";
import { storeSuite } from "./suite.js";

describe("the store on Redis", () => {
  needsRedis();
  storeSuite(async () => {
    const { url } = await testRedis();
    return { flags: ["--redis", url, "--lease-seconds", "0.5"], startWorker: () => workerProcess(url) };
  });

  // The file holds Redis's own dumps of the keys of release 1.0. Never write it again: a new format gets its own.
  it("opens the session, the finished job and the queued job of format 1", async () => {
    const { state, dumps } = JSON.parse(readFileSync("test/store/format-1/redis.json", "utf8"));
    const { url, call } = await testRedis();
    for (const key of Object.keys(dumps)) await call("RESTORE", key, 0, Buffer.from(dumps[key], "base64"));
    const client = await testClient((await testServer({ redis: url, jobRetentionSeconds: 1e10 })).url);
    expect(await (await client.open("s")).cut({ a: [1, 1], upper: 0.5 }, { key: "once" })).toMatchObject(state);
    const jobs = await client.jobs();
    expect(jobs.map(({ state }) => state)).toEqual(["done", "queued"]);
    await workerProcess(url);
    for (const { job } of jobs) expectClose((await client.job(job).wait()).objective, 169 / 6, 1e-7);
  });
});
