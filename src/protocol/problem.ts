import { z } from "zod";
import type { FORMATS } from "./constants.js";
import { count, indices, numbers, optionalNumbers, parse, row, vector } from "./values.js";

const triplets = z.strictObject({ row: indices, column: indices, value: numbers });

/** Rows of numbers, or entries in any order whose repeats are summed. A symmetric one may give one triangle or both. */
export const matrix = z.union([z.array(numbers), triplets]).meta({ id: "Matrix" });

const bounds = z.union([z.number(), optionalNumbers]).nullish();

const affine = z.strictObject({ a: vector.optional(), constant: z.number().optional() });

const cone = z.strictObject({ rotated: z.boolean().optional(), entries: z.array(affine).min(1) });

const matrixInequality = z.strictObject({
  order: z.int().min(1).optional(),
  constant: matrix.optional(),
  terms: z.array(z.strictObject({ variable: count, matrix })),
});

export const objective = z.strictObject({
  sense: z.enum(["minimize", "maximize"]).optional(),
  constant: z.number().optional(),
  linear: vector.optional(),
  quadratic: matrix.optional(),
});

export const polyhedron = { dimension: count.optional(), lower: bounds, upper: bounds, rows: z.array(row).optional() };

/** Optimises constant + linear·x + ½·xᵀ·quadratic·x over bounds, rows, second-order cones and matrix inequalities. */
export const program = z.strictObject({
  kind: z.literal("program").optional(),
  ...polyhedron,
  objective: objective.optional(),
  cones: z.array(cone).optional(),
  matrixInequalities: z.array(matrixInequality).optional(),
  names: z.array(z.string()).optional(),
  integers: indices.optional(),
});

export type Matrix = z.infer<typeof matrix>;
export type Triplets = z.infer<typeof triplets>;
export type Program = z.infer<typeof program>;
export type Cone = z.infer<typeof cone>;
export type MatrixInequality = z.infer<typeof matrixInequality>;

export type Format = (typeof FORMATS)[number];

const KINDS = { program };

export const problem = z.union(Object.values(KINDS)).meta({ id: "Problem" });
export type Problem = z.infer<(typeof KINDS)[keyof typeof KINDS]>;

/** Picks the schema by `kind` first, so that an error speaks of the kind that was meant. */
export function parseProblem(input: unknown): Problem {
  const kinds = Object.keys(KINDS) as (keyof typeof KINDS)[];
  const { kind = "program" } = parse(z.looseObject({ kind: z.enum(kinds).optional() }), input, "", "invalid_problem");
  return parse(KINDS[kind], input, "", "invalid_problem");
}
