import { findNodeAtLocation, type ParseError, parseTree, printParseErrorCode, visit } from "jsonc-parser";
import { CutstreamError, quote } from "../protocol/errors.js";
import { parseJson } from "../protocol/json.js";
import { LIMITS } from "../protocol/limits.js";
import { checkLegible, errorAt, type Source } from "./source.js";

/** The syntax tree of a longer text would cost more than a line number is worth. */
const LONGEST_SEARCHED = 2 ** 24;

export function readJson(source: Source): unknown {
  checkLegible(source, source.text);
  try {
    return parseJson(source.text, LIMITS.nesting[0]);
  } catch (error) {
    if (!(error instanceof CutstreamError && error.kind === "parse_error")) throw error;
    // The engine's own message does not always say where.
    const onError = (code: ParseError["error"], offset: number, length: number, line: number, column: number) => {
      const problem = printParseErrorCode(code)
        .replace(/\B[A-Z]/g, " $&")
        .toLowerCase();
      const advice = adviceOn(source.text.slice(0, offset), source.text.slice(offset, offset + length));
      throw errorAt(source, line + 1, `not valid JSON: ${problem} at column ${column + 1}${advice}`);
    };
    visit(source.text, { onError }, { disallowComments: true });
    throw errorAt(source, undefined, error.message);
  }
}

/** Names the habits of other languages that JSON does not allow. */
function adviceOn(before: string, token: string): string {
  if (/^(-|Infinity|inf)$/i.test(token)) return "; JSON has only finite numbers, so write null for an absent bound";
  if (/^[\]}]$/.test(token) && before.trimEnd().endsWith(",")) return `; remove the comma before ${quote(token)}`;
  if (/^(\/[/*]|#)/.test(token)) return "; JSON has no comments";
  return token ? `, found ${quote(token)}` : "";
}

/** The line of a field such as `rows[2].a`, or of the nearest part of that path that exists. */
export function lineOfField({ text }: Source, field: string): number | undefined {
  const root = /^\s*\{/.test(text) && text.length < LONGEST_SEARCHED ? parseTree(text) : undefined;
  const path = (field.match(/\w+/g) ?? []).map((key) => (/^\d+$/.test(key) ? Number(key) : key));
  for (; root && path.length > 0; path.pop()) {
    const node = findNodeAtLocation(root, path);
    if (node) return text.slice(0, node.offset).split("\n").length;
  }
  return undefined;
}
