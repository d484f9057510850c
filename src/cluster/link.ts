import { once } from "node:events";
import { Redis, type RedisOptions } from "ioredis";
import { Observable, Subject, type Subscriber } from "rxjs";
import { CutstreamError, messageOf } from "../protocol/errors.js";
import { explained } from "./errors.js";

/** Every key and channel starts with this, so that a Redis can be shared. */
export const PREFIX = "cutstream";

/** Stands among the messages of a channel wherever earlier ones may have been missed. */
export const LISTENING = Symbol("listening");

/** A Redis that leaves a command unanswered for this long counts as unreachable. */
const SILENCE_MILLISECONDS = 15_000;

type Heard = Buffer | typeof LISTENING;

/**
 * A process's two connections to Redis, for commands and for channels. Both reconnect on their own, but a command is
 * never held back or sent again: it fails, so that nothing is written late or twice.
 */
export class Link {
  /** The URL without its credentials. */
  readonly address: string;
  readonly commands: Redis;
  /** Emits when either connection drops. */
  readonly losses = new Subject<void>();
  private readonly database: number;
  private readonly subscriber: Redis;
  private readonly listeners = new Map<string, Set<Subscriber<Heard>>>();

  constructor(private readonly url: string) {
    const parsed = URL.canParse(url) ? new URL(url) : undefined;
    // The URL may hold a password, so it is not quoted.
    if (!parsed?.hostname || !/^rediss?:$/.test(parsed.protocol) || !/^\/?\d*$/.test(parsed.pathname))
      throw new CutstreamError(
        "invalid_params",
        "expected a Redis URL as redis://[USER:PASSWORD@]HOST[:PORT][/DATABASE], or rediss:// for TLS",
      );
    this.address = `${parsed.protocol}//${parsed.host}${parsed.pathname}`;
    this.database = Number(parsed.pathname.slice(1));
    const failFast = {
      lazyConnect: true,
      enableOfflineQueue: false,
      maxRetriesPerRequest: 0,
      autoResendUnfulfilledCommands: false,
      autoResubscribe: false,
    };
    this.commands = this.newConnection(failFast).on("close", () => this.losses.next());
    this.subscriber = this.newConnection(failFast).on("close", () => this.losses.next());
    this.subscriber.on("messageBuffer", (channel: Buffer, message: Buffer) => {
      for (const listener of [...(this.listeners.get(channel.toString()) ?? [])]) listener.next(message);
    });
    this.subscriber.on("ready", () => {
      for (const [channel, listeners] of this.listeners) this.subscribe(channel, [...listeners]);
    });
  }

  async connect(warn: (message: string) => void): Promise<void> {
    try {
      for (const connection of [this.commands, this.subscriber]) {
        // The error event gives the cause, where `connect` says only that the connection closed.
        await Promise.all([once(connection, "ready"), connection.connect()]);
      }
      // A user who may not use channels is told now, not by a silence later.
      await this.subscriber.subscribe(this.channel("probe"));
    } catch (error) {
      throw new CutstreamError("connection_failed", `cannot use Redis at ${this.address}: ${messageOf(error)}`);
    }
    let reachable = true;
    this.commands.on("reconnecting", () => {
      if (reachable) warn(`lost Redis at ${this.address}; nothing is acknowledged until it is back`);
      reachable = false;
    });
    this.commands.on("ready", () => {
      if (!reachable) warn(`Redis at ${this.address} is back`);
      reachable = true;
    });
    // After a failover only the commands are refused, but the channels have to move to the new primary too.
    this.commands.on("close", () => this.subscriber.status === "ready" && this.subscriber.disconnect(true));
  }

  /** The caller closes it. */
  newConnection(options: Omit<RedisOptions, "replyMapping">): Redis {
    return new Redis(this.url, {
      protocol: 2,
      retryStrategy: (attempt) => Math.min(50 * attempt, 500),
      // After a failover, the same address leads to the new primary.
      reconnectOnError: ({ message }) => message.includes("READONLY"),
      socketTimeout: SILENCE_MILLISECONDS,
      disconnectTimeout: 100,
      ...options,
    }).on("error", () => {});
  }

  /** Strings in the reply are Buffers, and Lua's false is null. */
  run<Reply>(lua: string, keys: string[], ...values: (string | number | Uint8Array)[]): Promise<Reply> {
    const words = values.map((value) =>
      typeof value === "object" ? Buffer.from(value.buffer, value.byteOffset, value.length) : value,
    );
    return explained(this.commands.callBuffer("EVAL", lua, keys.length, ...keys, ...words)) as Promise<Reply>;
  }

  /** Unlike keys, channels are common to all databases of a Redis. */
  channel(name: string): string {
    return `${PREFIX}:${this.database}:${name}`;
  }

  listen(channel: string): Observable<Heard> {
    return new Observable<Heard>((listener) => {
      const listeners = this.listeners.get(channel) ?? new Set();
      this.listeners.set(channel, listeners.add(listener));
      this.subscribe(channel, [listener]);
      return () => {
        listeners.delete(listener);
        if (listeners.size > 0) return;
        this.listeners.delete(channel);
        this.subscriber.unsubscribe(channel).catch(() => {});
      };
    });
  }

  /** Resolves once every earlier `listen` is in force. It also finds out a connection that has died silently. */
  async confirmListening(): Promise<void> {
    await explained(this.subscriber.ping());
  }

  close(): void {
    this.losses.complete();
    this.commands.disconnect();
    this.subscriber.disconnect();
  }

  private subscribe(channel: string, listeners: Subscriber<Heard>[]): void {
    this.subscriber.subscribe(channel).then(
      () => {
        for (const listener of listeners) listener.next(LISTENING);
      },
      // The next connection subscribes again.
      () => {},
    );
  }
}
