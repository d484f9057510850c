import { randomUUID } from "node:crypto";
import { Subject } from "rxjs";
import { inDoubt, shuttingDown } from "./errors.js";
import { type Link, PREFIX } from "./link.js";
import { EVEN_WHEN_FULL, NOW } from "./lua.js";

/** Each lease's token, scored by the time at which it runs out. */
export const LEASES = `${PREFIX}:leases`;

const RENEWALS_PER_LEASE = 5;
const FORGOTTEN_AFTER_MILLISECONDS = 3_600_000;

/** A lease that has run out can still be renewed, until a server that takes one of its sessions revokes it. */
const RENEW = `${EVEN_WHEN_FULL} ${NOW}
  local token, former, length = ARGV[1], ARGV[2], ARGV[3]
  if token ~= former then redis.call('ZREM', KEYS[1], former)
  elseif not redis.call('ZSCORE', KEYS[1], token) then return false end
  redis.call('ZADD', KEYS[1], now + length, token)
  redis.call('ZREMRANGEBYSCORE', KEYS[1], 0, now - ${FORGOTTEN_AFTER_MILLISECONDS})
  return redis.call('ZRANGEBYSCORE', KEYS[1], now, '+inf')`;

const SURRENDER = `${EVEN_WHEN_FULL}
  redis.call('ZREM', KEYS[1], ARGV[1])`;

/** The tokens whose leases were running at some moment after `askedAt`, on the clock of `performance.now`. */
export interface Roll {
  readonly tokens: ReadonlySet<string>;
  readonly askedAt: number;
}

export function serverOf(token: string): string {
  return token.split("/")[0];
}

/**
 * The one lease under which a server owns all its sessions, so that renewal costs the same for any number of them.
 * Whenever messages may have been lost, the lease ends and another is taken under a new token.
 */
export class Lease {
  readonly server = randomUUID();
  readonly renewals = new Subject<Roll>();
  /** Emits when all that was held under the token has to be forgotten. */
  readonly endings = new Subject<void>();
  /** Undefined between leases. */
  token: string | undefined;
  private formerToken = "";
  private endingCount = 0;
  private deadline = 0;
  private renewal: Promise<void> | undefined;
  private closed = false;
  private readonly timer: NodeJS.Timeout;

  constructor(
    private readonly link: Link,
    private readonly milliseconds: number,
  ) {
    link.losses.subscribe(() => this.end());
    this.timer = setInterval(() => this.renew().catch(() => {}), milliseconds / RENEWALS_PER_LEASE).unref();
  }

  get isRunning(): boolean {
    return this.token !== undefined && performance.now() < this.deadline;
  }

  /** The token, once it is certain that no other server has taken over. After a pause that means asking Redis. */
  async confirm(): Promise<string> {
    while (this.token === undefined || !this.isRunning) await this.renew();
    return this.token;
  }

  end(): void {
    this.token = undefined;
    this.endingCount++;
    this.endings.next();
  }

  /** Other servers can take over at once. */
  async close(): Promise<void> {
    this.closed = true;
    clearInterval(this.timer);
    this.end();
    await this.link.run(SURRENDER, [LEASES], this.formerToken).catch(() => {});
  }

  private renew(): Promise<void> {
    this.renewal ??= this.askRedis()
      .catch((error) => {
        this.end();
        throw error;
      })
      .finally(() => {
        this.renewal = undefined;
      });
    return this.renewal;
  }

  private async askRedis(): Promise<void> {
    if (this.closed) throw shuttingDown();
    const { endingCount } = this;
    const token = this.token ?? `${this.server}/${endingCount}`;
    await this.link.confirmListening();
    // Counted from before the question, the lease runs out here no later than in Redis.
    const askedAt = performance.now();
    const length = Math.ceil(this.milliseconds);
    const running = await this.link.run<Buffer[] | null>(RENEW, [LEASES], token, this.formerToken, length);
    this.formerToken = token;
    if (endingCount !== this.endingCount) throw inDoubt("the connection to Redis broke");
    if (!running) return this.end();
    this.token = token;
    this.deadline = askedAt + this.milliseconds;
    this.renewals.next({ tokens: new Set(running.map(String)), askedAt });
  }
}
