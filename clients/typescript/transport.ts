import type { Observable } from "rxjs";
import { CutstreamError } from "../../src/protocol/errors.js";
import type { Notification } from "../../src/protocol/methods.js";

/** How a client reaches a service: through a socket, or inside the same process. */
export interface Transport {
  call(method: string, params: unknown): Promise<unknown>;
  /** Fails when the service is given up for lost, and completes on `close`. */
  readonly notifications: Observable<Notification>;
  /** Fires on each new connection but the first, which has none of the old one's subscriptions. */
  readonly reconnections: Observable<void>;
  close(): Promise<void>;
}

export function clientClosed(): CutstreamError {
  return new CutstreamError("connection_failed", "the client is closed");
}
