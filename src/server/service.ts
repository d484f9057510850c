import { availableParallelism } from "node:os";
import { Executor } from "../jobs/executor.js";
import type { Jobs } from "../jobs/jobs.js";
import { LocalJobs } from "../jobs/local-jobs.js";
import { type Limits, limitsWith } from "../protocol/limits.js";
import { LocalPresence, type Presence } from "../session/presence.js";
import { Registry, type Sessions } from "../session/registry.js";
import { memoryStore } from "../store/memory.js";
import type { ServiceOptions } from "./options.js";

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

const DEFAULT_IDLE_SECONDS = 600;
const DEFAULT_RETENTION_SECONDS = 7 * 24 * 3600;

function spareCores(): number {
  return Math.max(1, availableParallelism() - 1);
}

export async function startService(options: ServiceOptions, observer?: Observer): Promise<Service> {
  const {
    sessionThreads = spareCores(),
    jobThreads = Math.max(2, spareCores()),
    idleSeconds = DEFAULT_IDLE_SECONDS,
    jobRetentionSeconds = DEFAULT_RETENTION_SECONDS,
  } = options;
  const limits = limitsWith(options.limits);
  const executor = new Executor(jobThreads, limits);
  const registry = { limits, threads: sessionThreads, idleSeconds, onStep: observer?.onStep };
  const presence = new LocalPresence();
  if (options.redis !== undefined) {
    const { redis: url, leaseSeconds } = options;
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
