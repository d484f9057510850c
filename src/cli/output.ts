import type { State } from "../protocol/session.js";
import { verdictInWords } from "../protocol/verdict.js";

/** The exit status of a run that ended without a verdict. */
export const NO_VERDICT = 2;

const SHOWN_COORDINATES = 4;
const REDRAW_MILLISECONDS = 40;

/** Users' text must not drive the terminal, or forge a line. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu,
    (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

export function rounded(value: number, digits: number): string {
  return String(Number(value.toPrecision(digits)));
}

function shortVector(values: number[]): string {
  const shown = values.slice(0, SHOWN_COORDINATES).map((value) => rounded(value, 5));
  return `[${shown.join(", ")}${values.length > shown.length ? ", …" : ""}]`;
}

export function stateLine({ version, status, cuts, potential, best, lowerBound, upperBound, center }: State): string {
  const bound = lowerBound ?? upperBound;
  const progress = best?.value === undefined ? `potential ${potential.toFixed(1)}` : `best ${rounded(best.value, 9)}`;
  return [
    `v${version}`,
    status,
    `cuts ${cuts.received}`,
    progress,
    ...(bound === undefined ? [] : [`bound ${rounded(bound, 9)}`]),
    `center ${shortVector(center)}`,
  ].join("  ");
}

/** One line that rewrites itself on a terminal, and one line an update in a pipe. */
export class LiveLine {
  private drawnAt = -Infinity;
  private pending: NodeJS.Timeout | undefined;
  private text = "";

  constructor(private readonly stream: NodeJS.WriteStream) {}

  show(text: string): void {
    this.text = text;
    if (!this.stream.isTTY) this.stream.write(`${text}\n`);
    else
      this.pending ??= setTimeout(
        () => this.draw(),
        Math.max(0, this.drawnAt + REDRAW_MILLISECONDS - performance.now()),
      );
  }

  finish(): void {
    if (!this.stream.isTTY || this.text === "") return;
    this.draw();
    this.stream.write("\n");
    this.text = "";
  }

  private draw(): void {
    clearTimeout(this.pending);
    this.pending = undefined;
    this.drawnAt = performance.now();
    this.stream.write(`\r${this.text.slice(0, (this.stream.columns || 80) - 1)}\x1b[K`);
  }
}

/** Sets the exit status and, unless the output is JSON, prints the verdict in words. */
export function conclude(state: State, { json }: { json?: boolean }, advice?: string): void {
  if (state.status === "open" || state.status === "stalled") process.exitCode = NO_VERDICT;
  if (json) return;
  const { best, binding } = state;
  console.log(printable(`${state.status}: ${verdictInWords(state)}`));
  if (best) console.log(`point: ${JSON.stringify(best.point)}`);
  if (binding) console.log(`the box binds at ${binding.lower.length} lower and ${binding.upper.length} upper sides`);
  if (advice) console.log(advice);
}
