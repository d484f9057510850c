import { type Database, open } from "lmdb";
import type { StoredSummary } from "./store.js";

/** The log entries of a session are those from `first` to `last`. Its version in LMDB is `last` too. */
export interface Head {
  readonly summary: StoredSummary;
  readonly first: number;
  readonly last: number;
}

/** Sessions are keyed by `keyOf` their names. Every value is a record. */
export function openTables(file: string, readOnly: boolean) {
  // Without overlapping syncs, a write resolves only when it is on the disk.
  const root = open({
    path: file,
    noSubdir: true,
    readOnly,
    overlappingSync: false,
    encoding: "binary",
    eventTurnBatching: false,
  });
  const table = <Key extends string | [string, number] = string>(
    name: string,
    useVersions = false,
  ): Database<Uint8Array, Key> => root.openDB({ name, encoding: "binary", useVersions });
  return {
    root,
    heads: table("heads", true),
    specs: table("specs"),
    snapshots: table("snapshots"),
    entries: table<[string, number]>("entries"),
    jobs: table("jobs"),
    payloads: table("payloads"),
  };
}

export type Tables = ReturnType<typeof openTables>;
