import { spawnSync } from "node:child_process";
import { cpus } from "node:os";
import { seededRandom } from "../src/linalg/random.js";
import { sum } from "../src/linalg/vector.js";
import { nativeSeconds } from "./native.js";
import { type Child, printHeader, printRow, quantile, startChild, startServe } from "./support.js";
import { openWire, timeCuts } from "./wire.js";

/** Below this dimension the peer is an echo, and from it on refactoring. */
const LARGE = 100;
/** As many rounds again go before these, to warm both up. */
const ECHO_ROUNDS = 300;
const random = seededRandom(1);
const mean = (times: number[]) => sum(times) / times.length;

/** 5m central cuts in dimension m, one at a time through the socket, without pruning. */
export async function cuts(dimensions: number[], busyPoll: boolean): Promise<void> {
  const serve = () => startServe("--memory", ...(busyPoll ? [] : ["--no-busy-poll"]));
  printHeader("m", "Ours, µs", "Peer", "Peer, µs", "Peer ÷ ours", "Its lower quartile", "Its upper quartile");
  for (const m of dimensions) {
    if (m >= LARGE) printPairs(m, "OpenBLAS", await besideRefactoring(await serve(), m));
    else await besideEcho(serve, m);
  }
}

/** Each pair is our seconds a cut and the peer's in one round. */
function printPairs(m: number, peerName: string, pairs: number[][]): void {
  const [ours, peer] = [0, 1].map((k) => pairs.map((pair) => 1e6 * pair[k]));
  const ratios = pairs.map(([own, other]) => other / own);
  printRow(
    m,
    quantile(ours, 0.5),
    peerName,
    quantile(peer, 0.5),
    ...[0.5, 0.25, 0.75].map((share) => quantile(ratios, share)),
  );
}

/** Crossing between cores can cost more than a small cut, so both servers are also given the same place. */
async function besideEcho(serve: () => Promise<Child>, m: number): Promise<void> {
  const anywhere = `0-${cpus().length - 1}`;
  for (const [place, atStart, ofServers, ofClient, turn] of [
    ["servers and client on a core each", anywhere, "1", "0", 1],
    ["all on one core", "0", "0", "0", 1],
    ["left to the system, in long turns", anywhere, anywhere, anywhere, 50],
    ["left to the system, in short turns", anywhere, anywhere, anywhere, 1],
  ] as const) {
    // A child inherits the cores.
    if (!pin(process.pid, atStart) && ofServers !== anywhere) continue;
    const servers = await Promise.all([serve(), startChild(["--import", "tsx", "bench/echo.ts"])]);
    for (const server of servers) pin(server.process.pid, ofServers);
    pin(process.pid, ofClient);
    const [wire, echoWire] = await Promise.all(servers.map(({ url }) => openWire(url)));
    const [ours, echoed]: number[][] = [[], []];
    while (ours.length < 2 * ECHO_ROUNDS) {
      for (let round = 0; round < turn; round++) {
        const { times, state } = await timeCuts(wire, "cuts", m, 5 * m, random);
        ours.push(mean(times));
        if (round === turn - 1) await echoWire.call("keep", { result: state });
      }
      while (echoed.length < ours.length) echoed.push(mean((await timeCuts(echoWire, "cuts", m, 5 * m, random)).times));
    }
    printPairs(m, `echo, ${place}`, ours.map((seconds, k) => [seconds, echoed[k]]).slice(ECHO_ROUNDS));
    for (const opened of [wire, echoWire]) opened.close();
    await Promise.all(servers.map((server) => server.stop()));
  }
}

/** Confines the main thread of a process. Returns false where taskset is missing. */
function pin(pid: number | undefined, cores: string): boolean {
  return spawnSync("taskset", ["--pid", "--cpu-list", cores, String(pid)]).status === 0;
}

async function besideRefactoring(server: Child, m: number): Promise<number[][]> {
  const wire = await openWire(server.url);
  for (let warmUp = 0; warmUp < 2; warmUp++) await timeCuts(wire, "cuts", m, 1000, random);
  const pairs: number[][] = [];
  // The peer's time grows as m⁴, and is minutes at m = 800.
  for (let round = 0; round < (m > 400 ? 1 : 11); round++)
    pairs.push([mean((await timeCuts(wire, "cuts", m, 5 * m, random)).times), ...nativeSeconds("cuts", m)]);
  wire.close();
  await server.stop();
  return pairs;
}
