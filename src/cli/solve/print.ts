import type { Progress, Solution } from "../../protocol/solution.js";
import { printable } from "../output.js";

const SHOWN_VARIABLES = 20;

const LOG_COLUMNS = [
  { key: "objective", title: "objective", width: 17, decimals: 9 },
  { key: "primalResidual", title: "primal", width: 10, decimals: 2 },
  { key: "dualResidual", title: "dual", width: 10, decimals: 2 },
  { key: "gap", title: "gap", width: 10, decimals: 2 },
  { key: "potential", title: "potential", width: 10, decimals: 2 },
  { key: "step", title: "step", width: 10, decimals: 2 },
] as const;

/** Methods report different figures, so the first report that has any settles the columns. */
export function iterationLog(): (progress: Progress) => void {
  let columns: (typeof LOG_COLUMNS)[number][] | undefined;
  const print = (iteration: string, cells: string[], seconds: string) =>
    console.error([iteration.padStart(5), ...cells, seconds.padStart(9)].join(" "));
  return (progress) => {
    const present = LOG_COLUMNS.filter(({ key }) => progress[key] !== undefined);
    if (present.length === 0) return;
    if (!columns) {
      columns = present;
      const titles = columns.map(({ title, width }) => title.padStart(width));
      print("iter", titles, "seconds");
    }
    const cells = columns.map(({ key, width, decimals }) =>
      (progress[key]?.toExponential(decimals) ?? "").padStart(width),
    );
    print(String(progress.iteration), cells, progress.seconds.toFixed(3));
  };
}

export function summaryLines(solution: Solution): string[] {
  const { status, objective, bound, iterations, seconds, residuals, x, names, certificate } = solution;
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
