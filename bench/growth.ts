import { execFileSync } from "node:child_process";
import { printHeader, printRow } from "./support.js";

/** The work, its smaller size, and the growth of time and memory that its arithmetic predicts for ten times that. */
const CASES = [
  ["dimension", 100, "1,000", "100"],
  ["cuts", 20_000, "10", "1"],
  ["components", 100, "10", "10"],
  ["nonzeros", 100_000, "10", "10"],
] as const;

/** Each size runs in a new process, whose peak memory above its start is its own. */
export async function growth(): Promise<void> {
  printHeader("Ten times the", "From", "Seconds", "Growth", "Predicted", "MiB", "Growth", "Predicted");
  for (const [name, size, time, memory] of CASES) {
    const [[t0, m0], [t1, m1]] = [size, 10 * size].map((each): number[] =>
      JSON.parse(
        String(execFileSync(process.execPath, ["--import", "tsx", "bench/growth-case.ts", name, String(each)])),
      ),
    );
    printRow(
      name,
      size,
      `${t0.toFixed(2)} → ${t1.toFixed(2)}`,
      t1 / t0,
      time,
      `${m0.toFixed(0)} → ${m1.toFixed(0)}`,
      m1 / m0,
      memory,
    );
  }
}
