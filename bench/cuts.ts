import { seededRandom } from "../src/linalg/random.js";
import { sum } from "../src/linalg/vector.js";
import { nativeSeconds } from "./native.js";
import { printHeader, printRow, quantile, startChild, startServe } from "./support.js";
import { openWire, timeCuts } from "./wire.js";

/** 5m central cuts in dimension m, one at a time through the socket, without pruning. */
export async function cuts(): Promise<void> {
  const [server, echo] = await Promise.all([startServe("--memory"), startChild(["--import", "tsx", "bench/echo.ts"])]);
  const [wire, echoWire] = await Promise.all([openWire(server.url), openWire(echo.url)]);
  const random = seededRandom(1);
  const mean = (times: number[]) => sum(times) / times.length;

  const small: number[][] = [[], []];
  for (let round = 0; round < 200; round++) {
    const ours = await timeCuts(wire, "cuts", 20, 100, random);
    await echoWire.call("keep", { result: ours.state });
    const echoed = await timeCuts(echoWire, "cuts", 20, 100, random);
    // The first half warms both up.
    if (round >= 100) for (const [k, { times }] of [ours, echoed].entries()) small[k].push(mean(times));
  }
  const [ours, floor] = small.map((means) => 1e6 * quantile(means, 0.5));
  printHeader("m", "Ours, µs", "Echo, µs", "Ours ÷ echo");
  printRow(20, ours, floor, ours / floor);

  printHeader("m", "Ours, µs", "OpenBLAS refactoring, µs", "Times as fast");
  for (const [m, rounds] of [
    [200, 3],
    [800, 1],
  ]) {
    let [seconds, native] = [Infinity, Infinity];
    for (let round = 0; round < rounds; round++) {
      seconds = Math.min(seconds, mean((await timeCuts(wire, "cuts", m, 5 * m, random)).times));
      native = Math.min(native, ...nativeSeconds("cuts", m));
    }
    printRow(m, 1e6 * seconds, 1e6 * native, native / seconds);
  }
  for (const opened of [wire, echoWire]) opened.close();
  await Promise.all([server.stop(), echo.stop()]);
}
