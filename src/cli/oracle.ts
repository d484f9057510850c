import { Argument, type Command, Option } from "commander";
import { clientCommand, numberFrom, positiveNumber, type ServerFlags } from "./options.js";

const KINDS = {
  lmi: "linear matrix inequalities, from an SDPA file or a JSON problem",
  inequalities: "linear inequalities, from a table of rows a1 … am b (a·y ≤ b) or any problem file",
  convex: "convex inequalities, from a JavaScript module; see docs/oracles.md",
  "set-membership": "parameters that explain a table of regressors and measurements within --noise",
  benders: "a two-stage stochastic LP in JSON, whose scenarios the server solves",
  "held-karp": "the Held-Karp bound of a TSPLIB file",
  "set-cover": "the Lagrangian bound of an OR-Library set-covering file",
};

export interface OracleFlags extends ServerFlags {
  session?: string;
  oracle?: string;
  box: number;
  widen?: boolean;
  optimize?: boolean;
  gap?: number;
  radius?: number;
  maxCalls?: number;
  cutsPerRound?: number;
  noise?: number;
  columns?: string[];
  decimal?: "point" | "comma";
  json?: boolean;
}

export type OracleKind = keyof typeof KINDS;

export function addOracle(program: Command): void {
  const count = numberFrom(1, { whole: true });
  clientCommand(program, "oracle", "run a ready oracle on a file, against a server")
    .addArgument(new Argument("<kind>", "which oracle").choices(Object.keys(KINDS)))
    .argument("<file>", "its data, gzipped or not")
    .option("--session <name>", "the session to open (default: the file's name)")
    .option("--oracle <name>", "join an existing session as this one of its oracles")
    .option("--box <size>", "coordinates without bounds lie within ±size", positiveNumber, 1000)
    .option("--widen", "let the search go 1000 times as far as --box; real bounds stay")
    .option("--optimize", "lmi, inequalities: optimise the file's objective")
    .option("--gap <share>", "the relative gap to prove (default: 1e-6)", positiveNumber)
    .option("--radius <size>", "give up once no ball of this radius fits", positiveNumber)
    .option("--max-calls <count>", "stop after this many answers", count)
    .option("--cuts-per-round <count>", "lmi, inequalities: the most cuts in an answer", count)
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
    .addHelpText(
      "after",
      `\nKinds:\n${Object.entries(KINDS)
        .map(([kind, text]) => `  ${kind.padEnd(16)}${text}`)
        .join("\n")}`,
    )
    .action(async (kind: OracleKind, file: string, flags: OracleFlags) =>
      (await import("./oracle-runs.js")).runOracleCommand(kind, file, flags),
    );
}
