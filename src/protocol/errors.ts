/** Each kind with its JSON-RPC code. */
const CODES = {
  parse_error: -32700,
  invalid_request: -32600,
  method_not_found: -32601,
  invalid_params: -32602,
  internal_error: -32603,
  session_not_found: -32001,
  session_conflict: -32002,
  unknown_oracle: -32003,
  unknown_version: -32004,
  version_expired: -32005,
  not_available: -32006,
  job_not_found: -32010,
  invalid_problem: -32011,
  job_failed: -32012,
  limit_exceeded: -32020,
  unauthorized: -32021,
  forbidden: -32022,
  storage_failed: -32030,
  retry_later: -32031,
  connection_failed: -32040,
} as const;

export type ErrorKind = keyof typeof CODES;

export const ERROR_KINDS = Object.keys(CODES) as ErrorKind[];

export interface ErrorDetails {
  /** The path of the field at fault, such as `cuts[2].a`. */
  field?: string;
  /** The name of the limit that was passed. */
  limit?: string;
  /** The line of the text at fault, from 1. */
  line?: number;
}

export interface WireError {
  code: number;
  message: string;
  data: { kind: ErrorKind } & ErrorDetails;
}

/** Every refusal and failure that Cutstream reports. Programs should read `kind`; the message is for people. */
export class CutstreamError extends Error {
  override readonly name = "CutstreamError";

  constructor(
    readonly kind: ErrorKind,
    message: string,
    readonly details: ErrorDetails = {},
  ) {
    super(message);
  }
}

export function invalidField(field: string, problem: string, kind: ErrorKind = "invalid_params"): CutstreamError {
  return new CutstreamError(kind, `${field}: ${problem}`, { field });
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function toWireError(error: unknown): WireError {
  const { kind, details } =
    error instanceof CutstreamError ? error : ({ kind: "internal_error", details: {} } as const);
  return { code: CODES[kind], message: messageOf(error), data: { kind, ...details } };
}

export function fromWireError({ message, data }: WireError): CutstreamError {
  const { kind, ...details } = data ?? { kind: "internal_error" };
  return new CutstreamError(kind, message, details);
}

/** An outcome that survives being sent to another thread or process. */
export type Settled<Value> = { result: Value } | { error: WireError };

export async function settle<Value>(work: () => Value | Promise<Value>): Promise<Settled<Value>> {
  try {
    return { result: await work() };
  } catch (error) {
    return { error: toWireError(error) };
  }
}

export function unwrap<Value>(settled: Settled<Value>): Value {
  if ("error" in settled) throw fromWireError(settled.error);
  return settled.result;
}

const QUOTED_CHARACTERS = 120;

/** Users' text inside a message: quoted, with control characters escaped, and cut short. */
export function quote(text: unknown): string {
  const quoted = JSON.stringify(String(text).slice(0, QUOTED_CHARACTERS));
  return quoted.replace(
    /[\u007f-\u009f\u2028-\u202e\u2066-\u2069]/g,
    (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}
