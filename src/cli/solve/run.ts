import { basename } from "node:path";
import { runProblem } from "../../engines/run.js";
import { locate, readProblem } from "../../formats/read.js";
import { decode, readBytes } from "../../formats/source.js";
import type { Format } from "../../protocol/problem.js";
import { type Solution, type SolveOptions, solveOptions } from "../../protocol/solution.js";
import { parse } from "../../protocol/values.js";
import { type ServerFlags, withClient } from "../options.js";
import { NO_VERDICT, printable } from "../output.js";
import { iterationLog, summaryLines } from "./print.js";

interface Flags extends ServerFlags, SolveOptions {
  json?: boolean;
  format?: Format;
  log?: boolean;
}

/** The protocol allows a job no longer name. The end is kept, as it tells the format. */
const LONGEST_NAME = 200;
const VERDICTS = new Set<Solution["status"]>(["optimal", "infeasible", "unbounded", "kkt_point", "approximate"]);

export async function runSolveCommand(
  file: string,
  { json, format, log = process.stderr.isTTY, server, token, presolve, ...rest }: Flags,
): Promise<void> {
  // Commander sets presolve even without its flag, and only programs take that option.
  const options = parse(solveOptions, presolve ? rest : { ...rest, presolve }, "options");
  const bytes = await readBytes(file);
  const interruption = new AbortController();
  const controls = { signal: interruption.signal, onProgress: log ? iterationLog() : undefined };
  // Until the solve starts, Ctrl-C simply ends the process.
  const listen = () => process.once("SIGINT", () => interruption.abort());
  let solution: Solution;
  if (server !== undefined) {
    listen();
    solution = await withClient({ server, token }, (client) =>
      client.solve({ name: basename(file).slice(-LONGEST_NAME), format, bytes }, { ...options, ...controls }),
    );
  } else {
    const source = decode(file, bytes);
    const problem = readProblem(source, format);
    listen();
    solution = await runProblem(problem, options, controls).catch((error) => Promise.reject(locate(source, error)));
  }
  for (const warning of solution.warnings ?? []) console.error(`warning: ${printable(warning)}`);
  console.log(json ? JSON.stringify(solution) : summaryLines(solution).join("\n"));
  if (!VERDICTS.has(solution.status)) process.exitCode = NO_VERDICT;
}
