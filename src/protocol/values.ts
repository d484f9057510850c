import { z } from "zod";
import { type ErrorKind, invalidField, quote } from "./errors.js";

/** Zod's arrays cost a call for each entry, so long number arrays are checked in a plain loop. */
function fastArray<Entry>(accepts: (entry: unknown) => boolean, expected: string, items: object) {
  return z
    .custom<Entry[]>()
    .check(({ value, issues }) => {
      if (!Array.isArray(value)) {
        issues.push({ code: "invalid_type", expected: "array", input: value });
        return;
      }
      for (let i = 0; i < value.length; i++) {
        if (accepts(value[i])) continue;
        issues.push({ code: "custom", path: [i], message: `expected ${expected}`, input: value[i] });
        return;
      }
    })
    .meta({ type: "array", items });
}

export const numbers = fastArray<number>(Number.isFinite, "a finite number", { type: "number" });

export const optionalNumbers = fastArray<number | null>(
  (entry) => entry === null || Number.isFinite(entry),
  "a finite number or null",
  {
    type: ["number", "null"],
  },
);

export const indices = fastArray<number>(
  (entry) => Number.isInteger(entry) && (entry as number) >= 0,
  "an index from 0",
  {
    type: "integer",
    minimum: 0,
  },
);

/** A lone surrogate has no UTF-8 form, so two such names could collide in a store. */
export const name = z
  .string()
  .min(1)
  .max(200)
  .refine((text) => !/\p{Surrogate}/u.test(text), "expected well-formed Unicode");

export const count = z.int().min(0);
export const tag = z.union([z.string().max(10_000), z.number()]);
export const vector = z.union([numbers, z.strictObject({ index: indices, value: numbers })]).meta({ id: "Vector" });
export const row = z
  .strictObject({ a: vector, lower: z.number().nullish(), upper: z.number().nullish(), tag: tag.optional() })
  .meta({ id: "Row" });

/** Dense, or entries in any order whose repeats are summed. */
export type Vector = z.infer<typeof vector>;
/** lower ≤ a·y ≤ upper. An absent or null bound means none. */
export type Row = z.infer<typeof row>;
export type Tag = z.infer<typeof tag>;

/** Checks `input`, and throws an error that names the first field at fault. */
export function parse<Schema extends z.ZodType>(
  schema: Schema,
  input: unknown,
  root = "",
  kind: ErrorKind = "invalid_params",
): z.output<Schema> {
  const result = schema.safeParse(input);
  if (result.success) return result.data;
  const { path, problem } = explain(result.error.issues);
  const field = path.reduce<string>(
    (text, key) => (typeof key === "number" ? `${text}[${key}]` : `${text && `${text}.`}${plain(String(key))}`),
    root,
  );
  throw invalidField(field || "params", problem, kind);
}

function plain(key: string): string {
  return /^\w{1,60}$/.test(key) ? key : quote(key);
}

function explain(issues: readonly z.core.$ZodIssue[]): { path: PropertyKey[]; problem: string } {
  // A misspelt field also leaves the real one missing; the misspelling is the cause.
  const issue = issues.find(({ code }) => code === "unrecognized_keys") ?? issues[0];
  if (issue.code === "unrecognized_keys") return { path: [...issue.path, issue.keys[0]], problem: "unknown field" };
  if (issue.code !== "invalid_union" || issue.errors.length === 0) {
    return { path: issue.path, problem: issue.message.replace(/^Invalid (input|option): /, "") };
  }
  const branches = issue.errors.map(explain);
  const deepest = branches.reduce((best, next) => (next.path.length > best.path.length ? next : best));
  if (deepest.path.length > 0) return { path: [...issue.path, ...deepest.path], problem: deepest.problem };
  const expected = branches.map(({ problem }) => problem.replace(/^expected |, received .*/g, ""));
  return { path: issue.path, problem: `expected ${[...new Set(expected)].join(" or ")}` };
}

/** The checks on a vector that depend on the dimension. */
export function checkVector(a: Vector, dimension: number, field: string, kind?: ErrorKind): void {
  if (Array.isArray(a)) {
    if (a.length !== dimension) throw invalidField(field, `expected ${dimension} entries, received ${a.length}`, kind);
    return;
  }
  if (a.index.length !== a.value.length) {
    throw invalidField(field, `index has ${a.index.length} entries and value has ${a.value.length}`, kind);
  }
  const outside = a.index.findIndex((j) => j >= dimension);
  if (outside >= 0)
    throw invalidField(
      `${field}.index[${outside}]`,
      `${a.index[outside]} is not below the dimension, ${dimension}`,
      kind,
    );
}
