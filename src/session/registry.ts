import { finalize, Observable, Subject } from "rxjs";
import { DEFAULT_ORACLE } from "../protocol/constants.js";
import { invalidField } from "../protocol/errors.js";
import { checkLimit, type Limits } from "../protocol/limits.js";
import type { Method, Params } from "../protocol/methods.js";
import { type SessionSpec, type State, sessionSpec } from "../protocol/session.js";
import { parse } from "../protocol/values.js";
import type { StoredSummary } from "../store/store.js";
import type { Command } from "./commands.js";
import { Hosts } from "./hosts.js";
import { Pipeline, type Work } from "./pipeline.js";
import { isQuery, type QueryName } from "./queries.js";
import { SessionRunner, type Surroundings } from "./runner.js";
import { parseSnapshot } from "./snapshot.js";

/** Each session in memory takes up to six WebAssembly memories, and a process can hold about 13,000. */
const MOST_RESIDENT = 1500;
const LONGEST_SWEEP_MILLISECONDS = 1000;

type Routed =
  Extract<Method, `session.${"open" | "cut" | "answer" | "get" | "delete" | "import" | "oracles"}`> | QueryName;
export type SessionRequest = { [Name in Routed]: { method: Name; params: Params<Name> } }[Routed];

/** Where the sessions live: in this process, or spread over a cluster. */
export interface Sessions {
  /** For `session.oracles`, the result is the list of names. */
  handle(request: SessionRequest): Promise<unknown>;
  /** The states published from now on. It completes when the session is deleted. */
  watch(session: string): Observable<State>;
  list(): Promise<StoredSummary[]>;
  usage(): { resident: number; bytes: number };
  close(): Promise<void>;
}

export interface RegistryOptions {
  readonly store: Surroundings["store"];
  readonly limits: Limits;
  readonly threads: number;
  readonly idleSeconds: number;
  readonly onStep?: (seconds: number, requests: number) => void;
}

/** The sessions of this process. Each is loaded on demand, and leaves memory when it is idle or room is short. */
export class Registry implements Sessions {
  private readonly pipelines = new Map<string, Pipeline>();
  private readonly watched = new Map<string, Subject<State>>();
  private readonly hosts: Hosts;
  private readonly surroundings: Surroundings;
  private readonly sweeper: NodeJS.Timeout;
  private bytes = 0;
  private creationsBegun = 0;
  private creationsEnded = 0;

  constructor(private readonly options: RegistryOptions) {
    this.hosts = new Hosts(options.threads);
    this.surroundings = {
      store: options.store,
      hostFor: (spec) => this.hosts.hostFor(spec),
      admitSession: (spec) => this.admitSession(spec),
      admitGrowth: (bytes) => checkLimit(options.limits, "sessionMemoryBytes", bytes),
    };
    const sweepMilliseconds = Math.min(LONGEST_SWEEP_MILLISECONDS, (1000 * options.idleSeconds) / 2);
    this.sweeper = setInterval(() => this.makeRoom(), sweepMilliseconds).unref();
  }

  handle(request: SessionRequest): Promise<unknown> {
    const { session } = request.params;
    const work = this.workFor(request);
    const pipeline = this.pipelines.get(session) ?? this.startPipeline(session);
    pipeline.lastUsed = Date.now();
    return pipeline.submit(work);
  }

  watch(session: string): Observable<State> {
    return new Observable<State>((subscriber) => {
      const states = this.watched.get(session) ?? new Subject<State>();
      this.watched.set(session, states);
      const forget = () => !states.observed && this.watched.get(session) === states && this.watched.delete(session);
      return states.pipe(finalize(forget)).subscribe(subscriber);
    });
  }

  list(): Promise<StoredSummary[]> {
    return this.options.store.list();
  }

  usage() {
    return { resident: this.pipelines.size, bytes: this.bytes };
  }

  holds(session: string): boolean {
    return this.pipelines.has(session);
  }

  /** Takes a session out of memory, after the requests that it has already received. */
  async release(session: string): Promise<void> {
    await this.pipelines.get(session)?.submit((runner) => runner.unload());
  }

  async close(): Promise<void> {
    clearInterval(this.sweeper);
    await Promise.all(Array.from(this.pipelines.keys(), (session) => this.release(session)));
    await this.hosts.close();
  }

