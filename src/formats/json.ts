import { findNodeAtLocation, type ParseError, parseTree, printParseErrorCode, visit } from "jsonc-parser";
import { CutstreamError } from "../protocol/errors.js";
import { parseJson } from "../protocol/json.js";
import { LIMITS } from "../protocol/limits.js";
import { errorAt, type Source } from "./text.js";

export function readJson(source: Source): unknown {
  try {
    return parseJson(source.text, LIMITS.nesting[0]);
  } catch (error) {
    if (!(error instanceof CutstreamError && error.kind === "parse_error")) throw error;
    // The engine's own message does not always say where.
    const onError = (code: ParseError["error"], _offset: number, _length: number, line: number, column: number) => {
      const problem = printParseErrorCode(code)
        .replace(/\B[A-Z]/g, " $&")
        .toLowerCase();
      throw errorAt(source, line + 1, `not valid JSON: ${problem} at column ${column + 1}`);
    };
    visit(source.text, { onError }, { disallowComments: true });
    throw errorAt(source, undefined, error.message);
  }
}

/** The line of a field such as `rows[2].a`, or of the nearest part of that path that exists. */
export function lineOfField({ text }: Source, field: string): number | undefined {
  const root = /^\s*\{/.test(text) && text.length < 2 ** 24 ? parseTree(text) : undefined;
  const path = (field.match(/\w+/g) ?? []).map((key) => (/^\d+$/.test(key) ? Number(key) : key));
  for (; root && path.length > 0; path.pop()) {
    const node = findNodeAtLocation(root, path);
    if (node) return text.slice(0, node.offset).split("\n").length;
  }
  return undefined;
}
