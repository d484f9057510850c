import type { Oracle, SessionSpec } from "../clients/typescript/index.js";

/** A session's description with the oracle that goes with it: `client.findPoint(search.spec, search.oracle)`. */
export interface Search {
  spec: SessionSpec;
  oracle: Oracle;
}

export interface BoxOptions {
  /** Coordinates without bounds of their own lie within ±box. The default is 1000. */
  box?: number;
}

export const DEFAULT_BOX = 1000;
