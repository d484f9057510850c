import { setImmediate as nextTurn } from "node:timers/promises";
import { MAX_WORKSPACE_BYTES } from "../linalg/workspace.js";
import type { Problem } from "../protocol/problem.js";
import type { Progress, Solution, SolveOptions } from "../protocol/solution.js";
import { type Answer, Budget, type Run } from "./budget.js";
import { solveProgram } from "./program.js";

export interface RunControls {
  /** Called after each iteration. */
  onProgress?: (progress: Progress) => void;
  /** Aborting ends the solve after the current iteration, with the status "cancelled". */
  signal?: AbortSignal;
  /** A problem that needs more is refused. */
  memoryBytes?: number;
}

/** The event loop gets a turn this often, so that timers, sockets and an abort are served. */
const TURN_SECONDS = 0.02;

function start(problem: Problem, options: SolveOptions, budget: Budget): Run<Answer> {
  return solveProgram(problem, options, budget);
}

/** Solves a problem that has passed its schema. */
export function runProblem(problem: Problem, options: SolveOptions, controls: RunControls = {}): Promise<Solution> {
  return drive((budget) => start(problem, options, budget), options, controls);
}

export async function drive(
  begin: (budget: Budget) => Run<Answer>,
  options: SolveOptions,
  { onProgress, signal, memoryBytes }: RunControls,
): Promise<Solution> {
  const budget = new Budget(options, Math.min(memoryBytes ?? Infinity, MAX_WORKSPACE_BYTES));
  const run = begin(budget);
  for (let lastTurn = 0; ; ) {
    budget.cancelled = signal?.aborted ?? false;
    const step = run.next();
    if (step.done) {
      const { status, objective, ...rest } = step.value;
      return { status, objective, iterations: budget.iterations, seconds: budget.seconds, ...rest };
    }
    onProgress?.(step.value);
    if (budget.seconds - lastTurn < TURN_SECONDS) continue;
    await nextTurn();
    lastTurn = budget.seconds;
  }
}
