import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { seededRandom } from "../src/linalg/random.js";
import { sum } from "../src/linalg/vector.js";
import { printHeader, printRow, quantile, residentMebibytes, secondsOf, startServe, vector } from "./support.js";
import { openWire, timeCuts, type Wire } from "./wire.js";
import { slabKeeping } from "./workloads.js";

const [SESSIONS, SUBSCRIBERS, DIMENSION] = [100, 1000, 10];
const random = seededRandom(1);

export async function load(): Promise<void> {
  await subscribers();
  await neighbours();
  await durability();
}

const slab = (dimension: number, noise?: number) => slabKeeping(new Array(dimension).fill(0), random, noise);

async function subscribers(): Promise<void> {
  const server = await startServe("--memory", "--limit", `connections=${2 * SUBSCRIBERS}`);
  const writer = await openWire(server.url);
  const names = Array.from({ length: SESSIONS }, (_, k) => `load-${k}`);
  for (const session of names)
    await writer.call("session.open", { session, dimension: DIMENSION, lower: -1, upper: 1 });
  const readers: Wire[] = [];
  for (let k = 0; k < SUBSCRIBERS; k++) {
    readers.push(await openWire(server.url));
    await readers[k].call("session.subscribe", { session: names[k % SESSIONS] });
  }
  printHeader("Cuts", "Updates delivered", "Cuts a second", "Server MiB");
  for (let stage = 1; stage <= 5; stage++) {
    const seconds = await secondsOf(async () => {
      for (let round = 0; round < 200; round++) {
        // The noise falls, so old cuts become redundant and the sessions themselves stop growing.
        const noise = 0.98 ** (200 * (stage - 1) + round);
        await Promise.all(
          names.map((session) => writer.call("session.cut", { session, cuts: [slab(DIMENSION, noise)] })),
        );
      }
    });
    const delivered = sum(readers.map((reader) => reader.notified()));
    printRow(stage * 200 * SESSIONS, delivered, (200 * SESSIONS) / seconds, residentMebibytes(server.process.pid));
  }
  for (const wire of [writer, ...readers]) wire.close();
  await server.stop();
}

/** The largest eigenvalue of a random matrix with a free diagonal of zero sum: an SDP that runs for many seconds. */
function longSdp(order: number) {
  const entries = { row: vector(5 * order, () => Math.floor(order * random())), value: vector(5 * order, random) };
  const constant = { ...entries, column: entries.row.map((i) => Math.floor(i * random())) };
  const terms = Array.from({ length: order }, (_, j) => ({
    variable: j,
    matrix: { row: [j], column: [j], value: [1] },
  }));
  return { objective: { linear: vector(order, () => 1) }, matrixInequalities: [{ order, constant, terms }] };
}

async function neighbours(): Promise<void> {
  const server = await startServe("--memory");
  const [small, heavy] = await Promise.all([openWire(server.url), openWire(server.url)]);
  const measure = async () => {
    const times: number[] = [];
    for (let round = 0; round < 100; round++)
      times.push(...(await timeCuts(small, "small", DIMENSION, 50, random)).times);
    return [0.5, 0.99].map((share) => 1e6 * quantile(times, share));
  };
  await measure();
  const idle = await measure();
  const { job } = await heavy.call<{ job: string }>("job.submit", { problem: longSdp(1500) });
  let measuring = true;
  const large = timeCuts(heavy, "large", 1000, 5000, random, () => measuring);
  await new Promise((resolve) => setTimeout(resolve, 1500));
  const busy = await measure();
  const { state } = await heavy.call<{ state: string }>("job.get", { job });
  measuring = false;
  await large;
  if (state !== "running") throw new Error(`the SDP job was ${state} before the measurement ended`);
  printHeader("A small session", "Median, µs", "p99, µs", "p99 ÷ idle");
  printRow("Idle", ...idle, 1);
  printRow("Beside an SDP and a session of dimension 1,000", ...busy, busy[1] / idle[1]);
  for (const wire of [small, heavy]) wire.close();
  await server.stop();
}

/** Single cuts with 256 in flight. */
async function durability(): Promise<void> {
  const folder = await mkdtemp(join(tmpdir(), "cutstream-bench-"));
  const servers = await Promise.all([startServe("--memory"), startServe("--data", folder)]);
  const wires = await Promise.all(servers.map(({ url }) => openWire(url)));
  const rates: number[][] = [[], []];
  for (let round = 0; round < 5; round++) {
    for (const [k, wire] of wires.entries()) {
      const session = `pipelined-${round}`;
      await wire.call("session.open", { session, dimension: 20, lower: -1, upper: 1 });
      const lane = async () => {
        for (let sent = 0; sent < 50; sent++) await wire.call("session.cut", { session, cuts: [slab(20)] });
      };
      rates[k].push((256 * 50) / (await secondsOf(() => Promise.all(Array.from({ length: 256 }, lane)))));
    }
  }
  const [memory, durable] = rates.map((each) => quantile(each, 0.5));
  printHeader("In memory, cuts a second", "Durable, cuts a second", "Share");
  printRow(memory, durable, durable / memory);
  for (const wire of wires) wire.close();
  await Promise.all(servers.map((server) => server.stop()));
  await rm(folder, { recursive: true });
}
