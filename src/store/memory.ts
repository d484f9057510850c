import type { SessionSummary } from "../protocol/session.js";
import type { SessionLog, Store, StoredSession } from "./store.js";

export function memoryStore(): Store {
  const sessions = new Map<string, StoredSession & { summary: SessionSummary }>();
  const jobs = new Map<string, { record: Uint8Array; payload?: Uint8Array }>();
  const open = (name: string): SessionLog => ({
    read: async () => sessions.get(name),
    async append(entry, summary) {
      const stored = sessions.get(name);
      if (!stored) throw new Error("a log starts with a checkpoint");
      stored.entries.push(entry);
      stored.summary = summary;
    },
    checkpoint: async (checkpoint, summary) => void sessions.set(name, { ...checkpoint, entries: [], summary }),
    remove: async () => void sessions.delete(name),
  });
  return {
    sessions: {
      open,
      list: async () => Array.from(sessions.values(), ({ summary }) => summary),
      count: async () => sessions.size,
    },
    jobs: {
      records: () => Array.from(jobs.values(), ({ record }) => record),
      payload: (id) => jobs.get(id)?.payload,
      save: async (id, record, payload = jobs.get(id)?.payload) => void jobs.set(id, { record, payload }),
      remove: async (id) => void jobs.delete(id),
    },
    close: async () => {},
  };
}
