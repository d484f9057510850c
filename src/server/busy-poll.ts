const WINDOW_MILLISECONDS = 1;

/**
 * Keeps the event loop turning for a moment after a reply, since waking a sleeping core can take as long as a cut.
 * It does so only while requests have lately followed replies that closely, so a server with slower clients sleeps.
 */
export class BusyPoll {
  private repliedAt = -Infinity;
  private awaitsRequest = false;
  private pays = false;
  private turning = false;

  onRequest(): void {
    if (this.awaitsRequest) this.pays = this.isInWindow();
    this.awaitsRequest = false;
  }

  onReply(): void {
    this.repliedAt = performance.now();
    this.awaitsRequest = true;
    if (this.pays && !this.turning) this.turn();
  }

  private isInWindow(): boolean {
    return performance.now() - this.repliedAt < WINDOW_MILLISECONDS;
  }

  private readonly turn = (): void => {
    this.turning = this.awaitsRequest && this.isInWindow();
    if (this.turning) setImmediate(this.turn);
  };
}
