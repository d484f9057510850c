import { basename } from "node:path";
import { runProblem } from "../engines/run.js";
import { locate, readProblem } from "../formats/read.js";
import { decode, readBytes } from "../formats/text.js";
import type { Format } from "../protocol/problem.js";
import { type Progress, type Solution, type SolveOptions, solveOptions } from "../protocol/solution.js";
import { parse } from "../protocol/values.js";
import { type ServerFlags, withClient } from "./options.js";
import { printable } from "./output.js";

interface Flags extends ServerFlags, SolveOptions {
  json?: boolean;
  format?: Format;
  log?: boolean;
}

const SHOWN_VARIABLES = 20;
const VERDICTS = new Set<Solution["status"]>(["optimal", "infeasible", "unbounded", "kkt_point", "approximate"]);
const LOG_COLUMNS = {
  objective: "objective",
  primalResidual: "primal",
  dualResidual: "dual",
  gap: "gap",
  potential: "potential",
  step: "step",
} as const;

export async function runSolveCommand(
  file: string,
  { json, format, log = process.stderr.isTTY, server, token, ...rest }: Flags,
): Promise<void> {
  const options = parse(solveOptions, rest, "options");
  const bytes = await readBytes(file);
  const interruption = new AbortController();
  const controls = { signal: interruption.signal, onProgress: log ? iterationLog() : undefined };
  const listen = () => process.once("SIGINT", () => interruption.abort());
  let solution: Solution;
  if (server !== undefined) {
    listen();
    solution = await withClient({ server, token }, (client) =>
      client.solve({ name: basename(file).slice(-200), format, bytes }, { ...options, ...controls }),
    );
  } else {
    const source = decode(file, bytes);
    const problem = readProblem(source, format);
    listen();
    solution = await runProblem(problem, options, controls).catch((error) => Promise.reject(locate(source, error)));
  }
  for (const warning of solution.warnings ?? []) console.error(`warning: ${warning}`);
  console.log(json ? JSON.stringify(solution) : summaryLines(solution).join("\n"));
  if (!VERDICTS.has(solution.status)) process.exitCode = 2;
}

function iterationLog(): (progress: Progress) => void {
  let columns: (keyof typeof LOG_COLUMNS)[] | undefined;
  const row = (first: string | number, cells: string[], last: string) =>
    console.error(
      [
        String(first).padStart(5),
        ...cells.map((cell, k) => cell.padStart(columns?.[k] === "objective" ? 17 : 10)),
        last.padStart(9),
      ].join(" "),
    );
  return (progress) => {
    const present = (Object.keys(LOG_COLUMNS) as (keyof typeof LOG_COLUMNS)[]).filter(
      (key) => progress[key] !== undefined,
    );
    if (present.length === 0) return;
    if (!columns) {
      columns = present;
      row(
        "iter",
        columns.map((key) => LOG_COLUMNS[key]),
        "seconds",
      );
    }
    row(
      progress.iteration,
      columns.map((key) => progress[key]?.toExponential(key === "objective" ? 9 : 2) ?? ""),
      progress.seconds.toFixed(3),
    );
  };
}

function summaryLines({
  status,
  objective,
  bound,
  iterations,
  seconds,
  residuals,
  x,
  names,
  certificate,
}: Solution): string[] {
  const lines = [`status      ${status}`];
  if (objective !== null) lines.push(`objective   ${objective}`);
  if (bound !== undefined) lines.push(`bound       ${bound}`);
  lines.push(`iterations  ${iterations} in ${seconds.toFixed(3)} s`);
  if (residuals)
    lines.push(
      `residuals   ${Object.entries(residuals)
        .map(([name, size]) => `${name} ${size.toExponential(1)}`)
        .join(", ")}`,
    );
  if (certificate) lines.push("certificate checked; --json prints it");
  const shown = certificate ? [] : (x?.slice(0, SHOWN_VARIABLES) ?? []);
  lines.push(...shown.map((value, j) => `${printable(names?.[j] ?? `x[${j}]`).padEnd(11)} ${value}`));
  if (x && shown.length > 0 && x.length > shown.length)
    lines.push(`… and ${x.length - shown.length} more variables; --json prints them all, with the duals`);
  return lines;
}
