import { CutstreamError, fromWireError, quote } from "../protocol/errors.js";
import type { Params } from "../protocol/methods.js";
import type { SessionSpec, State } from "../protocol/session.js";
import type { Tag, Vector } from "../protocol/values.js";
import { decodeRecord, encodeRecord } from "../store/records.js";
import type { SessionLog, SessionStore, StoredSummary } from "../store/store.js";
import type { Command } from "./commands.js";
import type { Host } from "./host.js";
import type { QueryName } from "./queries.js";
import type { LogEntry } from "./session.js";
import type { Snapshot } from "./snapshot.js";

/** A snapshot is due when the log has grown by this many bytes, and by twice the last snapshot. */
const leastLogBytes = ({ dimension }: SessionSpec) => Math.min(2 ** 21, 2 ** 14 * dimension);

export interface Surroundings {
  readonly store: SessionStore;
  hostFor(spec: SessionSpec): Host;
  /** Rejects past a limit. Resolves to the function that says that the session is in the store, or never will be. */
  admitSession(spec: SessionSpec): Promise<() => void>;
  /** Throws past a limit. */
  admitGrowth(bytes: number): void;
}

interface Loaded {
  readonly host: Host;
  readonly log: SessionLog;
  readonly spec: SessionSpec;
  state: State;
  bytes: number;
  loggedBytes: number;
  snapshotBytes: number;
}

/**
 * Keeps one session in memory and its log in step. Its methods are called one at a time, and return before their writes
 * are durable: nothing that they return may be shown to a client until `flushed` has resolved.
 */
export class SessionRunner {
  flushed: Promise<void> = Promise.resolve();
  private loaded: Loaded | undefined;
  private writeFailed = false;

  constructor(
    private readonly name: string,
    private readonly surroundings: Surroundings,
  ) {}

  get bytes(): number {
    return this.loaded?.bytes ?? 0;
  }

  /** Undefined while the session is not in memory. */
  get state(): State | undefined {
    return this.loaded?.state;
  }

  async describe(): Promise<Pick<Loaded, "state" | "spec">> {
    return this.require();
  }

  async open(spec: SessionSpec): Promise<State> {
    const existing = await this.load();
    if (!existing) return this.create(spec, (host) => host("create", this.name, spec));
    await existing.host("checkSameSpec", this.name, spec);
    return existing.state;
  }

  async import(snapshot: Snapshot): Promise<State> {
    if (await this.load())
      throw new CutstreamError(
        "session_conflict",
        `session ${quote(this.name)} exists; delete it, or import under another name`,
      );
    return this.create(snapshot.spec, (host) => host("restore", this.name, encodeRecord(snapshot), []));
  }

  /** For each command, the state after all of them, or why it was refused. */
  async apply(commands: Command[]): Promise<(State | Error)[]> {
    const loaded = this.current ?? (await this.require());
    this.surroundings.admitGrowth(loaded.bytes + bytesOfCommands(commands));
    const applied = this.guarded(() => loaded.host("apply", this.name, commands));
    const { errors, changed, state, bytes } = applied instanceof Promise ? await applied : applied;
    loaded.state = state;
    loaded.bytes = bytes;
    if (changed.includes(true)) {
      const entry = { commands: commands.filter((_, k) => changed[k]), state } satisfies LogEntry;
      this.write(loaded.log.append(entry, summaryOf(state)));
      loaded.loggedBytes += bytesOfEntry(entry);
      if (loaded.loggedBytes > Math.max(leastLogBytes(loaded.spec), 2 * loaded.snapshotBytes)) {
        const appended = this.flushed;
        await this.checkpoint(loaded);
        // Once appended, the commands are durable, whatever becomes of the snapshot.
        this.write(this.flushed.catch(() => {}).then(() => appended));
      }
    }
    return errors.map((error) => (error ? fromWireError(error) : state));
  }

  async query(method: QueryName, params: Params<QueryName>): Promise<unknown> {
    const { host } = await this.require();
    return this.guarded(() => host("query", this.name, method, params));
  }

  /** Does not load the session, so one that cannot be loaded can still be deleted. */
  async remove(): Promise<void> {
    await this.unload();
    const log = this.surroundings.store.open(this.name);
    if (!(await log.read())) throw this.notFound();
    await log.remove();
  }

