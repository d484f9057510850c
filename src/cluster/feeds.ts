import { isDeepStrictEqual } from "node:util";
import {
  catchError,
  defer,
  distinctUntilChanged,
  filter,
  finalize,
  map,
  merge,
  type Observable,
  of,
  pairwise,
  retry,
  share,
  switchMap,
  takeUntil,
  takeWhile,
} from "rxjs";
import { CutstreamError } from "../protocol/errors.js";
import type { State } from "../protocol/session.js";
import { decodeRecord, isIntact } from "../store/records.js";
import type { Lease } from "./lease.js";
import { LISTENING, type Link } from "./link.js";
import { type News, newsChannel } from "./session-store.js";

/** The states of the sessions that this server's clients watch, whichever server owns them. */
export class Feeds {
  private readonly feeds = new Map<string, Observable<State>>();
  /** A server whose lease has ended may have stored a state that it never published. */
  private readonly departures: Observable<unknown>;

  constructor(
    private readonly link: Link,
    private readonly lease: Lease,
    private readonly stateOf: (session: string) => Promise<State>,
  ) {
    this.departures = lease.renewals.pipe(
      pairwise(),
      filter(([before, after]) => [...before.tokens].some((token) => !after.tokens.has(token))),
      share(),
    );
    // Subscribed from the start, so that there is always an earlier roll to compare with.
    this.departures.subscribe();
  }

  watch(session: string): Observable<State> {
    return defer(() => {
      const feed = this.feeds.get(session) ?? this.follow(session);
      this.feeds.set(session, feed);
      return feed;
    });
  }

  private follow(session: string): Observable<State> {
    const heard = this.link.listen(newsChannel(this.link, session)).pipe(share());
    const published = heard.pipe(
      filter((message) => message !== LISTENING),
      filter(isIntact),
      map((message) => decodeRecord<News>(message)),
      share(),
    );
    // Once something is published, the channel is known to work, and the answer could only be older than what follows.
    const caughtUp = merge(heard.pipe(filter((message) => message === LISTENING)), this.departures).pipe(
      switchMap(() => this.fetch(session).pipe(takeUntil(published))),
    );
    return merge(published, caughtUp).pipe(
      takeWhile((news) => news !== "deleted"),
      distinctUntilChanged(
        (last, next) => next.version < last.version || (next.version === last.version && isDeepStrictEqual(last, next)),
      ),
      finalize(() => this.feeds.delete(session)),
      share(),
    );
  }

  private fetch(session: string): Observable<News> {
    return defer(() => this.stateOf(session)).pipe(
      catchError((error) => {
        if (error instanceof CutstreamError && error.kind === "session_not_found") return of("deleted" as const);
        throw error;
      }),
      retry({ delay: () => this.lease.renewals }),
    );
  }
}
