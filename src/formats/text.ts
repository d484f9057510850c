import { readFile } from "node:fs/promises";
import { gunzipSync } from "node:zlib";
import { CutstreamError, messageOf, quote } from "../protocol/errors.js";
import { LIMITS, limitExceeded } from "../protocol/limits.js";
import { decodeText, misreadAt, wideEncodingOf } from "./encoding.js";

/** Text, and the name by which errors refer to it. */
export interface Source {
  readonly name: string;
  readonly text: string;
  /** The bytes were not Unicode, and were taken for Windows-1252. */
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

const LARGEST_INTEGER = 2 ** 31 - 1;
const DECIMAL = /^[-+]?(\d+(\.\d*)?|\.\d+)([eEdD][-+]?\d+)?$/;

/** A decimal number as Fortran or C writes it, or undefined. */
export function toNumber(word: string | undefined): number | undefined {
  if (word === undefined) return undefined;
  if (DECIMAL.test(word)) {
    const value = Number(word);
    return Number.isNaN(value) ? Number(word.replace(/[dD]/, "e")) : value;
  }
  return word.includes("\u2212") ? toNumber(word.replaceAll("\u2212", "-")) : undefined;
}

/** Walks the lines of a source, and knows where it is when something is wrong. */
export class Lines {
  /** The number of the line that was returned last, from 1. */
  line = 0;
  private offset = 0;

  constructor(
    readonly source: Source,
    private readonly isComment: (line: string) => boolean = () => false,
  ) {}

  /** The next line that is neither blank nor a comment. */
  next(): string | undefined {
    const { text } = this.source;
    while (this.offset < text.length) {
      const found = text.indexOf("\n", this.offset);
      const end = found < 0 ? text.length : found;
      const line = text.slice(this.offset, end).trimEnd();
      this.offset = end + 1;
      this.line++;
      if (line !== "" && !this.isComment(line)) return line;
    }
    return undefined;
  }

  expect(what: string): string {
    return this.next() ?? this.fail(`the file ends where ${what} should be`);
  }

  fail(problem: string): never {
    throw errorAt(this.source, Math.max(1, this.line), problem);
  }

  number(word: string | undefined, what: string): number {
    const value = toNumber(word);
    return value !== undefined && Number.isFinite(value) ? value : this.unexpected(word, what);
  }

  integer(word: string | undefined, what: string, least: number, most = LARGEST_INTEGER): number {
    const value = toNumber(word);
    if (value !== undefined && Number.isInteger(value) && value >= least && value <= most) return value;
    return this.unexpected(
      word,
      `${what} (a whole number from ${least}${most < LARGEST_INTEGER ? ` to ${most}` : ""})`,
    );
  }

  /** A count of things that the file has yet to list, so a tiny file cannot declare a huge problem. */
  listed(word: string | undefined, what: string, least = 0): number {
    const count = this.integer(word, what, least);
    return count <= this.source.text.length
      ? count
      : this.fail(`${what} is ${count}, but the file is too short to list that many`);
  }

  unexpected(word: string | undefined, what: string): never {
    return this.fail(`expected ${what}, found ${word === undefined ? "the end of the line" : quote(word)}`);
  }
}

export function wordsOf(line: string): string[] {
  return line.trim().split(/\s+/);
}

/** Words whose lines may wrap anywhere. */
export class Words {
  private waiting: string[] = [];
  private position = 0;

  constructor(
    readonly lines: Lines,
    private readonly split = wordsOf,
  ) {}

  next(what: string): string {
    while (this.position >= this.waiting.length)
      [this.waiting, this.position] = [this.split(this.lines.expect(what)), 0];
    return this.waiting[this.position++];
  }

  number(what: string): number {
    return this.lines.number(this.next(what), what);
  }

  integer(what: string, least: number, most?: number): number {
    return this.lines.integer(this.next(what), what, least, most);
  }

  /** Returns and skips what is left of the current line. */
  restOfLine(): string[] {
    return this.waiting.splice(this.position);
  }
}
