import { filter, map, type Observable } from "rxjs";
import type { JobDetail, JobRequest } from "../../src/protocol/job.js";
import type { Notification } from "../../src/protocol/methods.js";
import type { Format, Problem } from "../../src/protocol/problem.js";
import type { Progress, Solution } from "../../src/protocol/solution.js";
import { toBase64 } from "./base64.js";
import type { Client } from "./client.js";
import type { Loose } from "./plain.js";

/** A problem file, as its text or its bytes. Without `format`, the name or the first line tells. */
export type ProblemFile = { name?: string; format?: Format } & ({ text: string } | { bytes: Uint8Array });

export function requestFor(input: Loose<Problem> | ProblemFile): Loose<JobRequest> {
  if ("bytes" in input) return { name: input.name, format: input.format, base64: toBase64(input.bytes) };
  return "text" in input ? input : { problem: input };
}

/** A handle on one batch job. */
export class Job {
  /** The progress of a job that this client has submitted or is waiting for. A slow reader misses some. */
  readonly progress: Observable<Progress>;

  /** @internal */
  constructor(
    private readonly client: Client,
    readonly id: string,
    notifications: Observable<Notification>,
  ) {
    this.progress = notifications.pipe(
      filter((notification) => notification.method === "job.progress"),
      filter(({ params }) => params.job === id),
      map(({ params: { job: _, ...progress } }) => progress),
    );
  }

  wait(): Promise<Solution> {
    return this.client.call("job.wait", { job: this.id });
  }

  get(): Promise<JobDetail> {
    return this.client.call("job.get", { job: this.id });
  }

  cancel(): Promise<JobDetail> {
    return this.client.call("job.cancel", { job: this.id });
  }

  async delete(): Promise<void> {
    await this.client.call("job.delete", { job: this.id });
  }
}
