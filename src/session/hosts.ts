import { createRequire } from "node:module";
import type { Piscina } from "piscina";
import { CutstreamError, messageOf, type Settled, unwrap } from "../protocol/errors.js";
import type { SessionSpec } from "../protocol/session.js";
import { type Host, localHost } from "./host.js";

/** Below these sizes a step takes about as long as the way to another thread and back. */
const THREAD_DIMENSION = 256;
const THREAD_DIMENSION_WITH_OBJECTIVE = 64;

/** Small sessions stay on the main thread. Large ones take turns over the worker threads, and stay where they are put. */
export class Hosts {
  private readonly local = localHost();
  private readonly pools: Promise<Piscina>[] = [];
  private placed = 0;

  constructor(private readonly threads: number) {}

  hostFor({ dimension, objective }: SessionSpec): Host {
    const large = objective
      ? dimension + (objective.components ?? 1) >= THREAD_DIMENSION_WITH_OBJECTIVE
      : dimension >= THREAD_DIMENSION;
    if (!large || this.threads === 0) return this.local;
    const slot = this.placed++ % this.threads;
    this.pools[slot] ??= startThread();
    return async (operation, ...args) => {
      const settled: Settled<never> = await (await this.pools[slot]).run({ operation, args }).catch((error) => {
        throw new CutstreamError(
          "retry_later",
          `the thread that held this session failed (${messageOf(error)}); retry`,
        );
      });
      return unwrap(settled);
    };
  }

  async close(): Promise<void> {
    await Promise.all(this.pools.map(async (pool) => (await pool).destroy()));
  }
}

/** A pool of one, because a session's memory belongs to its thread. */
async function startThread(): Promise<Piscina> {
  const { Piscina } = await import("piscina");
  const filename = createRequire(import.meta.url).resolve("#dist/session-worker.js");
  const pool = new Piscina({ filename, minThreads: 1, maxThreads: 1, recordTiming: false, execArgv: [] });
  // A thread that dies while idle is replaced, and its sessions find that out at their next step.
  return pool.on("error", () => {});
}
