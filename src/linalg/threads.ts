import { getPriority, setPriority } from "node:os";

/** Lets the thread that serves the sockets go first when cores are short. Only Linux has a priority for each thread. */
export function yieldToMainThread(): void {
  if (process.platform === "linux") setPriority(Math.min(19, getPriority() + 7));
}
