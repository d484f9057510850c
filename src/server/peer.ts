import { setMaxListeners } from "node:events";
import { isDeepStrictEqual } from "node:util";
import { Subscription } from "rxjs";
import { z } from "zod";
import { jobIdFor } from "../jobs/jobs.js";
import { CutstreamError, invalidField, quote } from "../protocol/errors.js";
import { RawJson } from "../protocol/json.js";
import { checkLimit } from "../protocol/limits.js";
import { type Method, type Notification, type Params, paramsOf, type Result } from "../protocol/methods.js";
import { parseProblem } from "../protocol/problem.js";
import type { State } from "../protocol/session.js";
import type { Progress } from "../protocol/solution.js";
import { parse } from "../protocol/values.js";
import { checkOracle } from "../session/commands.js";
import { deliverLatest } from "../session/operators.js";
import type { SessionRequest } from "../session/registry.js";
import type { Service } from "./service.js";

export type Role = "read" | "write";

type Request = { [Name in Method]: { method: Name; params: Params<Name> } }[Method];

const WRITING_METHODS = new Set<Method>([
  "session.cut",
  "session.answer",
  "session.delete",
  "session.import",
  "job.submit",
  "job.cancel",
  "job.delete",
]);

/** The requests that come in streams are checked by compiled code. */
const schemas = {
  ...paramsOf,
  "session.cut": z.compile(paramsOf["session.cut"]),
  "session.answer": z.compile(paramsOf["session.answer"]),
};

interface Watch {
  readonly subscription: Subscription;
  readonly oracles: Set<string>;
}

/** One client of the service: its role and its subscriptions. It knows nothing of sockets or JSON-RPC. */
export class Peer {
  private readonly closing = new AbortController();
  private readonly followedJobs = new Map<string, Subscription>();
  private readonly watches = new Map<string, Watch>();

  /** `notify` resolves when the transport is ready for another notification. */
  constructor(
    private readonly service: Service,
    private readonly role: Role,
    private readonly notify: (notification: Notification) => Promise<void>,
  ) {
    setMaxListeners(0, this.closing.signal);
  }

  /** Requests reach their sessions in the order of the calls. It throws if it refuses one at once. */
  call(method: string, params: unknown): Promise<unknown> {
    if (!Object.hasOwn(paramsOf, method))
      throw new CutstreamError("method_not_found", `there is no method ${quote(method)}`);
    // On its own, a problem is checked by its kind, which gives the better message.
    if (
      method === "job.submit" &&
      typeof params === "object" &&
      params &&
      "problem" in params &&
      params.problem !== undefined
    )
      parseProblem(params.problem);
    const request = { method, params: parse(schemas[method as Method], params ?? {}) } as Request;
    if (this.role !== "write" && writes(request))
      throw new CutstreamError("forbidden", `${method} needs a read-write token`);
    return this.dispatch(request);
  }

  close(): void {
    this.closing.abort();
    for (const subscription of this.followedJobs.values()) subscription.unsubscribe();
    for (const { subscription } of this.watches.values()) subscription.unsubscribe();
  }

  private dispatch(request: Request): Promise<unknown> {
    const { sessions, jobs } = this.service;
    switch (request.method) {
      case "session.list":
        return this.listSessions();
      case "session.subscribe":
        return this.subscribe(request.params);
      case "session.unsubscribe":
        this.watches.get(request.params.session)?.subscription.unsubscribe();
        return this.stateOf(request.params.session);
      case "session.oracles":
        return this.describeOracles(request.params.session);
      case "session.ranges":
        return request.params.exact ? this.exactRanges(request.params.session) : sessions.handle(request);
      case "job.submit":
        return this.submit(request.params);
      case "job.wait":
        this.follow(request.params.job);
        return jobs.wait(request.params.job, this.closing.signal).then((text) => new RawJson(text));
      case "job.get":
        return jobs.get(request.params.job);
      case "job.cancel":
        return jobs.cancel(request.params.job).then(() => jobs.get(request.params.job));
      case "job.delete":
        return jobs.remove(request.params.job).then(() => request.params);
      case "job.list":
        return jobs.list().then((list) => ({ jobs: list }));
      default:
        return sessions.handle(request satisfies SessionRequest);
    }
  }

