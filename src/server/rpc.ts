import { CutstreamError, quote, toWireError } from "../protocol/errors.js";
import { parseJson, RawJson } from "../protocol/json.js";
import { checkLimit } from "../protocol/limits.js";
import type { Notification } from "../protocol/methods.js";
import type { State } from "../protocol/session.js";
import { Peer, type Role } from "./peer.js";
import type { Service } from "./service.js";
import { stateJson } from "./state-json.js";

/** All that the protocol needs of a socket. `sent` is called once the text has left this process, or never will. */
export type Send = (text: string, sent?: () => void) => void;

export type OnCall = (method: string, seconds: number, error?: unknown) => void;

const REQUEST_FIELDS = new Set(["jsonrpc", "id", "method", "params"]);

type Id = string | number | null;

/** A state goes to many subscribers and often to a caller too, but is written out once. */
let lastWritten: { value?: object; text: string } = { text: "" };

function jsonOf(value: unknown): string {
  if (value instanceof RawJson) return value.text;
  if (typeof value !== "object" || value === null) return JSON.stringify(value);
  if (lastWritten.value !== value)
    lastWritten = { value, text: isState(value) ? stateJson(value) : JSON.stringify(value) };
  return lastWritten.text;
}

function isState(value: object): value is State {
  return "awaiting" in value;
}

/** JSON-RPC 2.0 for one connection. */
export class RpcConnection {
  inFlight = 0;
  private readonly peer: Peer;

  constructor(
    private readonly service: Service,
    role: Role,
    private readonly send: Send,
    private readonly onCall: OnCall,
  ) {
    const notify = ({ method, params }: Notification) =>
      new Promise<void>((resolve) =>
        send(`{"jsonrpc":"2.0","method":"${method}","params":${jsonOf(params)}}`, resolve),
      );
    this.peer = new Peer(service, role, notify);
  }

  async receive(text: string): Promise<void> {
    let reply: string | undefined;
    try {
      const message = parseJson(text, this.service.limits.nesting);
      reply = await (Array.isArray(message) ? this.answerBatch(message) : this.answer(message));
    } catch (error) {
      reply = failure(null, error);
    }
    if (reply !== undefined) this.send(reply);
  }

  close(): void {
    this.peer.close();
  }

  private async answerBatch(messages: unknown[]): Promise<string | undefined> {
    if (messages.length === 0) throw new CutstreamError("invalid_request", "a batch needs at least one request");
    checkLimit(this.service.limits, "requestsInFlight", messages.length);
    let bytes = 0;
    const replies = await Promise.all(
      messages.map(async (message) => {
        const reply = await this.answer(message);
        bytes += reply?.length ?? 0;
        checkLimit(this.service.limits, "unreadBytes", bytes);
        return reply;
      }),
    );
    const due = replies.filter((reply) => reply !== undefined);
    return due.length > 0 ? `[${due.join()}]` : undefined;
  }

  private async answer(message: unknown): Promise<string | undefined> {
    const fields = (typeof message === "object" ? (message ?? {}) : {}) as Record<string, unknown>;
    const { jsonrpc, id, method, params } = fields;
    const validId = id === undefined || id === null || typeof id === "string" || Number.isFinite(id);
    const unknownField = Object.keys(fields).find((field) => !REQUEST_FIELDS.has(field));
    if (jsonrpc !== "2.0" || typeof method !== "string" || !validId || unknownField !== undefined) {
      const problem =
        unknownField === undefined
          ? 'expected {"jsonrpc": "2.0", "id": a number or string, "method": a string, "params": an object}'
          : `${quote(unknownField)}: unknown field`;
      return failure(validId ? ((id ?? null) as Id) : null, new CutstreamError("invalid_request", problem));
    }
    const started = performance.now();
    try {
      checkLimit(this.service.limits, "requestsInFlight", ++this.inFlight);
      const result = await this.peer.call(method, params);
      this.onCall(method, (performance.now() - started) / 1000);
      return id === undefined ? undefined : `{"jsonrpc":"2.0","id":${JSON.stringify(id)},"result":${jsonOf(result)}}`;
    } catch (error) {
      this.onCall(method, (performance.now() - started) / 1000, error);
      return id === undefined ? undefined : failure(id as Id, error);
    } finally {
      this.inFlight--;
    }
  }
}

export function failure(id: Id, error: unknown): string {
  return JSON.stringify({ jsonrpc: "2.0", id, error: toWireError(error) });
}
