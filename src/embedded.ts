import { NEVER, Subject } from "rxjs";
import { Client } from "../clients/typescript/client.js";
import { clientClosed } from "../clients/typescript/transport.js";
import { RawJson } from "./protocol/json.js";
import type { Notification } from "./protocol/methods.js";
import { checkServiceOptions, type ServiceOptions } from "./server/options.js";
import { Peer } from "./server/peer.js";
import { startService } from "./server/service.js";

/** A client of a service that runs inside this process, with no server and no socket. */
export async function embed(options: ServiceOptions = {}): Promise<Client> {
  checkServiceOptions(options);
  const service = await startService(options);
  const notifications = new Subject<Notification>();
  // Copies keep callers from changing what the service holds.
  const peer = new Peer(service, "write", async (notification) => notifications.next(structuredClone(notification)));
  let closed: Promise<void> | undefined;
  return new Client({
    notifications,
    reconnections: NEVER,
    async call(method, params) {
      if (closed) throw clientClosed();
      const result = await peer.call(method, params);
      return result instanceof RawJson ? JSON.parse(result.text) : structuredClone(result);
    },
    close() {
      peer.close();
      notifications.complete();
      closed ??= service.close();
      return closed;
    },
  });
}
