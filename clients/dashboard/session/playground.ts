import type { Client } from "../../typescript/index.js";
import { goTo } from "../route.js";

const PREFIX = "playground-";

export function isPlayground(session: string): boolean {
  return session.startsWith(PREFIX);
}

/** An ordinary session on a square, which any other client can join. */
export async function openPlayground(client: Client): Promise<void> {
  const session = PREFIX + Math.random().toString(36).slice(2, 7);
  await client.open(session, { dimension: 2, lower: -1, upper: 1, options: { prune: false, decrement: 1e-6 } });
  goTo({ session });
}
