import { createRequire } from "node:module";
import { MessageChannel, receiveMessageOnPort } from "node:worker_threads";
import type { Piscina } from "piscina";
import { CutstreamError, messageOf, unwrap } from "../protocol/errors.js";
import type { JobRequest } from "../protocol/job.js";
import { checkLimit, type Limits, limitExceeded } from "../protocol/limits.js";
import type { Program } from "../protocol/problem.js";
import type { Progress } from "../protocol/solution.js";
import { type Finished, stoppedEarly } from "./jobs.js";
import type { Task } from "./worker.js";

/** A solve stops between iterations. If the current one takes longer than this, its thread is ended instead. */
const GRACE_MILLISECONDS = 1500;
/** With a tiny heap a thread dies while it starts, and its job would wait for ever. */
const LEAST_HEAP_MEBIBYTES = 32;
const IDLE_THREAD_MILLISECONDS = 60_000;
/** A longer delay overflows, and the timer fires at once. */
const LONGEST_TIMER = 2 ** 31 - 1;

/** Runs solves on worker threads. A thread that dies takes only its own solve with it. */
export class Executor {
  private pool: Promise<Piscina> | undefined;
  private rangeRequests = 0;

  constructor(
    readonly threads: number,
    private readonly limits: Limits,
  ) {}

  /** The caller keeps to `threads` at a time. */
  async solve(
    request: JobRequest,
    cancellation: AbortSignal,
    onProgress: (progress: Progress) => void,
  ): Promise<Finished> {
    const pool = await this.start();
    if (cancellation.aborted) return stoppedEarly("cancelled");
    const { port1: near, port2: far } = new MessageChannel();
    const kill = new AbortController();
    const timers: NodeJS.Timeout[] = [];
    const killAfter = (milliseconds: number) =>
      timers.push(setTimeout(() => kill.abort(), Math.min(LONGEST_TIMER, milliseconds + GRACE_MILLISECONDS)));
    const cancel = () => {
      near.postMessage("cancel");
      killAfter(0);
    };
    let last: Progress | undefined;
    const report = (progress: Progress) => {
      const { timeLimit } = request.options ?? {};
      // The clock of a solve starts after reading, which the first report shows.
      if (!last && timeLimit !== undefined) killAfter(1000 * Math.max(0, timeLimit - progress.seconds));
      last = progress;
      onProgress(progress);
    };
    near.on("message", report);
    cancellation.addEventListener("abort", cancel);
    try {
      const task: Task = { request, limits: this.limits, port: far };
      return unwrap(await pool.run(task, { signal: kill.signal, transferList: [far] as never }));
    } catch (error) {
      if (kill.signal.aborted) return stoppedEarly(cancellation.aborted ? "cancelled" : "time_limit", last);
      throw this.explain(error);
    } finally {
      for (let queued = receiveMessageOnPort(near); queued; queued = receiveMessageOnPort(near)) report(queued.message);
      cancellation.removeEventListener("abort", cancel);
      for (const timer of timers) clearTimeout(timer);
      near.close();
    }
  }

  async ranges(polytope: Program, signal: AbortSignal): Promise<{ lower: number[]; upper: number[] }> {
    try {
      checkLimit(this.limits, "unfinishedJobs", ++this.rangeRequests);
      return unwrap(await (await this.start()).run({ polytope, limits: this.limits }, { name: "ranges", signal }));
    } catch (error) {
      throw this.explain(error);
    } finally {
      this.rangeRequests--;
    }
  }

  async close(): Promise<void> {
    await (await this.pool)?.destroy();
  }

  private explain(error: unknown): CutstreamError {
    if (error instanceof CutstreamError) return error;
    if ((error as NodeJS.ErrnoException).code === "ERR_WORKER_OUT_OF_MEMORY")
      return limitExceeded("jobMemoryBytes", this.limits.jobMemoryBytes);
    return new CutstreamError("job_failed", `the worker died: ${messageOf(error)}`);
  }

  private start(): Promise<Piscina> {
    this.pool ??= import("piscina").then(({ Piscina }) =>
      new Piscina({
        filename: createRequire(import.meta.url).resolve("#dist/job-worker.js"),
        minThreads: 0,
        // One more, so that ranges need not wait for a long job.
        maxThreads: this.threads + 1,
        idleTimeout: IDLE_THREAD_MILLISECONDS,
        resourceLimits: {
          maxOldGenerationSizeMb: Math.max(LEAST_HEAP_MEBIBYTES, Math.ceil(this.limits.jobMemoryBytes / 2 ** 20)),
        },
        // A thread that blocks while idle would never collect the WebAssembly memories of its last solve.
        atomics: "disabled",
        recordTiming: false,
        execArgv: [],
      }).on("error", () => {}),
    );
    return this.pool;
  }
}
