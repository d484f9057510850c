/** Which oracles have announced themselves on open connections. It informs people, and decides nothing. */
export interface Presence {
  /** Returns the function that withdraws the announcement. */
  announce(session: string, oracle: string): () => void;
  /** One name for each announcement. */
  oraclesOf(session: string): Promise<string[]>;
}

export class LocalPresence implements Presence {
  private readonly bySession = new Map<string, Set<{ oracle: string }>>();

  announce(session: string, oracle: string): () => void {
    const present = this.bySession.get(session) ?? new Set();
    const entry = { oracle };
    this.bySession.set(session, present.add(entry));
    return () => {
      if (present.delete(entry) && present.size === 0) this.bySession.delete(session);
    };
  }

  async oraclesOf(session: string): Promise<string[]> {
    return Array.from(this.bySession.get(session) ?? [], ({ oracle }) => oracle);
  }
}
