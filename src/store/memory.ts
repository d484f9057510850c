import type { SessionSummary } from "../protocol/session.js";
import type { SessionLog, SessionStore, StoredSession } from "./store.js";

export class MemorySessionStore<Snapshot, Entry> implements SessionStore<Snapshot, Entry> {
  private readonly sessions = new Map<string, StoredSession<Snapshot, Entry> & { summary: SessionSummary }>();

  open(name: string): SessionLog<Snapshot, Entry> {
    const { sessions } = this;
    return {
      read: async () => sessions.get(name),
      async append(entry, summary) {
        const stored = sessions.get(name);
        if (!stored) throw new Error("a log starts with a snapshot");
        stored.entries.push(entry);
        stored.summary = summary;
      },
      checkpoint: async (snapshot, summary) => void sessions.set(name, { snapshot, entries: [], summary }),
      remove: async () => void sessions.delete(name),
    };
  }

  async list(): Promise<SessionSummary[]> {
    return Array.from(this.sessions.values(), ({ summary }) => summary);
  }

  async count(): Promise<number> {
    return this.sessions.size;
  }
}
