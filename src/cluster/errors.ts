import { CutstreamError, messageOf } from "../protocol/errors.js";

/** Turns a failure of Redis into an error of the protocol. */
export async function explained<Reply>(command: Promise<Reply>): Promise<Reply> {
  try {
    return await command;
  } catch (error) {
    const message = messageOf(error);
    const refused = (error as Error).name === "ReplyError";
    if (refused && !/\b(READONLY|LOADING|BUSY|MASTERDOWN|NOREPLICAS)\b/.test(message))
      throw new CutstreamError("storage_failed", `Redis refused: ${message}`);
    throw inDoubt("Redis is unavailable");
  }
}

export function inDoubt(cause: string): CutstreamError {
  return new CutstreamError("retry_later", `${cause}; retry with the same key, as the request may have taken effect`);
}

export function shuttingDown(): CutstreamError {
  return new CutstreamError("retry_later", "the server is shutting down; retry");
}
