import { Argument, type Command, Option } from "commander";
import { DEFAULT_BOX } from "../../oracles/search.js";
import { clientCommand, numberFrom, positiveCount, positiveNumber } from "./options.js";
import { checkFlags, KINDS, type OracleFlags, type OracleKind, WIDENING } from "./oracle/kinds.js";

export function addOracle(program: Command): void {
  const kinds = Object.entries(KINDS).map(([kind, { data }]) => `  ${kind.padEnd(16)}${data}`);
  clientCommand(program, "oracle", "run a ready oracle on a file, against a server")
    .addArgument(new Argument("<kind>", "which oracle").choices(Object.keys(KINDS)))
    .argument("<file>", "its data, gzipped or not")
    .option("--session <name>", "the session to open (default: the file's name)")
    .addOption(
      // These describe the session, which whoever opened it has settled.
      new Option("--oracle <name>", "join an existing session as this one of its oracles").conflicts([
        "box",
        "widen",
        "gap",
        "radius",
      ]),
    )
    .option("--box <size>", `coordinates without bounds lie within ±size (default: ${DEFAULT_BOX})`, positiveNumber)
    .option("--widen", `let the search go ${WIDENING} times as far as --box; real bounds stay`)
    .option("--optimize", "lmi, inequalities: optimise the file's objective")
    .option("--gap <share>", "with an objective, the relative gap to prove (default: 1e-6)", positiveNumber)
    .option("--radius <size>", "give up once no ball of this radius fits", positiveNumber)
    .option("--max-calls <count>", "stop after this many answers", positiveCount)
    .option("--cuts-per-round <count>", "lmi, inequalities: the most cuts in an answer", positiveCount)
    .option("--noise <bound>", "set-membership: the largest error of a measurement", numberFrom(0))
    .option("--columns <names>", "tables: the columns to use, by name or number, the right side last", (text) =>
      text.split(","),
    )
    .addOption(
      new Option("--decimal <mark>", "tables: the decimal mark, where the file leaves it open").choices([
        "point",
        "comma",
      ]),
    )
    .option("--json", "print the last state as JSON")
    .addHelpText("after", `\nKinds:\n${kinds.join("\n")}`)
    .action(runOracle);
}

async function runOracle(kind: OracleKind, file: string, flags: OracleFlags): Promise<void> {
  checkFlags(kind, file, flags);
  const source = await (await import("../formats/source.js")).readSource(file);
  if (kind === "set-membership") await (await import("./oracle/estimate.js")).estimate(source, flags);
  else await (await import("./oracle/search.js")).runSearch(kind, source, flags);
}
