import { createHash, randomBytes } from "node:crypto";
import type { Observable } from "rxjs";
import { CutstreamError, fromWireError, quote, toWireError, type WireError } from "../protocol/errors.js";
import type { JobDetail, JobRequest, JobSummary } from "../protocol/job.js";
import type { Progress, Solution } from "../protocol/solution.js";

/** Where batch jobs wait and run: in this process, or on the workers of a cluster. */
export interface Jobs {
  /** Resolves once the job is durable. An id that exists already is left as it is. */
  submit(id: string, request: JobRequest): Promise<void>;
  get(id: string): Promise<JobDetail>;
  /** The solution as JSON text. Aborting gives up the wait, not the job. */
  wait(id: string, signal: AbortSignal): Promise<string>;
  /** The progress from now on. It completes when the job ends. */
  watch(id: string): Observable<Progress>;
  cancel(id: string): Promise<void>;
  remove(id: string): Promise<void>;
  list(): Promise<JobSummary[]>;
  unfinished(): Promise<number>;
  close(): Promise<void>;
}

export interface Finished extends Pick<Solution, "status" | "objective"> {
  readonly json: string;
}

/** A job as the stores keep it, without its request and its solution. */
export interface JobRecord extends Omit<JobDetail, "error"> {
  failure?: WireError;
}

const KEPT_PROGRESS = 400;
const ID_BYTES = 12;
const LONGEST_SWEEP_MILLISECONDS = 10_000;

/** The same key gives the same id, which is what makes a retry harmless. */
export function jobIdFor(key: string | undefined): string {
  const bytes = key === undefined ? randomBytes(ID_BYTES) : createHash("sha256").update(key).digest();
  return `job-${bytes.toString("hex", 0, ID_BYTES)}`;
}

export function jobNotFound(id: string): CutstreamError {
  return new CutstreamError("job_not_found", `there is no job ${quote(id)}`);
}

/** The fields of a record that its submission settles. */
export function headOf(id: string, { name }: JobRequest): Pick<JobRecord, "job" | "name" | "submittedAt"> {
  return { job: id, ...(name !== undefined && { name }), submittedAt: Date.now() };
}

/** The fields of a record that its end settles. */
export function endingOf(outcome: Finished | Error): Partial<JobRecord> {
  const finishedAt = Date.now();
  if (outcome instanceof Error) return { finishedAt, state: "failed", failure: toWireError(outcome) };
  return { finishedAt, state: "done", status: outcome.status, objective: outcome.objective };
}

/** How often to look for expired jobs: at least twice in the time that they are kept. */
export function sweepMilliseconds(retentionSeconds: number): number {
  return Math.min(LONGEST_SWEEP_MILLISECONDS, (1000 * retentionSeconds) / 2);
}

/** The solution of a job that was stopped before it had a point to show. */
export function stoppedEarly(status: "cancelled" | "time_limit", last?: Progress): Finished {
  const solution: Solution = {
    status,
    objective: null,
    iterations: last?.iteration ?? 0,
    seconds: last?.seconds ?? 0,
    x: null,
  };
  return { status, objective: null, json: JSON.stringify(solution) };
}

/** A long run keeps every other entry, and so its whole shape. */
export function withProgress(history: Progress[], next: Progress): Progress[] {
  return [...(history.length < KEPT_PROGRESS ? history : history.filter((_, k) => k % 2 === 0)), next];
}

export function detailOf({ failure, ...record }: JobRecord): JobDetail {
  return failure ? { ...record, error: { kind: fromWireError(failure).kind, message: failure.message } } : record;
}

export function summaryOf(record: JobRecord): JobSummary {
  const { progress: _, ...summary } = detailOf(record);
  return summary;
}
