import { execFile } from "node:child_process";
import * as fs from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { CutstreamError, messageOf } from "../protocol/errors.js";
import { STORE_FORMAT } from "./store.js";

const require = createRequire(import.meta.url);

/** A data folder that this process alone holds, and whose contents it has found sound. */
export interface Folder {
  readonly dataFile: string;
  /** To be called once a new store has its tables. */
  markFormat(): void;
  release(): void;
}

/** Refuses a folder that is newer, damaged or in use, and then leaves it as it was. */
export async function claimFolder(folder: string): Promise<Folder> {
  const refuse = (problem: string) => new CutstreamError("storage_failed", `the data folder ${folder} ${problem}`);
  const [formatFile, dataFile, newFormatFile] = ["format.json", "data.mdb", "format.json.new"].map((name) =>
    join(folder, name),
  );
  let lock: number | undefined;
  try {
    fs.mkdirSync(folder, { recursive: true, mode: 0o700 });
    const exists = fs.existsSync(formatFile);
    if (exists) checkFormat(fs.readFileSync(formatFile, "utf8"), refuse);
    else if (fs.existsSync(dataFile) && !fs.existsSync(newFormatFile))
      throw refuse("is damaged: format.json is missing; it was left untouched");
    // The system drops this lock when the process ends, however it ends.
    lock = fs.openSync(join(folder, "server.lock"), "a+");
    if (!(require("fs-native-extensions") as { tryLock(file: number): boolean }).tryLock(lock))
      throw refuse("is in use by another server");
    const damage = exists ? await findDamage(dataFile) : undefined;
    if (damage)
      throw refuse(
        `is damaged: ${damage}; it was left untouched, so restore it from a backup or name another with --data`,
      );
    if (!exists) writeDurably(newFormatFile, `${JSON.stringify({ format: STORE_FORMAT })}\n`);
    const held = lock;
    const markFormat = () => {
      if (exists) return;
      fs.renameSync(newFormatFile, formatFile);
      if (process.platform !== "win32") withFile(folder, "r", fs.fsyncSync);
    };
    return { dataFile, markFormat, release: () => fs.closeSync(held) };
  } catch (error) {
    if (lock !== undefined) fs.closeSync(lock);
    throw error instanceof CutstreamError ? error : refuse(`cannot be used: ${messageOf(error)}`);
  }
}

function checkFormat(text: string, refuse: (problem: string) => Error): void {
  const format = Number(text.match(/"format"\s*:\s*(\d+)/)?.[1]);
  if (!(format >= 1)) throw refuse("is damaged: format.json names no format; it was left untouched");
  if (format > STORE_FORMAT)
    throw refuse(
      `has format ${format}, from a newer Cutstream; this one reads up to ${STORE_FORMAT}, and left it untouched`,
    );
}

async function findDamage(dataFile: string): Promise<string | undefined> {
  if (!fs.existsSync(dataFile) || fs.statSync(dataFile).size === 0) return "data.mdb is missing or empty";
  // LMDB writes a lock file beside whatever it opens, so it opens a link.
  const scratch = fs.mkdtempSync(join(tmpdir(), "cutstream-check-"));
  try {
    const link = process.platform === "win32" ? dataFile : join(scratch, "data.mdb");
    if (link !== dataFile) fs.symlinkSync(resolve(dataFile), link);
    return await new Promise((done) => {
      execFile(process.execPath, [require.resolve("#dist/store-check.js"), link], (error, output) =>
        done(error ? output.trim() || "LMDB cannot read data.mdb" : undefined),
      );
    });
  } finally {
    fs.rmSync(scratch, { recursive: true, force: true });
  }
}

function writeDurably(path: string, text: string): void {
  withFile(path, "w", (file) => {
    fs.writeSync(file, text);
    fs.fsyncSync(file);
  });
}

function withFile(path: string, mode: string, use: (file: number) => void): void {
  const file = fs.openSync(path, mode);
  try {
    use(file);
  } finally {
    fs.closeSync(file);
  }
}
