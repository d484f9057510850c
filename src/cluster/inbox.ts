import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { concatMap, filter } from "rxjs";
import { CutstreamError, type Settled, settle, unwrap } from "../protocol/errors.js";
import type { SessionRequest } from "../session/registry.js";
import { decodeRecord, encodeRecord } from "../store/records.js";
import { explained, inDoubt } from "./errors.js";
import { type Lease, serverOf } from "./lease.js";
import { LISTENING, type Link, PREFIX } from "./link.js";
import { EVEN_WHEN_FULL } from "./lua.js";

/** Redis drops a subscriber that is some megabytes behind, so larger batches wait in a key and only that is published. */
const LARGEST_PUBLISHED_BYTES = 2 ** 17;
const PARCEL_SECONDS = 120;
const DRAIN_MILLISECONDS = 2000;
const DRAIN_POLL_MILLISECONDS = 5;

const SEND = `${EVEN_WHEN_FULL}
  if KEYS[1] then redis.call('SET', KEYS[1], ARGV[3], 'EX', ${PARCEL_SECONDS}) end
  return redis.call('PUBLISH', ARGV[1], ARGV[2])`;

export type Question = SessionRequest | { method: "presence"; params: { session: string } };

type Message = { id: number; from: string; to: string; question: Question } | { id: number; answer: Settled<unknown> };

interface Asked {
  readonly token: string;
  readonly askedAt: number;
  resolve(answer: Settled<unknown>): void;
  reject(error: unknown): void;
}

export function inboxChannel(link: Link, server: string): string {
  return link.channel(`inbox:${server}`);
}

/** Questions and answers between servers. They arrive in order; one is lost only if a lease ends, which fails it. */
export class Inbox {
  private readonly asked = new Map<number, Asked>();
  private readonly outgoing = new Map<string, Message[]>();
  private lastId = 0;

  constructor(
    private readonly link: Link,
    private readonly lease: Lease,
    private readonly answer: (question: Question) => Promise<unknown>,
  ) {
    link
      .listen(inboxChannel(link, lease.server))
      .pipe(
        filter((heard) => heard !== LISTENING),
        concatMap((bytes) => this.receive(bytes).catch(() => lease.end())),
      )
      .subscribe();
    lease.endings.subscribe(() => this.abandon(() => true, "this server lost touch with the session's owner"));
    lease.renewals.subscribe((roll) =>
      this.abandon(
        ({ token, askedAt }) => askedAt < roll.askedAt && !roll.tokens.has(token),
        "the session's owner has stopped answering",
      ),
    );
  }

  /** Asks the holder of the lease `token`. */
  async ask(token: string, question: Question): Promise<unknown> {
    const id = ++this.lastId;
    const answer = new Promise<Settled<unknown>>((resolve, reject) => {
      this.asked.set(id, { token, askedAt: performance.now(), resolve, reject });
    });
    this.post(serverOf(token), { id, from: this.lease.server, to: token, question });
    return unwrap(await answer.finally(() => this.asked.delete(id)));
  }

  /** Lets the last answers go out, and gives those that are awaited a moment to come in. */
  async drain(): Promise<void> {
    const deadline = performance.now() + DRAIN_MILLISECONDS;
    do await sleep(DRAIN_POLL_MILLISECONDS);
    while (this.asked.size + this.outgoing.size > 0 && performance.now() < deadline);
  }

  private abandon(isLost: (asked: Asked) => boolean, cause: string): void {
    for (const asked of this.asked.values()) if (isLost(asked)) asked.reject(inDoubt(cause));
  }

  /** What one turn of the event loop has for a server travels together. */
  private post(server: string, message: Message): void {
    if (this.outgoing.get(server)?.push(message)) return;
    const batch = [message];
    this.outgoing.set(server, batch);
    setImmediate(() => {
      this.outgoing.delete(server);
      this.send(server, batch).catch(() => this.lease.end());
    });
  }

  private async send(server: string, batch: Message[]): Promise<void> {
    const [channel, bytes] = [inboxChannel(this.link, server), encodeRecord(batch)];
    const parcel = bytes.length > LARGEST_PUBLISHED_BYTES && `${PREFIX}:parcel:${randomUUID()}`;
    const receivers = await (parcel
      ? this.link.run<number>(SEND, [parcel], channel, encodeRecord(parcel), bytes)
      : this.link.run<number>(SEND, [], channel, bytes));
    if (receivers > 0) return;
    const gone = new CutstreamError("retry_later", "the session's owner has gone, and another is taking over; retry");
    for (const message of batch) if ("question" in message) this.asked.get(message.id)?.reject(gone);
  }

  private async receive(bytes: Buffer): Promise<void> {
    const content = decodeRecord<Message[] | string>(bytes);
    for (const message of typeof content === "string" ? await this.collect(content) : content) {
      if ("answer" in message) this.asked.get(message.id)?.resolve(message.answer);
      // A question to an earlier lease has been given up, and must not take effect long afterwards.
      else if (this.lease.token === message.to && (await this.lease.confirm()) === message.to)
        settle(() => this.answer(message.question)).then((answer) =>
          this.post(message.from, { id: message.id, answer }),
        );
    }
  }

  private async collect(parcel: string): Promise<Message[]> {
    const bytes = await explained(this.link.commands.getdelBuffer(parcel));
    if (!bytes) throw new Error("the parcel has expired");
    return decodeRecord(bytes);
  }
}
