import { once } from "node:events";
import { createServer as createHttpServer, type Server as HttpServer } from "node:http";
import { createServer as createHttpsServer } from "node:https";
import { type AddressInfo, isIPv6 } from "node:net";
import { availableParallelism } from "node:os";
import { type Level, pino } from "pino";
import { DEFAULT_PORT } from "../protocol/constants.js";
import { CutstreamError, messageOf, toWireError } from "../protocol/errors.js";
import { checkLimit } from "../protocol/limits.js";
import { Access, type AccessOptions, isLoopback } from "./access.js";
import { BusyPoll } from "./busy-poll.js";
import { dashboardRoutes } from "./dashboard.js";
import { json, type Route, refuseUpgrade, respond } from "./http.js";
import { Metrics } from "./metrics.js";
import type { OnCall } from "./rpc.js";
import { type ServiceOptions, startService } from "./service.js";
import { solveRoute } from "./solve-route.js";
import { WebSocketAdapter } from "./websocket.js";

export interface ServerOptions extends ServiceOptions, AccessOptions {
  host?: string;
  /** 0 picks a free port. */
  port?: number;
  /** Allows a host beyond loopback without tokens. */
  insecure?: boolean;
  /** PEM text. */
  tls?: { cert: string | Buffer; key: string | Buffer };
  /** A client that answers no ping for this long is dropped. */
  heartbeatSeconds?: number;
  /** With false, the server sleeps between requests however fast they come, which saves processor time. */
  busyPoll?: boolean;
  /** JSON lines on standard error; "silent" by default. */
  logLevel?: Level | "silent";
}

export interface Server {
  /** The ws:// or wss:// address. */
  readonly url: string;
  /** Answers the requests that sessions have taken up, flushes, and closes every connection. */
  close(): Promise<void>;
}

export async function startServer(options: ServerOptions = {}): Promise<Server> {
  const { host = "127.0.0.1", port = DEFAULT_PORT } = options;
  const access = new Access(options);
  if (!isLoopback(host) && !access.needsToken && !options.insecure) {
    throw new CutstreamError(
      "invalid_params",
      `anyone who can reach ${host} could use this server; give it a token (--token), or pass --insecure`,
    );
  }
  const http = createHttp(options.tls);
  const log = pino({ level: options.logLevel ?? "silent", base: undefined }, process.stderr);
  const metrics = new Metrics();
  const service = await startService(options, {
    onStep: (seconds, requests) => metrics.onStep(seconds, requests),
    warn: (message) => log.warn(message),
  });
  const onCall: OnCall = (method, seconds, error) => {
    metrics.onCall(method, seconds, error);
    if (!error) return;
    const { kind } = toWireError(error).data;
    if (kind === "internal_error" || kind === "storage_failed")
      log.error({ method, kind, err: error }, "request failed");
    else log.debug({ method: method.slice(0, 100), kind }, "request refused");
  };
  const busyPoll = (options.busyPoll ?? true) && availableParallelism() > 1 ? new BusyPoll() : undefined;
  const sockets = new WebSocketAdapter(service, options.heartbeatSeconds ?? 30, onCall, busyPoll);
  metrics.gauge("connections", "Open WebSocket connections", () => sockets.connections);
  metrics.gauge("unfinished_jobs", "Jobs that wait or run", () => service.jobs.unfinished());
  metrics.gauge("resident_sessions", "Sessions in memory", () => service.sessions.usage().resident);
  metrics.gauge("session_memory_bytes", "Estimated memory of the sessions", () => service.sessions.usage().bytes);

  const routes = new Map<string, Route>([
    ...dashboardRoutes(),
    ["GET /healthz", () => (service.isHealthy() ? json({ status: "ok" }) : json({ status: "unavailable" }, 503))],
    ["POST /solve", solveRoute(service, access)],
    ["GET /access", (request) => json({ role: access.roleOf(request) })],
    [
      "GET /metrics",
      async (request) => access.roleOf(request) && { type: metrics.registry.contentType, body: await metrics.text() },
    ],
  ]);
  // Sockets that have not finished a request count too, with room left to tell clients which limit they have met.
  http.maxConnections = 2 * service.limits.connections + 100;
  http.on("request", (request, response) => respond(routes, access, request, response));
  http.on("upgrade", (request, stream, head) => {
    try {
      access.checkBrowser(request);
      const role = access.roleOf(request);
      checkLimit(service.limits, "connections", sockets.connections + 1);
      sockets.upgrade(request, stream, head, role);
    } catch (error) {
      log.warn({ kind: toWireError(error).data.kind, address: request.socket.remoteAddress }, "connection refused");
      refuseUpgrade(stream, error);
    }
  });

  let closed: Promise<void> | undefined;
  const shutDown = async () => {
    http.close();
    sockets.stopAccepting();
    await service.close();
    await sockets.close();
    http.closeAllConnections();
    log.info("stopped");
  };
  try {
    await once(http.listen(port, host), "listening");
  } catch (error) {
    await shutDown();
    const taken = (error as NodeJS.ErrnoException).code === "EADDRINUSE";
    throw new CutstreamError(
      "invalid_params",
      `cannot listen on ${host} port ${port}: ${taken ? "it is in use; pick another with --port" : messageOf(error)}`,
    );
  }
  const url = `${options.tls ? "wss" : "ws"}://${isIPv6(host) ? `[${host}]` : host}:${(http.address() as AddressInfo).port}`;
  log.info({ url }, "listening");
  return { url, close: () => (closed ??= shutDown()) };
}

function createHttp(tls: ServerOptions["tls"]): HttpServer {
  try {
    return tls ? createHttpsServer(tls) : createHttpServer();
  } catch (error) {
    throw new CutstreamError("invalid_params", `cannot use the TLS certificate and key: ${messageOf(error)}`);
  }
}
