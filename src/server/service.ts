import { availableParallelism } from "node:os";
import { type Limits, limitsWith } from "../protocol/limits.js";
import { Registry, type Sessions } from "../session/registry.js";
import { MemorySessionStore } from "../store/memory.js";
import { LocalPresence, type Presence } from "./presence.js";

export interface ServiceOptions {
  limits?: Partial<Limits>;
  /** Threads for large sessions. With 0, all sessions run on the main thread. */
  sessionThreads?: number;
  /** How long an unused session stays in memory. */
  idleSeconds?: number;
}

/** Everything behind the protocol, with no transport in front. */
export interface Service {
  readonly limits: Limits;
  readonly sessions: Sessions;
  readonly presence: Presence;
  close(): Promise<void>;
}

export async function startService(
  options: ServiceOptions,
  onStep?: (seconds: number, requests: number) => void,
): Promise<Service> {
  const limits = limitsWith(options.limits);
  const sessions = new Registry({
    store: new MemorySessionStore(),
    limits,
    threads: options.sessionThreads ?? Math.max(1, availableParallelism() - 1),
    idleSeconds: options.idleSeconds ?? 600,
    onStep,
  });
  return { limits, sessions, presence: new LocalPresence(), close: () => sessions.close() };
}
