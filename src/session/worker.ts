// The entry point of a thread that holds large sessions.
import { yieldToMainThread } from "../linalg/threads.js";
import { settle } from "../protocol/errors.js";
import { type Operation, SessionTable } from "./host.js";

yieldToMainThread();
const table = new SessionTable();

export default ({ operation, args }: { operation: Operation; args: unknown[] }) =>
  settle(() => Reflect.apply(table[operation], table, args));
