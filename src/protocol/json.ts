import { CutstreamError, messageOf } from "./errors.js";
import { limitExceeded } from "./limits.js";

/** `JSON.parse`, but text that nests too deeply is refused before it can cost anything. */
export function parseJson(text: string, nesting: number): unknown {
  if (occurrences(text, "[", nesting) + occurrences(text, "{", nesting) > nesting && isDeeperThan(text, nesting)) {
    throw limitExceeded("nesting", nesting);
  }
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new CutstreamError("parse_error", `not valid JSON: ${messageOf(error)}`);
  }
}

function occurrences(text: string, character: string, enough: number): number {
  let count = 0;
  for (let at = text.indexOf(character); at >= 0 && count <= enough; at = text.indexOf(character, at + 1)) count++;
  return count;
}

function isDeeperThan(text: string, nesting: number): boolean {
  let depth = 0;
  let inString = false;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (inString) {
      if (code === BACKSLASH) at++;
      else if (code === QUOTE) inString = false;
    } else if (code === QUOTE) inString = true;
    // Setting bit 5 turns square brackets into curly ones.
    else if ((code | 32) === OPEN_BRACE && ++depth > nesting) return true;
    else if ((code | 32) === CLOSE_BRACE) depth--;
  }
  return false;
}

const [QUOTE, BACKSLASH, OPEN_BRACE, CLOSE_BRACE] = Array.from('"\\{}', (character) => character.charCodeAt(0));

/** A value that is already JSON text. A large result passes through the main thread this way without being parsed. */
export class RawJson {
  constructor(readonly text: string) {}
}
