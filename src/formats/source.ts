import { readFile } from "node:fs/promises";
import { gunzipSync } from "node:zlib";
import { CutstreamError, messageOf } from "../protocol/errors.js";
import { LIMITS, limitExceeded } from "../protocol/limits.js";
import { decodeText, misreadAt, wideEncodingOf } from "./encoding.js";

/** Text, and the name by which errors refer to it. */
export interface Source {
  readonly name: string;
  readonly text: string;
  /** @internal The bytes were not Unicode, and were taken for Windows-1252. */
  readonly guessed?: boolean;
}

export function errorAt({ name }: Pick<Source, "name">, line: number | undefined, problem: string): CutstreamError {
  return new CutstreamError(
    "invalid_problem",
    `${name}${line === undefined ? "" : `:${line}`}: ${problem}`,
    line === undefined ? {} : { line },
  );
}

export async function readBytes(path: string): Promise<Buffer> {
  try {
    return await readFile(path);
  } catch (error) {
    const reasons: Record<string, string> = {
      ENOENT: "no such file",
      EISDIR: "is a folder, not a file",
      EACCES: "permission denied",
    };
    throw errorAt({ name: path }, undefined, reasons[(error as NodeJS.ErrnoException).code ?? ""] ?? messageOf(error));
  }
}

export async function readSource(path: string): Promise<Source> {
  const source = decode(path, await readBytes(path));
  checkNotEmpty(source);
  return source;
}

export function checkNotEmpty(source: Source): void {
  if (!/\S/.test(source.text)) throw errorAt(source, 1, "the file is empty");
}

/** Undoes gzip, and finds the encoding. */
export function decode(name: string, input: Uint8Array, unpackedBytes: number = LIMITS.unpackedBytes[0]): Source {
  let bytes = input;
  if (bytes[0] === 0x1f && bytes[1] === 0x8b) {
    try {
      bytes = gunzipSync(bytes, { maxOutputLength: unpackedBytes });
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === "ERR_BUFFER_TOO_LARGE")
        throw limitExceeded("unpackedBytes", unpackedBytes);
      throw errorAt({ name }, undefined, `damaged gzip data (${messageOf(error)})`);
    }
  }
  if (bytes[0] === 0x50 && bytes[1] === 0x4b && bytes[2] === 3) {
    throw errorAt({ name }, undefined, "this is a zip archive or a workbook; unpack it, or save it as text");
  }
  const { text, guessed } = decodeText(bytes);
  return { ...sourceOf(name, text), guessed };
}

/** Refuses text from the source that would reach a result garbled. Comments in another code page do no harm. */
export function checkLegible(source: Source, text: string): void {
  const at = source.guessed ? misreadAt(text) : -1;
  if (at < 0) return;
  const line = source.text.slice(0, source.text.indexOf(text) + at).split("\n").length;
  throw errorAt(source, line, "this text is neither Unicode nor Western European; save the file as UTF-8");
}

const END_OF_FILE = new RegExp(`${String.fromCharCode(26)}\\s*$`);

/** Evens out what editors leave behind: byte-order marks, line ends and the end-of-file mark of DOS. */
export function sourceOf(name: string, text: string): Source {
  const even = /[^\n -~\t]/.test(text)
    ? text
        .replace(/^\ufeff+/, "")
        .replace(/\r+\n?/g, (ends) => (ends.endsWith("\n") ? "\n" : "\n".repeat(ends.length)))
        .replace(END_OF_FILE, "")
    : text;
  return { name, text: even };
}

/** The lines of a stream in UTF-8 or UTF-16, as they arrive. */
export async function* streamLines(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<string> {
  let decoder: TextDecoder | undefined;
  let rest = "";
  for await (const chunk of chunks) {
    decoder ??= new TextDecoder(wideEncodingOf(chunk) ?? "utf-8");
    const lines = (rest + decoder.decode(chunk, { stream: true })).split(/\r*\n|\r(?=[^\r\n])/);
    rest = lines.pop() ?? "";
    yield* lines;
  }
  if (rest !== "") yield rest;
}