  private async submit({ key, ...request }: Params<"job.submit">): Promise<Result<"job.submit">> {
    if ([request.problem, request.text, request.base64].filter((given) => given !== undefined).length !== 1) {
      throw invalidField("problem", "give exactly one of problem, text and base64");
    }
    if (request.problem && request.format) throw invalidField("format", "applies to text and base64, not to problem");
    const job = jobIdFor(key);
    await this.service.jobs.submit(job, request);
    this.follow(job);
    return { job };
  }

  private follow(job: string): void {
    if (this.followedJobs.has(job) || this.closing.signal.aborted) return;
    const subscription = new Subscription(() => this.followedJobs.delete(job));
    this.followedJobs.set(job, subscription);
    const send = (progress: Progress) => this.notify({ method: "job.progress", params: { job, ...progress } });
    subscription.add(
      this.service.jobs
        .watch(job)
        .pipe(deliverLatest(send))
        .subscribe({ complete: () => subscription.unsubscribe() }),
    );
  }

  private async listSessions(): Promise<Result<"session.list">> {
    const stored = await this.service.sessions.list();
    return { sessions: stored.map(({ received, ...summary }) => ({ ...summary, cuts: { received } })) };
  }

  private async exactRanges(session: string): Promise<Result<"session.ranges">> {
    const { sessions, executor } = this.service;
    const { version, ...polytope } = (await sessions.handle({
      method: "session.polytope",
      params: { session },
    })) as Result<"session.polytope">;
    return { version, ...(await executor.ranges(polytope, this.closing.signal)) };
  }

  private stateOf(session: string): Promise<State> {
    return this.service.sessions.handle({ method: "session.get", params: { session } }) as Promise<State>;
  }

  private oraclesOf(session: string): Promise<string[]> {
    return this.service.sessions.handle({ method: "session.oracles", params: { session } }) as Promise<string[]>;
  }

  private async subscribe({ session, oracle }: Params<"session.subscribe">): Promise<State> {
    const existing = this.watches.get(session);
    if (!existing) checkLimit(this.service.limits, "subscriptions", this.watches.size + 1);
    const watch = existing ?? {
      subscription: new Subscription(() => this.watches.delete(session)),
      oracles: new Set(),
    };
    const reply = Promise.all([this.stateOf(session), oracle === undefined ? undefined : this.oraclesOf(session)]).then(
      ([state, oracles]) => {
        const name = oracles && checkOracle(oracle, oracles);
        if (name !== undefined && !watch.oracles.has(name)) {
          watch.oracles.add(name);
          watch.subscription.add(this.service.presence.announce(session, name));
        }
        return state;
      },
    );
    if (!existing) {
      this.watches.set(session, watch);
      this.forward(session, watch.subscription, reply);
    }
    return reply;
  }

  /** Sends the states that follow the reply to `session.subscribe`, and only after that reply. */
  private forward(session: string, subscription: Subscription, reply: Promise<State>): void {
    const replied = reply.then(
      (state) => new Promise<State>((resolve) => setImmediate(resolve, state)),
      () => subscription.unsubscribe(),
    );
    const send = async (state: State) => {
      const first = await replied;
      if (first && isNews(state, first) && !subscription.closed)
        await this.notify({ method: "session.update", params: state });
    };
    const deleted = async () => {
      const first = await replied;
      if (first && !subscription.closed) this.notify({ method: "session.deleted", params: { session } });
      subscription.unsubscribe();
    };
    subscription.add(this.service.sessions.watch(session).pipe(deliverLatest(send)).subscribe({ complete: deleted }));
  }

  private async describeOracles(session: string): Promise<Result<"session.oracles">> {
    const [names, { awaiting }, present] = await Promise.all([
      this.oraclesOf(session),
      this.stateOf(session),
      this.service.presence.oraclesOf(session),
    ]);
    return {
      oracles: names.map((oracle) => ({
        oracle,
        connections: present.filter((other) => other === oracle).length,
        awaited: awaiting.includes(oracle),
      })),
    };
  }
}

/** States that come from another server are copies, so a repeat is told by its content. */
function isNews(state: State, known: State): boolean {
  return state.version > known.version || (state.version === known.version && !isDeepStrictEqual(state, known));
}

function writes({ method, params }: Request): boolean {
  if (method === "session.open") return Object.keys(params).length > 1;
  if (method === "session.subscribe") return params.oracle !== undefined;
  return WRITING_METHODS.has(method);
}
