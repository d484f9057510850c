import type { Oracle, SessionSpec } from "../clients/typescript/index.js";

/** A session's description with the oracle that goes with it: `client.findPoint(search.spec, search.oracle)`. */
export interface Search {
  spec: SessionSpec;
  oracle: Oracle;
  /** The coordinates whose side of the box comes from the option `box`, not from the data. Absent if it takes none. */
  guessed?: { lower: number[]; upper: number[] };
}

export interface BoxOptions {
  /** Coordinates without bounds of their own lie within ±box. The default is 1000. */
  box?: number;
}

export const DEFAULT_BOX = 1000;
