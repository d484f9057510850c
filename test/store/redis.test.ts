import { describe } from "vitest";
import { needsRedis, testRedis, workerProcess } from "../support/redis.js";
import { storeSuite } from "./suite.js";

describe("the store on Redis", () => {
  needsRedis();
  storeSuite(async () => {
    const { url } = await testRedis();
    return { flags: ["--redis", url, "--lease-seconds", "0.5"], startWorker: () => workerProcess(url) };
  });
});
