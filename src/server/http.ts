import { type IncomingMessage, type ServerResponse, STATUS_CODES } from "node:http";
import type { Duplex } from "node:stream";
import { CutstreamError, type ErrorKind, quote, toWireError } from "../protocol/errors.js";
import type { Access } from "./access.js";

export interface Reply {
  readonly type: string;
  readonly body: string | Uint8Array;
  readonly status?: number;
}

export type Route = (request: IncomingMessage, url: URL, response: ServerResponse) => Reply | Promise<Reply>;

const STATUS: Partial<Record<ErrorKind, number>> = {
  unauthorized: 401,
  forbidden: 403,
  method_not_found: 404,
  job_not_found: 404,
  limit_exceeded: 413,
  internal_error: 500,
  job_failed: 500,
  retry_later: 503,
  storage_failed: 507,
};

export function json(value: unknown, status = 200): Reply {
  return { type: "application/json", body: `${JSON.stringify(value)}\n`, status };
}

function refusal(cause: unknown): Reply & { status: number } {
  const error = toWireError(cause);
  const busy = error.data.limit === "connections" || error.data.limit === "unfinishedJobs";
  const status = busy ? 503 : (STATUS[error.data.kind] ?? 400);
  return { ...json({ error }), status };
}

/** `routes` is keyed by method and path, as in "GET /healthz". */
export async function respond(
  routes: Map<string, Route>,
  access: Access,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  let reply: Reply;
  try {
    access.checkBrowser(request);
    const { origin } = request.headers;
    if (origin && access.allowsOrigin(origin)) {
      response.setHeader("access-control-allow-origin", origin).setHeader("vary", "origin");
      response.setHeader("access-control-allow-headers", "authorization, content-type, content-encoding");
    }
    const url = new URL(`http://server${request.url?.startsWith("/") ? request.url : "/"}`);
    const route = routes.get(`${request.method === "HEAD" ? "GET" : request.method} ${url.pathname}`);
    if (!route && request.method !== "OPTIONS")
      throw new CutstreamError("method_not_found", `there is no route ${request.method} ${quote(url.pathname)}`);
    reply = route ? await route(request, url, response) : { type: "text/plain", body: "", status: 204 };
  } catch (error) {
    reply = refusal(error);
    // The body may be unread, and huge.
    if (!request.complete) response.setHeader("connection", "close");
  }
  if (reply.status === 401) response.setHeader("www-authenticate", "Bearer");
  response.writeHead(reply.status ?? 200, {
    "content-type": reply.type,
    "content-length": Buffer.byteLength(reply.body),
    "cache-control": "no-cache",
    "x-content-type-options": "nosniff",
    "content-security-policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; base-uri 'none'",
  });
  response.end(reply.body);
}

export function refuseUpgrade(stream: Duplex, cause: unknown): void {
  const { status, type, body } = refusal(cause);
  const head = [
    `HTTP/1.1 ${status} ${STATUS_CODES[status]}`,
    "connection: close",
    `content-type: ${type}`,
    `content-length: ${Buffer.byteLength(body)}`,
  ];
  stream.on("error", () => {}).end(`${head.join("\r\n")}\r\n\r\n${body}`, () => stream.destroy());
}
