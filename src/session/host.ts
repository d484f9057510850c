import { CutstreamError, quote } from "../protocol/errors.js";
import type { Params } from "../protocol/methods.js";
import type { SessionSpec } from "../protocol/session.js";
import { decodeRecord, encodeRecord } from "../store/records.js";
import type { Command } from "./commands.js";
import { type QueryName, runQuery } from "./queries.js";
import { type LogEntry, Session } from "./session.js";
import { restoreSession, type Snapshot, takeSnapshot } from "./snapshot.js";
import { differenceBetween, readSpec } from "./spec.js";

/** The sessions that one thread holds in memory. Every argument and result can be sent between threads. */
export class SessionTable {
  private readonly sessions = new Map<string, Session>();

  create(name: string, spec: SessionSpec) {
    return this.keep(new Session(name, spec).begin());
  }

  /** Records are decoded and encoded here, so that a large session's thread does that work too. */
  restore(name: string, snapshot: Uint8Array, entries: Uint8Array[]) {
    return this.keep(restoreSession(name, decodeRecord<Snapshot>(snapshot), entries.map(decodeRecord<LogEntry>)));
  }

  apply(name: string, commands: Command[]) {
    return this.get(name).apply(commands);
  }

  query(name: string, method: QueryName, params: Params<QueryName>): unknown {
    return runQuery(this.get(name), method, params);
  }

  snapshot(name: string): Uint8Array {
    return encodeRecord(takeSnapshot(this.get(name)));
  }

  checkSameSpec(name: string, spec: SessionSpec): void {
    const difference = differenceBetween(this.get(name).spec, readSpec(spec));
    if (difference)
      throw new CutstreamError("session_conflict", `session ${quote(name)} exists with another ${difference}`);
  }

  drop(name: string): void {
    this.sessions.get(name)?.polytope.release();
    this.sessions.delete(name);
  }

  private keep(session: Session) {
    this.sessions.set(session.name, session);
    return { state: session.state, bytes: session.bytes };
  }

  private get(name: string): Session {
    const session = this.sessions.get(name);
    if (!session) throw new CutstreamError("retry_later", "the thread that held this session has ended; retry");
    return session;
  }
}

export type Operation = keyof SessionTable;

/** Runs an operation of a `SessionTable`, on this thread or another. */
export type Host = <Name extends Operation>(
  operation: Name,
  ...args: Parameters<SessionTable[Name]>
) => ReturnType<SessionTable[Name]> | Promise<ReturnType<SessionTable[Name]>>;

export function localHost(): Host {
  const table = new SessionTable();
  return (operation, ...args) => Reflect.apply(table[operation], table, args);
}
