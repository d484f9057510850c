import { createHash } from "node:crypto";
import { basename } from "node:path";
import type { Client, Row, Session, SessionSpec } from "../../../clients/typescript/index.js";
import { DEFAULT_BOX, type Search } from "../../../oracles/search.js";
import { CutstreamError, quote } from "../../protocol/errors.js";
import { usageError } from "../options.js";
import { printable } from "../output.js";
import { type OracleFlags, WIDENING } from "./kinds.js";

/** Leaves room in a session's name for what is appended. */
const LONGEST_STEM = 150;
const DIGEST_LENGTH = 10;

type Described = Omit<Search, "oracle">;

/** Creates the session, or resumes the one that the same data and flags created. */
export async function openSession(
  client: Client,
  name: string,
  described: Described,
  { box = DEFAULT_BOX, widen, gap, radius }: OracleFlags,
): Promise<Session> {
  const options = { gap, radius, widen: widen && outerLimits(described, box) };
  try {
    return announced(await client.open(name, { ...described.spec, options }));
  } catch (error) {
    if (!(error instanceof CutstreamError && error.kind === "session_conflict")) throw error;
    throw new CutstreamError(
      error.kind,
      `${error.message}, from other data or flags; pick a name with --session, or use "cutstream delete"`,
    );
  }
}

/** An oracle leaves its bounds and equalities to its spec, so another's session gets them as cuts. */
export async function joinSession(client: Client, name: string, oracle: string, search: Described): Promise<Session> {
  // Refuses an unknown oracle before anything is sent.
  const { center } = await client.call("session.subscribe", { session: name, oracle });
  const { dimension, equalities = [] } = search.spec;
  if (center.length !== dimension)
    throw usageError(`session ${quote(name)} has dimension ${center.length}, and this file has ${dimension}`);
  const session = await client.open(name);
  const cuts = [...equalities, ...boundsInside(await session.polytope(), search)];
  if (cuts.length > 0) await session.cut(cuts, { key: digestOf(JSON.stringify(cuts)) });
  return announced(session);
}

export function stemOf(file: string): string {
  return basename(file)
    .replace(/\.gz$/i, "")
    .replace(/(?<=.)\.[^.]*$/, "")
    .slice(0, LONGEST_STEM);
}

export function digestOf(text: string): string {
  return createHash("sha256").update(text).digest("hex").slice(0, DIGEST_LENGTH);
}

function announced(session: Session): Session {
  console.error(`session ${printable(session.name)}`);
  return session;
}

function outerLimits({ spec, guessed }: Described, box: number): Pick<SessionSpec, "lower" | "upper"> {
  const [lower, upper] = sidesOf(spec);
  for (const j of guessed?.lower ?? []) lower[j] -= (WIDENING - 1) * box;
  for (const j of guessed?.upper ?? []) upper[j] += (WIDENING - 1) * box;
  return { lower, upper };
}

/** The real bounds that `box` does not imply. */
function boundsInside(box: { lower: number[]; upper: number[] }, { spec, guessed }: Described): Row[] {
  const [lower, upper] = sidesOf(spec);
  for (const j of guessed?.lower ?? []) lower[j] = -Infinity;
  for (const j of guessed?.upper ?? []) upper[j] = Infinity;
  const rows = lower.map((_, j) => ({ a: { index: [j], value: [1] }, lower: lower[j], upper: upper[j] }));
  return rows.filter((row, j) => row.lower > box.lower[j] || row.upper < box.upper[j]);
}

function sidesOf({ dimension, lower, upper }: SessionSpec): number[][] {
  return [lower, upper].map((side) => (Array.isArray(side) ? [...side] : Array(dimension).fill(side)));
}
