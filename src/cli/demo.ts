import { setTimeout as sleep } from "node:timers/promises";
import type { Command } from "commander";
import { numberFrom, portNumber, untilSignalled, wholeNumber } from "./options.js";
import { watch } from "./watch.js";

interface Flags {
  dimension: number;
  seed: number;
  port: number;
  pause?: number;
  stay?: boolean;
}

export function addDemo(program: Command): void {
  program
    .command("demo")
    .description("start a server, an oracle and a subscriber, and watch them find a point")
    .option("--dimension <count>", "of the generated problem", numberFrom(1, { whole: true, most: 1000 }), 6)
    .option("--seed <number>", "picks the problem", wholeNumber, 1)
    .option("--port <port>", "0 picks a free one", portNumber, 0)
    .option("--pause <milliseconds>", "before each answer (default: 60 on a terminal, else 0)", numberFrom(0))
    .option("--stay", "keep the server and its dashboard up until interrupted")
    .action(demo);
}

async function demo({ dimension, seed, port, pause = process.stdout.isTTY ? 60 : 0, stay }: Flags): Promise<void> {
  const [{ startServer, connect }, { convexInequalities }, { seededRandom }] = await Promise.all([
    import("../index.js"),
    import("../../oracles/convex.js"),
    import("../linalg/random.js"),
  ]);
  const server = await startServer({ port });
  const [oracleClient, subscriber] = await Promise.all([connect(server.url), connect(server.url)]);
  try {
    const balls = ballsAroundOnePoint(dimension, seededRandom(seed));
    const separate = convexInequalities([
      (point) => balls.map((ball) => ball(point)).reduce((worst, next) => (next.value > worst.value ? next : worst)),
    ]);
    console.log(
      `Server at ${server.url}, dashboard at ${server.url.replace("ws", "http")}/#session=demo${stay ? "" : " (add --stay to keep it up)"}`,
    );
    console.log(
      `An oracle knows ${balls.length} balls that barely overlap in dimension ${dimension}. A subscriber shows the search for a common point.`,
    );
    const session = await oracleClient.open("demo", { dimension, lower: -10, upper: 10 });
    const watching = watch(await subscriber.open("demo"), {});
    await Promise.all([watching, session.runOracle((point, state) => sleep(pause).then(() => separate(point, state)))]);
    if (!stay) return;
    console.log("Press Ctrl-C to stop.");
    await untilSignalled();
  } finally {
    await Promise.all([oracleClient.close(), subscriber.close()]);
    await server.close();
  }
}

/** Each ball holds one hidden point, a hair's breadth inside its surface. */
function ballsAroundOnePoint(dimension: number, random: () => number) {
  const place = () => Array.from({ length: dimension }, () => 12 * random() - 6);
  const hidden = place();
  return Array.from({ length: 3 * dimension }, () => {
    const middle = place().map((offset, j) => hidden[j] + offset);
    const radius = Math.hypot(...middle.map((y, j) => y - hidden[j])) + 1e-6;
    return (point: number[]) => {
      const offset = point.map((y, j) => y - middle[j]);
      return { value: Math.hypot(...offset) ** 2 - radius ** 2, subgradient: offset.map((d) => 2 * d) };
    };
  });
}
