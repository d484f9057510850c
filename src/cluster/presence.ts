import { setTimeout as sleep } from "node:timers/promises";
import type { Presence } from "../session/presence.js";
import { explained } from "./errors.js";
import type { Inbox } from "./inbox.js";
import { LEASES, type Lease } from "./lease.js";
import type { Link } from "./link.js";

/** A server that is slower than this counts as having no oracles. */
const PATIENCE_MILLISECONDS = 1000;

/** Asks every server about its own connections, so that nothing is left to clean up after one that dies. */
export class ClusterPresence implements Presence {
  constructor(
    private readonly local: Presence,
    private readonly link: Link,
    private readonly lease: Lease,
    private readonly inbox: Inbox,
  ) {}

  announce(session: string, oracle: string): () => void {
    return this.local.announce(session, oracle);
  }

  async oraclesOf(session: string): Promise<string[]> {
    const tokens = await explained(this.link.commands.zrangebyscore(LEASES, "-inf", "+inf"));
    const tooLate = sleep(PATIENCE_MILLISECONDS, [], { ref: false });
    const answers = tokens.map((token) => {
      if (token === this.lease.token) return this.local.oraclesOf(session);
      const asked = this.inbox.ask(token, { method: "presence", params: { session } }) as Promise<string[]>;
      return Promise.race([asked.catch(() => []), tooLate]);
    });
    return (await Promise.all(answers)).flat();
  }
}
