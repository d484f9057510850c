import type { State } from "../protocol/session.js";

const [ZERO, MINUS, POINT, COMMA] = Array.from("0-.,", (character) => character.charCodeAt(0));
const [DECIMALS, UNIT] = [9, 1e9];
const MOST_BYTES_AN_ENTRY = 26;

let bytes = Buffer.alloc(0);

/** JSON that reads back exactly as `JSON.stringify`'s does. A center has few decimals, so integers can write it. */
export function stateJson(state: State): string {
  const { center } = state;
  if (bytes.length < MOST_BYTES_AN_ENTRY * center.length) bytes = Buffer.alloc(MOST_BYTES_AN_ENTRY * center.length);
  let end = 0;
  for (let j = 0; j < center.length; j++) {
    end = writeDecimal(center[j], end);
    if (end < 0) return JSON.stringify(state);
    bytes[end++] = COMMA;
  }
  // Within a string every quote is escaped, so only the field itself can match.
  const marker = ',"center":[';
  const rest = JSON.stringify({ ...state, center: [] });
  const at = rest.indexOf(marker) + marker.length;
  return rest.slice(0, at) + bytes.toString("latin1", 0, end - 1) + rest.slice(at);
}

/** Returns where the digits end, or -1 if `value` needs too many. */
function writeDecimal(value: number, start: number): number {
  const size = Math.abs(value);
  const scaled = Math.floor(size * UNIT + 0.5);
  // Division rounds correctly, as reading does, so these digits read back as `value`.
  if (!(size < 1e6) || scaled / UNIT !== size) return -1;
  const whole = size | 0;
  let fraction = (scaled - whole * UNIT) | 0;
  let end = start;
  if (value < 0) bytes[end++] = MINUS;
  let digits = 1;
  for (let bound = 10; bound <= whole; bound *= 10) digits++;
  end = writeDigits(whole, digits, end);
  if (fraction === 0) return end;
  for (digits = DECIMALS; fraction % 10 === 0; digits--) fraction = (fraction / 10) | 0;
  bytes[end] = POINT;
  return writeDigits(fraction, digits, end + 1);
}

function writeDigits(integer: number, count: number, start: number): number {
  for (let at = start + count - 1, rest = integer; at >= start; at--, rest = (rest / 10) | 0)
    bytes[at] = ZERO + (rest % 10);
  return start + count;
}
