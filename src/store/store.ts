import type { SessionSummary } from "../protocol/session.js";

/** The stores keep records without looking into them. */
export interface StoredSession<Snapshot, Entry> {
  readonly snapshot: Snapshot;
  readonly entries: Entry[];
}

/**
 * The sole writer's view of one session's records. Writes take effect in the order of the calls, each promise resolves
 * once its write is durable, and after one write has failed no later one takes effect.
 */
export interface SessionLog<Snapshot, Entry> {
  /** What was there when the log was opened; undefined if the session does not exist. */
  read(): Promise<StoredSession<Snapshot, Entry> | undefined>;
  append(entry: Entry, summary: SessionSummary): Promise<void>;
  /** Replaces all records by one snapshot. */
  checkpoint(snapshot: Snapshot, summary: SessionSummary): Promise<void>;
  remove(): Promise<void>;
}

export interface SessionStore<Snapshot = unknown, Entry = unknown> {
  open(session: string): SessionLog<Snapshot, Entry>;
  list(): Promise<SessionSummary[]>;
  count(): Promise<number>;
}
