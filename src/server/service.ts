import { availableParallelism } from "node:os";
import { Executor } from "../jobs/executor.js";
import type { Jobs } from "../jobs/jobs.js";
import { LocalJobs } from "../jobs/local-jobs.js";
import { invalidField } from "../protocol/errors.js";
import { type Limits, limitsWith } from "../protocol/limits.js";
import { LocalPresence, type Presence } from "../session/presence.js";
import { Registry, type Sessions } from "../session/registry.js";
import { memoryStore } from "../store/memory.js";

export interface ServiceOptions {
  /** The folder of the durable store. Without one, nothing is kept on disk. */
  data?: string;
  /** The URL of a Redis that holds the sessions and jobs instead, for any number of servers. `cutstream worker` runs the jobs. */
  redis?: string;
  /** With `redis`, how long this server may be silent before others take over its sessions. The default is 5. */
  leaseSeconds?: number;
  limits?: Partial<Limits>;
  /** Threads for large sessions. With 0, all sessions run on the main thread. */
  sessionThreads?: number;
  /** How many batch jobs run at once. */
  jobThreads?: number;
  /** How long an unused session stays in memory. */
  idleSeconds?: number;
  /** How long a finished job is kept. */
  jobRetentionSeconds?: number;
}

export interface Observer {
  onStep(seconds: number, requests: number): void;
  warn(message: string): void;
}

/** Everything behind the protocol, with no transport in front. */
export interface Service {
  readonly limits: Limits;
  readonly sessions: Sessions;
  readonly jobs: Jobs;
  readonly executor: Executor;
  readonly presence: Presence;
  /** Whether writes can be expected to work. */
  isHealthy(): boolean;
  close(): Promise<void>;
}

export const DEFAULT_RETENTION_SECONDS = 7 * 24 * 3600;

export function spareCores(): number {
  return Math.max(1, availableParallelism() - 1);
}

export async function startService(options: ServiceOptions, observer?: Observer): Promise<Service> {
  const {
    sessionThreads = spareCores(),
    jobThreads = Math.max(2, spareCores()),
    idleSeconds = 600,
    jobRetentionSeconds = DEFAULT_RETENTION_SECONDS,
  } = options;
  const limits = limitsWith(options.limits);
  const executor = new Executor(jobThreads, limits);
  const registry = { limits, threads: sessionThreads, idleSeconds, onStep: observer?.onStep };
  const presence = new LocalPresence();
  if (options.redis !== undefined) {
    const { redis: url, leaseSeconds } = options;
    if (options.data !== undefined) throw invalidField("redis", "give either data or redis");
    if (leaseSeconds !== undefined && !(leaseSeconds >= 0.5 && leaseSeconds <= 3600))
      throw invalidField("leaseSeconds", "expected a number from 0.5 to 3600");
    const { joinCluster } = await import("../cluster/back-end.js");
    const warn = observer?.warn ?? ((message: string) => process.emitWarning(message));
    const cluster = await joinCluster({ url, leaseSeconds, jobRetentionSeconds, registry, presence, warn });
    return { ...cluster, limits, executor, close: () => cluster.close().then(() => executor.close()) };
  }
  const store =
    options.data === undefined ? memoryStore() : await (await import("../store/lmdb.js")).lmdbStore(options.data);
  const sessions = new Registry({ ...registry, store: store.sessions });
  const jobs = new LocalJobs(store.jobs, executor, limits, jobRetentionSeconds);
  const close = async () => {
    await Promise.all([sessions.close(), jobs.close()]);
    await Promise.all([executor.close(), store.close()]);
  };
  return { limits, sessions, jobs, executor, presence, isHealthy: () => true, close };
}
