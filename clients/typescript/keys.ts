let keys = 0;
let keyPrefix: string | undefined;

/** Unique among all clients, so that the server can tell a retry from a new request. */
export function newKey(): string {
  keyPrefix ??= Array.from(crypto.getRandomValues(new Uint32Array(3)), (word) => word.toString(36)).join("");
  return `${keyPrefix}-${(keys++).toString(36)}`;
}
