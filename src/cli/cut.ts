import type { Command } from "commander";
import type { Client, Row } from "../../clients/typescript/index.js";
import { DEFAULT_BOX } from "../../oracles/search.js";
import { CutstreamError, messageOf } from "../protocol/errors.js";
import { clientCommand, positiveCount, positiveNumber, type ServerFlags, usageError, withClient } from "./options.js";
import { conclude, LiveLine, stateLine } from "./output.js";

interface Flags extends ServerFlags {
  json?: boolean;
  dimension?: number;
  box?: number;
}

export function addCut(program: Command): void {
  clientCommand(program, "cut <session>", "send the cuts on standard input, one JSON row or list of rows a line")
    .option("--dimension <count>", "create the session if it does not exist", positiveCount)
    .option("--box <size>", `a new session's coordinates lie within ±size (default: ${DEFAULT_BOX})`, positiveNumber)
    .option("--json", "print each state as a line of JSON")
    .addHelpText(
      "after",
      `\nA row without bounds passes through the center in this command's last reply. Example:\n  echo '{"a": [1, 1], "upper": 0.5}' | cutstream cut demo --dimension 2`,
    )
    .action((name: string, flags: Flags) => {
      if (flags.box !== undefined && flags.dimension === undefined) throw usageError("--box needs --dimension");
      return withClient(flags, (client) => sendCuts(client, name, flags));
    });
}

async function sendCuts(client: Client, name: string, { json, dimension, box = DEFAULT_BOX }: Flags): Promise<void> {
  const { errorAt, streamLines } = await import("../formats/source.js");
  const session = await client.open(name, dimension === undefined ? undefined : { dimension, lower: -box, upper: box });
  const live = new LiveLine(process.stdout);
  let lineNumber = 0;
  try {
    // One line at a time, so that a bad line leaves exactly the lines before it in the session.
    for await (const line of streamLines(process.stdin)) {
      lineNumber++;
      if (line.trim() === "") continue;
      const state = await session.cut(JSON.parse(line) as Row);
      if (json) console.log(JSON.stringify(state));
      else live.show(stateLine(state));
    }
  } catch (error) {
    if (error instanceof CutstreamError && error.kind !== "invalid_params") throw error;
    throw errorAt({ name: "standard input" }, lineNumber, `${messageOf(error)} (the lines before it were taken in)`);
  } finally {
    live.finish();
  }
  // A stream of cuts need not end in a verdict.
  if (session.state.status !== "open") conclude(session.state, { json });
}