  /** Frees the memory. The next request loads the session again from its log. */
  async unload(): Promise<void> {
    const { loaded } = this;
    this.loaded = undefined;
    await this.flushed.catch(() => {});
    this.flushed = Promise.resolve();
    this.writeFailed = false;
    await Promise.resolve(loaded?.host("drop", this.name)).catch(() => {});
  }

  /** After a failed write, memory is ahead of the log, and the log is what counts. */
  private get current(): Loaded | undefined {
    return this.writeFailed ? undefined : this.loaded;
  }

  private async require(): Promise<Loaded> {
    const loaded = await this.load();
    if (!loaded) throw this.notFound();
    return loaded;
  }

  private async load(): Promise<Loaded | undefined> {
    if (this.current) return this.current;
    await this.unload();
    const log = this.surroundings.store.open(this.name);
    const stored = await log.read();
    if (!stored) return undefined;
    const { snapshot, entries } = stored;
    const spec = decodeRecord<SessionSpec>(stored.spec);
    const host = this.surroundings.hostFor(spec);
    const sizes = {
      loggedBytes: entries.reduce((total, { length }) => total + length, 0),
      snapshotBytes: snapshot.length,
    };
    this.loaded = { host, log, spec, ...sizes, ...(await host("restore", this.name, snapshot, entries)) };
    return this.loaded;
  }

  private async create(
    spec: SessionSpec,
    start: (host: Host) => Pick<Loaded, "state" | "bytes"> | Promise<Pick<Loaded, "state" | "bytes">>,
  ): Promise<State> {
    const stored = await this.surroundings.admitSession(spec);
    try {
      const host = this.surroundings.hostFor(spec);
      const loaded = {
        host,
        log: this.surroundings.store.open(this.name),
        spec,
        loggedBytes: 0,
        snapshotBytes: 0,
        ...(await start(host)),
      };
      this.loaded = loaded;
      await this.checkpoint(loaded);
      return loaded.state;
    } finally {
      this.flushed.then(stored, stored);
    }
  }

  private async checkpoint(loaded: Loaded): Promise<void> {
    const snapshot = await this.guarded(() => loaded.host("snapshot", this.name));
    loaded.loggedBytes = 0;
    loaded.snapshotBytes = snapshot.length;
    this.write(loaded.log.checkpoint({ spec: encodeRecord(loaded.spec), snapshot }, summaryOf(loaded.state)));
  }

  private write(written: Promise<void>): void {
    this.flushed = written;
    written.catch(() => {
      this.writeFailed = true;
    });
  }

  /** An unforeseen failure may have left the session half changed, so it is dropped in favour of the log. */
  private guarded<Value>(work: () => Value | Promise<Value>): Value | Promise<Value> {
    try {
      const result = work();
      return result instanceof Promise ? result.catch((error) => this.fail(error)) : result;
    } catch (error) {
      return this.fail(error);
    }
  }

  private async fail(error: unknown): Promise<never> {
    if (!(error instanceof CutstreamError) || error.kind === "retry_later" || error.kind === "internal_error")
      await this.unload();
    throw error;
  }

  private notFound(): CutstreamError {
    return new CutstreamError("session_not_found", `there is no session ${quote(this.name)}`);
  }
}

function summaryOf({ session, status, version, center, cuts }: State): StoredSummary {
  return { session, status, version, dimension: center.length, received: cuts.received };
}

/** Rough sizes, which allow this much for each object. */
const OBJECT_BYTES = 100;

function bytesOfEntry({ commands, state }: LogEntry): number {
  return bytesOfCommands(commands) + 2 * OBJECT_BYTES + 8 * state.center.length * (state.best ? 2 : 1);
}

function bytesOfCommands(commands: readonly Command[]): number {
  const bytesOf = (a: Vector, tag: Tag | undefined) =>
    OBJECT_BYTES + 8 * (Array.isArray(a) ? a.length : 2 * a.value.length) + (typeof tag === "string" ? tag.length : 0);
  let bytes = 0;
  for (const { cuts = [], evaluations = [], point = [] } of commands) {
    bytes += OBJECT_BYTES + 8 * point.length;
    for (const { a, tag } of cuts) bytes += bytesOf(a, tag);
    for (const { subgradient, tag } of evaluations) bytes += bytesOf(subgradient, tag);
  }
  return bytes;
}
