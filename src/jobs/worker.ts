// The entry point of a thread that solves batch problems.
import type { MessagePort } from "node:worker_threads";
import { Budget } from "../engines/budget.js";
import { coordinateRanges } from "../engines/ranges.js";
import { runProblem } from "../engines/run.js";
import { locate, readProblem } from "../formats/read.js";
import { decode, sourceOf } from "../formats/source.js";
import { yieldToMainThread } from "../linalg/threads.js";
import { type Settled, settle } from "../protocol/errors.js";
import type { JobRequest } from "../protocol/job.js";
import type { Limits } from "../protocol/limits.js";
import type { Program } from "../protocol/problem.js";
import type { Progress } from "../protocol/solution.js";
import type { Finished } from "./jobs.js";

export interface Task {
  readonly request: JobRequest;
  readonly limits: Limits;
  /** Progress goes out through it, and any message that comes in cancels the solve. */
  readonly port: MessagePort;
}

/** After this many iterations, progress is reported only every so many seconds. */
const REPORT_ALL = 200;
const REPORT_SECONDS = 0.05;

yieldToMainThread();

export default function solveTask({ request, limits, port }: Task): Promise<Settled<Finished>> {
  const cancellation = new AbortController();
  port.on("message", () => cancellation.abort());
  let reported = 0;
  const onProgress = (progress: Progress) => {
    if (progress.iteration > REPORT_ALL && progress.seconds - reported < REPORT_SECONDS) return;
    reported = progress.seconds;
    port.postMessage(progress);
  };
  const { name = "problem", text = "", base64, format, options = {} } = request;
  return settle(async () => {
    const source =
      base64 === undefined ? sourceOf(name, text) : decode(name, Buffer.from(base64, "base64"), limits.unpackedBytes);
    const problem = request.problem ?? readProblem(source, format, limits.jobMemoryBytes);
    const solution = await runProblem(problem, options, {
      onProgress,
      signal: cancellation.signal,
      memoryBytes: limits.jobMemoryBytes,
    }).catch((error) => {
      throw request.problem ? error : locate(source, error);
    });
    return { status: solution.status, objective: solution.objective, json: JSON.stringify(solution) };
  }).finally(() => port.close());
}

export function ranges({ polytope, limits }: { polytope: Program; limits: Limits }) {
  return settle(() => {
    const run = coordinateRanges(polytope, new Budget({}, limits.jobMemoryBytes));
    for (let step = run.next(); ; step = run.next()) if (step.done) return step.value;
  });
}
