import type { IncomingMessage } from "node:http";
import type { Duplex } from "node:stream";
import { type WebSocket, WebSocketServer } from "ws";
import { SUBPROTOCOL } from "../protocol/constants.js";
import { CutstreamError } from "../protocol/errors.js";
import { limitExceeded } from "../protocol/limits.js";
import type { BusyPoll } from "./busy-poll.js";
import type { Role } from "./peer.js";
import { failure, type OnCall, RpcConnection, type Send } from "./rpc.js";
import type { Service } from "./service.js";

const Close = { goingAway: 1001, policy: 1008, tooBig: 1009 } as const;
const CLOSING_MILLISECONDS = 1000;
/** `ws` keeps its limit in 32 bits, so a larger one would wrap around. */
const LARGEST_PAYLOAD = 2 ** 31 - 1;

interface Client {
  readonly rpc: RpcConnection;
  heard: boolean;
}

/** The one place that knows `ws`. */
export class WebSocketAdapter {
  private readonly server: WebSocketServer;
  private readonly clients = new Map<WebSocket, Client>();
  private readonly heartbeat: NodeJS.Timeout;
  private closing = false;

  constructor(
    private readonly service: Service,
    heartbeatSeconds: number,
    private readonly onCall: OnCall,
    private readonly busyPoll?: BusyPoll,
  ) {
    this.server = new WebSocketServer({
      noServer: true,
      clientTracking: false,
      maxPayload: Math.min(Math.ceil(service.limits.messageBytes), LARGEST_PAYLOAD),
      handleProtocols: (offered) => offered.has(SUBPROTOCOL) && SUBPROTOCOL,
    });
    // Pongs that arrived during a long computation are read before the check.
    this.heartbeat = setInterval(() => setImmediate(() => this.dropSilentClients()), 1000 * heartbeatSeconds).unref();
  }

  get connections(): number {
    return this.clients.size;
  }

  upgrade(request: IncomingMessage, stream: Duplex, head: Buffer, role: Role): void {
    this.server.handleUpgrade(request, stream, head, (socket) => this.serve(socket, stream, role));
  }

  /** From now on, no request is taken up. */
  stopAccepting(): void {
    this.closing = true;
  }

  async close(): Promise<void> {
    clearInterval(this.heartbeat);
    const closed = Array.from(this.clients.keys(), (socket) => {
      socket.close(Close.goingAway, "the server is shutting down");
      const impatience = setTimeout(() => socket.terminate(), CLOSING_MILLISECONDS);
      return new Promise((resolve) => socket.once("close", resolve)).then(() => clearTimeout(impatience));
    });
    await Promise.all(closed);
  }

  private serve(socket: WebSocket, stream: Duplex, role: Role): void {
    const { limits } = this.service;
    const send: Send = (text, sent) => {
      if (socket.bufferedAmount > limits.unreadBytes) {
        socket.close(Close.policy, limitExceeded("unreadBytes", limits.unreadBytes).message);
        socket.terminate();
      }
      socket.send(text, sent && (() => sent()));
      this.busyPoll?.onReply();
    };
    const client = { rpc: new RpcConnection(this.service, role, send, this.onCall), heard: true };
    this.clients.set(socket, client);
    // `ws` closes with a bare code on an oversized frame; this adds the reason.
    const close = socket.close.bind(socket);
    socket.close = (code, reason) =>
      close(code, code === Close.tooBig ? limitExceeded("messageBytes", limits.messageBytes).message : reason);
    stream.on("data", () => {
      client.heard = true;
    });
    socket.on("message", (data, isBinary) => {
      // Requests that are not taken up go unanswered, and the client sends them again after it has reconnected.
      if (this.closing || socket.readyState !== socket.OPEN) return;
      this.busyPoll?.onRequest();
      if (isBinary) send(failure(null, new CutstreamError("invalid_request", "expected a text frame")));
      else client.rpc.receive(data.toString());
    });
    socket.on("error", () => {});
    socket.on("close", () => {
      client.rpc.close();
      this.clients.delete(socket);
    });
  }

  private dropSilentClients(): void {
    for (const [socket, client] of this.clients) {
      if (client.heard) socket.ping();
      else socket.terminate();
      client.heard = false;
    }
  }
}
