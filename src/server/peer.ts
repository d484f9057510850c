import { Subscription } from "rxjs";
import { CutstreamError, quote } from "../protocol/errors.js";
import { checkLimit } from "../protocol/limits.js";
import { type Method, type Notification, type Params, paramsOf, type Result } from "../protocol/methods.js";
import type { State } from "../protocol/session.js";
import { parse } from "../protocol/values.js";
import { checkOracle } from "../session/commands.js";
import { deliverLatest } from "../session/operators.js";
import type { SessionRequest } from "../session/registry.js";
import type { Service } from "./service.js";

export type Role = "read" | "write";

type Request = { [Name in Method]: { method: Name; params: Params<Name> } }[Method];

const WRITING_METHODS = new Set<Method>(["session.cut", "session.answer", "session.delete", "session.import"]);

interface Watch {
  readonly subscription: Subscription;
  readonly oracles: Set<string>;
}

/** One client of the service: its role and its subscriptions. It knows nothing of sockets or JSON-RPC. */
export class Peer {
  private readonly watches = new Map<string, Watch>();

  /** `notify` resolves when the transport is ready for another notification. */
  constructor(
    private readonly service: Service,
    private readonly role: Role,
    private readonly notify: (notification: Notification) => Promise<void>,
  ) {}

  /** Requests reach their sessions in the order of the calls. */
  async call(method: string, params: unknown): Promise<unknown> {
    if (!Object.hasOwn(paramsOf, method))
      throw new CutstreamError("method_not_found", `there is no method ${quote(method)}`);
    const request = { method, params: parse(paramsOf[method as Method], params ?? {}) } as Request;
    if (this.role !== "write" && writes(request))
      throw new CutstreamError("forbidden", `${method} needs a read-write token`);
    return this.dispatch(request);
  }

  close(): void {
    for (const { subscription } of this.watches.values()) subscription.unsubscribe();
  }

  private dispatch(request: Request): Promise<unknown> {
    const { sessions } = this.service;
    switch (request.method) {
      case "session.list":
        return sessions.list().then((list) => ({ sessions: list }));
      case "session.subscribe":
        return this.subscribe(request.params);
      case "session.unsubscribe":
        this.watches.get(request.params.session)?.subscription.unsubscribe();
        return this.stateOf(request.params.session);
      case "session.oracles":
        return this.describeOracles(request.params.session);
      default:
        return sessions.handle(request satisfies SessionRequest);
    }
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
      if (first && first !== state && state.version >= first.version && !subscription.closed)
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
      oracles: names.map((name) => ({
        name,
        connections: present.filter((other) => other === name).length,
        awaited: awaiting.includes(name),
      })),
    };
  }
}

function writes({ method, params }: Request): boolean {
  if (method === "session.open") return Object.keys(params).length > 1;
  if (method === "session.subscribe") return params.oracle !== undefined;
  return WRITING_METHODS.has(method);
}
