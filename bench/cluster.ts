// Round trips through a session's owner and through another server, and job throughput with one and two workers.
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { availableParallelism, loadavg, tmpdir } from "node:os";
import { join } from "node:path";
import { type Client, connect } from "../clients/typescript/index.js";
import { type Child, printHeader, printRow, quantile, secondsOf, startChild, startServe, vector } from "./support.js";

const DIMENSION = 20;
const ROUND_TRIPS = 1000;
const PIPELINED_CUTS = 10_000;
const REPEATS = 3;

const folder = mkdtempSync(join(tmpdir(), "cutstream-bench-"));
process.once("exit", () => rmSync(folder, { recursive: true, force: true }));

let seed = 1;
function random(): number {
  seed = (seed * 48271) % 2147483647;
  return seed / 2147483647;
}

async function startRedis(appendfsync: string): Promise<Child> {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), "close");
  const place = ["--bind", "127.0.0.1", "--port", String(port), "--dir", mkdtempSync(join(folder, "redis-"))];
  const persistence = ["--save", "", "--appendonly", "yes", "--appendfsync", appendfsync];
  const redis = await startChild([...place, ...persistence], /Ready to accept/, "redis-server");
  return { ...redis, url: `redis://127.0.0.1:${port}` };
}

/** The server of `opener` owns the session, and the cuts go through that of `sender`. */
async function measureCuts(title: string, opener: Client, sender: Client): Promise<void> {
  await opener.open(title, { dimension: DIMENSION, lower: -1, upper: 1 });
  const session = await sender.open(title);
  const cut = () => session.cut({ a: vector(DIMENSION, () => random() - 0.5), upper: 0.1 + random() });
  const milliseconds: number[] = [];
  for (let k = 0; k < 2 * ROUND_TRIPS; k++) milliseconds.push(1000 * (await secondsOf(cut)));
  const warm = milliseconds.slice(ROUND_TRIPS);
  const seconds = await secondsOf(() => Promise.all(Array.from({ length: PIPELINED_CUTS }, cut)));
  printRow(title, quantile(warm, 0.5), quantile(warm, 0.99), Math.round(PIPELINED_CUTS / seconds));
  await session.delete();
}

async function withServers(count: number, flags: string[], use: (clients: Client[]) => Promise<void>): Promise<void> {
  const servers = await Promise.all(Array.from({ length: count }, () => startServe(...flags)));
  const clients = await Promise.all(servers.map(({ url }) => connect(url)));
  await use(clients);
  await Promise.all(clients.map((client) => client.close()));
  await Promise.all(servers.map((server) => server.stop()));
}

async function benchSessions(): Promise<void> {
  printHeader("Path", "Median, ms", "p99, ms", "Pipelined cuts/s");
  await withServers(1, ["--data", join(folder, "data")], ([client]) => measureCuts("Embedded store", client, client));
  for (const appendfsync of ["always", "everysec"]) {
    const redis = await startRedis(appendfsync);
    await withServers(2, ["--redis", redis.url], async ([owner, other]) => {
      await measureCuts(`Owner, appendfsync ${appendfsync}`, owner, owner);
      await measureCuts(`Non-owner, appendfsync ${appendfsync}`, owner, other);
    });
    await redis.stop();
  }
}

function coveringLp(size: number) {
  const row = () => ({
    a: { index: vector(12, () => Math.floor(2 * size * random())), value: vector(12, random) },
    lower: 1,
  });
  return { objective: { linear: vector(2 * size, random) }, lower: 0, rows: Array.from({ length: size }, row) };
}

async function jobsPerSecond(client: Client, problem: Parameters<Client["submit"]>[0], count: number): Promise<number> {
  const solve = async () => {
    const { status } = await (await client.submit(problem)).wait();
    if (status !== "optimal") throw new Error(`a job ended as ${status}`);
  };
  const rates: number[] = [];
  for (let run = 0; run <= REPEATS; run++)
    rates.push(count / (await secondsOf(() => Promise.all(Array.from({ length: count }, solve)))));
  // The first run warms up the workers.
  return quantile(rates.slice(1), 0.5);
}

async function benchJobs(): Promise<void> {
  printHeader("Workers", "Tiny LP, jobs/s", "LP of 500 rows, jobs/s");
  const tiny = { name: "plan.mps", text: readFileSync("test/fixtures/plan.mps", "utf8") };
  const larger = coveringLp(500);
  const redis = await startRedis("always");
  const worker = ["dist/cli.js", "worker", "--redis", redis.url, "--job-threads", "1", "--log-level", "error"];
  const workers: Child[] = [];
  await withServers(1, ["--redis", redis.url], async ([client]) => {
    while (workers.length < 2) {
      workers.push(await startChild(worker, /works on jobs/));
      printRow(workers.length, await jobsPerSecond(client, tiny, 300), await jobsPerSecond(client, larger, 30));
    }
  });
  await Promise.all([...workers, redis].map((child) => child.stop()));
}

export async function cluster(): Promise<void> {
  await benchSessions();
  await benchJobs();
  console.log(`\n${availableParallelism()} cores, load average ${loadavg()[0].toFixed(1)}, Node ${process.version}`);
}