  private workFor({ method, params }: SessionRequest): Work {
    if (method === "session.cut" || method === "session.answer") {
      const { session: _, ...command } = params;
      const { cuts = [], evaluations = [] }: Command = command;
      checkLimit(this.options.limits, "cutsPerRequest", cuts.length + evaluations.length);
      return command;
    }
    if (isQuery(method)) return (runner) => runner.query(method, params);
    if (method === "session.oracles")
      return async (runner) => (await runner.describe()).spec.oracles ?? [DEFAULT_ORACLE];
    if (method === "session.delete") return (runner) => this.remove(runner, params.session);
    if (method === "session.import") {
      const snapshot = parseSnapshot(params.snapshot);
      return (runner) => runner.import(snapshot);
    }
    const { session: _, ...given } = params;
    if (Object.values(given).every((value) => value === undefined))
      return async (runner) => (await runner.describe()).state;
    const absent = ["dimension", "lower", "upper"].find((field) => !(field in given));
    if (absent)
      throw invalidField(
        absent,
        "missing; a new session needs dimension, lower and upper, and attaching takes the name alone",
      );
    const spec = parse(sessionSpec, given);
    this.checkSize(spec);
    return (runner) => runner.open(spec);
  }

  private async remove(runner: SessionRunner, session: string) {
    await runner.remove();
    // The states before the deletion are still on their way through the pipeline.
    const states = this.watched.get(session);
    setImmediate(() => {
      if (this.watched.get(session) === states) this.watched.delete(session);
      states?.complete();
    });
    return { session };
  }

  private startPipeline(session: string): Pipeline {
    const pipeline: Pipeline = new Pipeline(new SessionRunner(session, this.surroundings), {
      onStep: this.options.onStep,
      onDelivery: () => this.account(session, pipeline),
    });
    pipeline.states.subscribe((state) => this.watched.get(session)?.next(state));
    this.pipelines.set(session, pipeline);
    return pipeline;
  }

  /** Counts a session's memory, and forgets its pipeline once the session has left memory. */
  private account(session: string, pipeline: Pipeline): void {
    const { runner } = pipeline;
    this.bytes += runner.bytes - pipeline.countedBytes;
    pipeline.countedBytes = runner.bytes;
    if (pipeline.pending === 0 && !runner.state && this.pipelines.get(session) === pipeline)
      this.pipelines.delete(session);
    if (this.isCrowded(this.bytes, this.pipelines.size) && runner.state) this.makeRoom(pipeline);
  }

  private isCrowded(bytes: number, resident: number): boolean {
    return bytes > this.options.limits.sessionMemoryBytes || resident > MOST_RESIDENT;
  }

  /** Unloads the idle sessions, and the least recently used ones while memory is short. */
  private makeRoom(spared?: Pipeline): void {
    let [bytes, resident] = [this.bytes, this.pipelines.size];
    const idleSince = Date.now() - 1000 * this.options.idleSeconds;
    for (const [session, pipeline] of [...this.pipelines].sort(([, p], [, q]) => p.lastUsed - q.lastUsed)) {
      if (pipeline.lastUsed > idleSince && !this.isCrowded(bytes, resident)) return;
      if (pipeline === spared) continue;
      if (pipeline.pending === 0) this.release(session).catch(() => {});
      bytes -= pipeline.countedBytes;
      resident--;
    }
  }

  private checkSize({ dimension, objective, equalities = [] }: SessionSpec): void {
    const { limits } = this.options;
    checkLimit(limits, "dimension", dimension);
    checkLimit(limits, "components", objective?.components ?? 0);
    checkLimit(limits, "cutsPerRequest", equalities.length);
    const factors = objective ? 2 : 1;
    checkLimit(limits, "sessionMemoryBytes", factors * Float64Array.BYTES_PER_ELEMENT * dimension ** 2);
  }

  private async admitSession(spec: SessionSpec): Promise<() => void> {
    this.checkSize(spec);
    // Sessions that are being created are not in the store yet.
    const ended = this.creationsEnded;
    const stored = await this.options.store.count();
    checkLimit(this.options.limits, "sessions", stored + this.creationsBegun - ended + 1);
    this.creationsBegun++;
    return () => void this.creationsEnded++;
  }
}
