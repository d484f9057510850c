import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import type { Program, Solution } from "../../../clients/typescript/index.js";
import * as oracles from "../../../oracles/index.js";
import { linearPart } from "../../../oracles/inequalities.js";
import { readJson } from "../../formats/json.js";
import { errorAt, type Source } from "../../formats/source.js";
import { isTable, type OracleFlags, type OracleKind } from "./kinds.js";

export type SearchKind = Exclude<OracleKind, "set-membership">;

export async function loadSearch(
  kind: SearchKind,
  source: Source,
  flags: OracleFlags,
  solve: (problem: Program) => Promise<Solution>,
): Promise<oracles.Search> {
  switch (kind) {
    case "lmi":
      return oracles.matrixInequalities(oracles.readProgram(source), flags);
    case "inequalities": {
      const program = isTable(source.name) ? oracles.readInequalities(source, flags) : oracles.readProgram(source);
      return oracles.linearInequalities(program, flags);
    }
    case "convex":
      return importSearch(source, flags);
    case "benders":
      return oracles.benders(readJson(source) as oracles.TwoStageProgram, solve, flags);
    case "held-karp":
      return oracles.heldKarp(oracles.readTsplib(source));
    case "set-cover":
      return oracles.setCover(oracles.readSetCover(source));
  }
}

interface ConvexModule extends Pick<Program, "dimension" | "lower" | "upper"> {
  constraints?: oracles.ConvexFunction[];
  objective?: oracles.ConvexFunction;
}

async function importSearch(source: Source, { box }: oracles.BoxOptions): Promise<oracles.Search> {
  const module: ConvexModule & { default?: ConvexModule } = await import(pathToFileURL(resolve(source.name)).href);
  const { dimension, lower, upper, constraints = [], objective } = module.default ?? module;
  const isFunction = (given: unknown) => typeof given === "function";
  const hasFunctions =
    Array.isArray(constraints) && constraints.every(isFunction) && (!objective || isFunction(objective));
  if (!Number.isInteger(dimension) || !hasFunctions) {
    throw errorAt(
      source,
      undefined,
      "expected the export dimension and, if wanted, constraints (a list of functions), objective, lower and upper",
    );
  }
  const { spec, guessed } = linearPart({ dimension, lower, upper }, { box });
  return {
    spec: objective ? { ...spec, objective: {} } : spec,
    oracle: oracles.convexInequalities(constraints, objective),
    guessed,
  };
}
