import { invalidField } from "../../src/protocol/errors.js";
import type { Evaluation } from "../../src/protocol/session.js";
import type { Row } from "../../src/protocol/values.js";
import { type Loose, toPlain } from "./plain.js";

/** lower ≤ A·y ≤ upper, one row for each row of A. */
export interface RowBlock {
  A: number[][];
  lower?: number | (number | null)[] | null;
  upper?: number | (number | null)[] | null;
}

/** A row without bounds is a central cut: a·y ≤ a·(the point in question). */
export type Cuts = Loose<Row | RowBlock> | readonly Loose<Row | RowBlock>[];

type Item = Loose<Row | RowBlock | Evaluation>;

/** Cuts reject the point. Nothing, or evaluations alone, accept it. */
export type OracleReply = Item | readonly Item[] | undefined | null;

/** Sorts a reply into the wire's cuts and evaluations, and fills in the bounds of central cuts. */
export function splitReply(reply: OracleReply, point: readonly number[]): { cuts: Row[]; evaluations: Evaluation[] } {
  const items = (Array.isArray(reply) ? reply : reply === undefined || reply === null ? [] : [reply]) as unknown[];
  const cuts: Row[] = [];
  const evaluations: Evaluation[] = [];
  for (const given of items) {
    if (typeof given !== "object" || given === null)
      throw invalidField("cuts", `expected a cut or an evaluation, received ${given}`);
    if ("subgradient" in given || "value" in given)
      evaluations.push(toPlain(given, "", `evaluations[${evaluations.length}]`) as Evaluation);
    else {
      const item = toPlain(given, "", `cuts[${cuts.length}]`) as Row | RowBlock;
      for (const row of "A" in item ? rowsOf(item) : [item])
        cuts.push("lower" in row || "upper" in row ? row : central(row, point));
    }
  }
  return { cuts, evaluations };
}

function rowsOf({ A, ...sides }: RowBlock): Row[] {
  for (const [side, bounds] of Object.entries(sides)) {
    if (Array.isArray(bounds) && bounds.length !== A.length)
      throw invalidField(side, `expected ${A.length} entries, one for each row of A`);
  }
  return A.map((a, i) => ({
    a,
    ...Object.fromEntries(
      Object.entries(sides).map(([side, bounds]) => [side, Array.isArray(bounds) ? bounds[i] : bounds]),
    ),
  }));
}

function central(row: Row, point: readonly number[]): Row {
  const { a } = row;
  // A malformed normal gets some bound, so that the server names the real fault.
  const value = Array.isArray(a) ? a : (a?.value ?? []);
  const upper = value.reduce((sum, entry, k) => sum + entry * (point[Array.isArray(a) ? k : a.index?.[k]] ?? 0), 0);
  return { ...row, upper };
}
