import type { Command } from "commander";
import { clientCommand, type ServerFlags, withClient } from "./options.js";

export function addDelete(program: Command): void {
  clientCommand(program, "delete <session>", "delete a session and its cuts").action(
    async (session: string, flags: ServerFlags) => {
      await withClient(flags, (client) => client.call("session.delete", { session }));
    },
  );
}
