import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:net";
import { Redis } from "ioredis";
import { beforeEach } from "vitest";
import { needs } from "./needs.js";
import { scratchFolder, startCli, startProcess } from "./servers.js";

const installed = spawnSync("redis-server", ["--version"]).status === 0;

export function needsRedis() {
  beforeEach((context) => needs(context, installed, "redis-server is not installed"));
}

async function freePort() {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address();
  await new Promise((closed) => probe.close(closed));
  return port;
}

/** A Redis of this test's own, on loopback, that flushes every write. `settings` override that. */
export async function testRedis(...settings) {
  const port = await freePort();
  const words = ["--bind", "127.0.0.1", "--port", String(port), "--dir", scratchFolder(), "--save", ""];
  const durable = ["--appendonly", "yes", "--appendfsync", "always"];
  const lives = [];
  const start = async () => {
    lives.push(startProcess("redis-server", [...words, ...durable, ...settings]));
    await lives.at(-1).printed(/Ready to accept connections/);
  };
  await start();
  const url = `redis://127.0.0.1:${port}`;
  const call = async (...command) => {
    const connection = new Redis(url, { protocol: 2, retryStrategy: () => null });
    return connection.call(...command).finally(() => connection.disconnect());
  };
  return { url, port, start, call, kill: () => lives.at(-1).kill() };
}

/** `cutstream worker` as a process of its own, with one thread and a short lease. */
export async function workerProcess(url, ...flags) {
  const started = startCli(["worker", "--redis", url, "--job-threads", "1", "--lease-seconds", "1", ...flags]);
  await started.printed(/works on jobs/);
  return started;
}
