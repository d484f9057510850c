import type { Subscription } from "rxjs";
import type { Client } from "../typescript/index.js";

/** What every view is given. */
export interface Context {
  readonly client: Client;
  readonly canWrite: boolean;
  /** Ends when the view is taken off the page. */
  readonly lifetime: Subscription;
}
