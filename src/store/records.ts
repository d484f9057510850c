import { createHash, hash } from "node:crypto";
import { Packr } from "msgpackr";
import { CutstreamError } from "../protocol/errors.js";

const CHECKSUM_BYTES = 8;
const packr = new Packr({ useRecords: false, variableMapSize: true, encodeUndefinedAsNil: false });

const checksumOf = (body: Uint8Array) => hash("sha1", body, "buffer").subarray(0, CHECKSUM_BYTES);

/** A record is a checksum and then MessagePack, which keeps every bit of a double. */
export function encodeRecord(value: unknown): Uint8Array {
  const body = packr.pack(value);
  return Buffer.concat([checksumOf(body), body]);
}

export function isIntact(record: Uint8Array): boolean {
  return checksumOf(record.subarray(CHECKSUM_BYTES)).equals(record.subarray(0, CHECKSUM_BYTES));
}

export function decodeRecord<Value>(record: Uint8Array): Value {
  if (!isIntact(record))
    throw new CutstreamError("storage_failed", "a stored record is damaged: its checksum does not match");
  return packr.unpack(record.subarray(CHECKSUM_BYTES));
}

/** A key of fixed length and harmless characters, so that a user's name is never part of a key or a path. */
export function keyOf(name: string): string {
  return createHash("sha256").update(name).digest("hex").slice(0, 32);
}
