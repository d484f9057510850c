import { Subject } from "rxjs";
import { CutstreamError, fromWireError, type WireError } from "../../src/protocol/errors.js";
import type { Notification } from "../../src/protocol/methods.js";
import { dial } from "./dial.js";
import { clientClosed, type Transport } from "./transport.js";

export interface ConnectOptions {
  token?: string;
  /** How long to keep trying after a connection is lost, or while the server says to retry. The default is 60. */
  retrySeconds?: number;
  /** Called with false when the connection is lost, and with true when it is back. */
  onConnectionChange?: (connected: boolean) => void;
}

/** Further requests wait here, well below the server's own limit. */
const MOST_IN_FLIGHT = 1000;
const FRAME_TOO_BIG = 1009;
const RETRY_PAUSE_MILLISECONDS = 250;
/** The pause between attempts to reconnect doubles from the first to the longest. */
const REDIAL_MILLISECONDS = { first: 50, longest: 2000 };
/** Silence for this long is probed, and for twice as long means that the path is dead. */
const QUIET_MILLISECONDS = 30_000;

interface Call {
  readonly id: number;
  readonly text: string;
  resolve(result: unknown): void;
  reject(error: unknown): void;
  retryUntil?: number;
}

const pause = (milliseconds: number) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** JSON-RPC over a WebSocket that reconnects, and then sends every unanswered request again, in order. */
export class SocketTransport implements Transport {
  readonly notifications = new Subject<Notification>();
  readonly reconnections = new Subject<void>();
  private socket: WebSocket | undefined;
  private readonly inFlight = new Map<number, Call>();
  private waiting: Call[] = [];
  private lastId = 0;
  private ended: CutstreamError | undefined;
  private quietChecks = 0;
  private readonly watchdog = setInterval(() => this.checkForLife(), QUIET_MILLISECONDS);

  constructor(
    socket: WebSocket,
    private readonly url: string,
    private readonly options: ConnectOptions,
  ) {
    this.attach(socket);
  }

  call(method: string, params: unknown): Promise<unknown> {
    if (this.ended) return Promise.reject(this.ended);
    return new Promise((resolve, reject) => {
      const id = ++this.lastId;
      this.waiting.push({ id, text: JSON.stringify({ jsonrpc: "2.0", id, method, params }), resolve, reject });
      this.sendWaiting();
    });
  }

  async close(): Promise<void> {
    this.end(clientClosed());
    this.notifications.complete();
  }

  private get retryMilliseconds(): number {
    return 1000 * (this.options.retrySeconds ?? 60);
  }

  private attach(socket: WebSocket): void {
    this.socket = socket;
    this.quietChecks = 0;
    socket.onmessage = ({ data }) => this.receive(JSON.parse(data));
    socket.onclose = ({ code, reason }) =>
      this.socket === socket && this.lose(code === FRAME_TOO_BIG ? reason : undefined);
    this.sendWaiting();
  }

  private sendWaiting(): void {
    if (!this.socket || this.waiting.length === 0 || this.inFlight.size > MOST_IN_FLIGHT / 2) return;
    for (const call of this.waiting.splice(0, MOST_IN_FLIGHT - this.inFlight.size)) {
      this.inFlight.set(call.id, call);
      this.socket.send(call.text);
    }
  }

  private receive(message: Notification | { id: number; result?: unknown; error?: WireError }): void {
    this.quietChecks = 0;
    if ("method" in message) {
      this.notifications.next(message);
      return;
    }
    const call = this.inFlight.get(message.id);
    if (!call) return;
    if (message.error?.data.kind === "retry_later") {
      call.retryUntil ??= Date.now() + this.retryMilliseconds;
      if (Date.now() < call.retryUntil) {
        const { socket } = this;
        pause(RETRY_PAUSE_MILLISECONDS).then(() => socket === this.socket && socket?.send(call.text));
        return;
      }
    }
    this.inFlight.delete(call.id);
    if (message.error) call.reject(fromWireError(message.error));
    else call.resolve(message.result);
    this.sendWaiting();
  }

  private checkForLife(): void {
    if (++this.quietChecks > 2 && this.socket) this.lose();
    // Any reply will do, and that to an empty batch costs the server nothing.
    else if (this.quietChecks === 2) this.socket?.send("[]");
  }

  /** `oversized` is the server's complaint about a frame, which would only be refused again. */
  private async lose(oversized?: string): Promise<void> {
    this.socket?.close();
    this.socket = undefined;
    const unanswered = [...this.inFlight.values()];
    this.inFlight.clear();
    const culprit =
      oversized === undefined ? undefined : unanswered.toSorted((p, q) => q.text.length - p.text.length)[0];
    culprit?.reject(
      new CutstreamError("limit_exceeded", oversized || "the request exceeds the limit messageBytes", {
        limit: "messageBytes",
      }),
    );
    this.waiting = [...unanswered.filter((call) => call !== culprit), ...this.waiting];
    this.options.onConnectionChange?.(false);
    try {
      const socket = await this.redial();
      if (this.ended) return socket?.close();
      if (socket) this.attach(socket);
      this.options.onConnectionChange?.(true);
      this.reconnections.next();
    } catch (error) {
      this.end(error as CutstreamError);
      this.notifications.error(error);
    }
  }

  private async redial(): Promise<WebSocket | undefined> {
    const deadline = Date.now() + this.retryMilliseconds;
    for (let delay = REDIAL_MILLISECONDS.first; ; delay = Math.min(REDIAL_MILLISECONDS.longest, 2 * delay)) {
      // At random, so that the clients of a restarted server do not all return at once.
      await pause(delay * (0.5 + Math.random() / 2));
      if (this.ended) return undefined;
      try {
        return await dial(this.url, this.options.token);
      } catch (error) {
        const { kind } = error as CutstreamError;
        if (kind === "unauthorized" || kind === "forbidden" || Date.now() >= deadline) throw error;
      }
    }
  }

  private end(reason: CutstreamError): void {
    this.ended ??= reason;
    clearInterval(this.watchdog);
    const { socket } = this;
    this.socket = undefined;
    socket?.close();
    for (const call of [...this.inFlight.values(), ...this.waiting.splice(0)]) call.reject(this.ended);
    this.inFlight.clear();
  }
}
