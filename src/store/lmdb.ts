import { CutstreamError, messageOf } from "../protocol/errors.js";
import { claimFolder } from "./folder.js";
import { type Head, openTables, type Tables } from "./lmdb-tables.js";
import { decodeRecord, encodeRecord, keyOf } from "./records.js";
import type { Checkpoint, SessionLog, Store, StoredSummary } from "./store.js";

/** The embedded store. Writes that are issued while a commit is under way share the next one. */
export async function lmdbStore(path: string): Promise<Store> {
  const folder = await claimFolder(path);
  let tables: Tables;
  try {
    tables = openTables(folder.dataFile, false);
    folder.markFormat();
  } catch (error) {
    folder.release();
    throw new CutstreamError("storage_failed", `the data folder ${path} cannot be used: ${messageOf(error)}`);
  }
  const { root, heads, jobs, payloads } = tables;
  return {
    sessions: {
      open: (name) => new LmdbLog(tables, keyOf(name)),
      list: async () => Array.from(heads.getRange(), ({ value }) => decodeRecord<Head>(value).summary),
      count: async () => (heads.getStats() as { entryCount: number }).entryCount,
    },
    jobs: {
      records: () => Array.from(jobs.getRange(), ({ value }) => value),
      payload: (id) => payloads.get(id),
      save: (id, record, payload) =>
        committed(() =>
          root.batch(() => {
            jobs.put(id, record);
            if (payload) payloads.put(id, payload);
          }),
        ),
      remove: (id) => committed(() => root.batch(() => [jobs.remove(id), payloads.remove(id)])),
    },
    async close() {
      await root.close();
      folder.release();
    },
  };
}

class LmdbLog implements SessionLog {
  /** As it will be once all writes so far have been committed. */
  private head: Pick<Head, "first" | "last"> | undefined;

  constructor(
    private readonly tables: Tables,
    private readonly key: string,
  ) {}

  async read() {
    const { tables, key } = this;
    tables.root.resetReadTxn();
    const [head, spec, snapshot] = [tables.heads, tables.specs, tables.snapshots].map((table) => table.get(key));
    if (!head || !spec || !snapshot) return undefined;
    this.head = decodeRecord<Head>(head);
    const entries = Array.from(
      tables.entries.getRange({ start: [key, this.head.first], end: [key, this.head.last + 1] }),
      ({ value }) => value,
    );
    return { spec, snapshot, entries };
  }

  append(entry: object, summary: StoredSummary): Promise<void> {
    const { first, last } = this.head ?? { first: 1, last: 0 };
    const record = encodeRecord(entry);
    return this.write({ summary, first, last: last + 1 }, () => this.tables.entries.put([this.key, last + 1], record));
  }

  checkpoint({ spec, snapshot }: Checkpoint, summary: StoredSummary): Promise<void> {
    const last = (this.head?.last ?? 0) + 1;
    return this.write({ summary, first: last + 1, last }, () => {
      this.removeEntries();
      this.tables.specs.put(this.key, spec);
      this.tables.snapshots.put(this.key, snapshot);
    });
  }

  remove(): Promise<void> {
    return this.write(undefined, () => {
      this.removeEntries();
      for (const table of [this.tables.specs, this.tables.snapshots]) table.remove(this.key);
    });
  }

  private removeEntries(): void {
    for (let k = this.head?.first ?? 1; k <= (this.head?.last ?? 0); k++) this.tables.entries.remove([this.key, k]);
  }

  /** Each write holds only if the head is the one that the previous write left, so a failure stops all that follow. */
  private write(next: Head | undefined, changes: () => void): Promise<void> {
    const { heads } = this.tables;
    const { key, head } = this;
    const all = () => {
      changes();
      if (next) heads.put(key, encodeRecord(next), next.last);
      else heads.remove(key);
    };
    const written = committed(() => (head ? heads.ifVersion(key, head.last, all) : heads.ifNoExists(key, all)));
    this.head = next;
    return written;
  }
}

async function committed(write: () => Promise<boolean>): Promise<void> {
  let cause: unknown = "an earlier write failed";
  try {
    if (await write()) return;
  } catch (error) {
    const { commitError } = error as { commitError?: Promise<never> };
    cause = commitError ? await commitError.catch((reason) => reason) : error;
  }
  throw new CutstreamError(
    "storage_failed",
    `nothing was stored, because the write failed (${messageOf(cause)}); is the disk full?`,
  );
}
