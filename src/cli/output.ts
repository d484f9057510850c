import type { State } from "../protocol/session.js";
import { verdictInWords } from "../protocol/verdict.js";

/** Users' text must not drive the terminal, or forge a line. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu,
    (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

export function short(value: number, digits = 6): string {
  return String(Number(value.toPrecision(digits)));
}

export function shortVector(values: number[], shown = 4): string {
  return `[${[...values.slice(0, shown).map((value) => short(value, 5)), ...(values.length > shown ? ["…"] : [])].join(", ")}]`;
}

export function stateLine({ version, status, cuts, potential, best, lowerBound, upperBound, center }: State): string {
  const bound = lowerBound ?? upperBound;
  const progress = best?.value === undefined ? `potential ${potential.toFixed(1)}` : `best ${short(best.value, 9)}`;
  return [
    `v${version}`,
    status,
    `cuts ${cuts.received}`,
    progress,
    ...(bound === undefined ? [] : [`bound ${short(bound, 9)}`]),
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
    else this.pending ??= setTimeout(() => this.draw(), Math.max(0, this.drawnAt + 40 - performance.now()));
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

/** Prints the outcome, and sets the exit status. */
export function reportVerdict(state: State, json: boolean | undefined, extra: object = {}): void {
  console.log(json ? JSON.stringify({ ...state, ...extra }) : verdictLines(state).join("\n"));
  if (state.status === "open" || state.status === "stalled") process.exitCode = 2;
}

function verdictLines(state: State): string[] {
  const { best, binding } = state;
  const lines = [printable(`${state.status}: ${verdictInWords(state)}`)];
  if (best) lines.push(`point: ${JSON.stringify(best.point)}`);
  if (binding)
    lines.push(
      `the box binds at ${binding.lower.length} lower and ${binding.upper.length} upper sides; if those are guesses, use a larger --box, or --widen`,
    );
  return lines;
}
