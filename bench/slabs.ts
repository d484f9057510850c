import { connect } from "../clients/typescript/index.js";
import { seededRandom } from "../src/linalg/random.js";
import { printHeader, printRow, residentMebibytes, secondsOf, startServe, vector } from "./support.js";
import { slabKeeping } from "./workloads.js";

const [DIMENSION, BATCH, WINDOW] = [20, 50, 50_000];

/** A million noisy slabs through the socket. Time is the mean over the 50,000 slabs before each mark. */
export async function slabs(): Promise<void> {
  const server = await startServe("--memory");
  const client = await connect(server.url);
  const session = await client.open("slabs", { dimension: DIMENSION, lower: -10, upper: 10 });
  const random = seededRandom(1);
  const target = vector(DIMENSION, random);
  printHeader("Slabs", "µs a cut", "Server MiB", "Active", "Parked", "Time ratio", "Memory ratio");
  let first: { micros: number; mebibytes: number } | undefined;
  for (let sent = WINDOW; sent <= 1e6; sent += WINDOW) {
    let seconds = 0;
    for (let k = 0; k < WINDOW; k += BATCH) {
      const cuts = Array.from({ length: BATCH }, () => slabKeeping(target, random));
      seconds += await secondsOf(() => session.cut(cuts));
    }
    if (session.state.status !== "open") throw new Error(`the session is ${session.state.status}`);
    if (![1e5, 3e5, 1e6].includes(sent)) continue;
    const [micros, mebibytes] = [(1e6 * seconds) / WINDOW, residentMebibytes(server.process.pid)];
    first ??= { micros, mebibytes };
    printRow(
      sent,
      micros,
      mebibytes,
      session.state.cuts.active,
      session.state.cuts.parked,
      micros / first.micros,
      mebibytes / first.mebibytes,
    );
  }
  await client.close();
  await server.stop();
}
