import { type Program, program } from "../protocol/problem.js";
import { parse } from "../protocol/values.js";
import { readJson } from "./json.js";
import { readSdpa } from "./sdpa.js";
import type { Source } from "./text.js";

export function readProgram(source: Source, _fallback?: "sdpa"): Program {
  return /\.json(\.gz)?$/i.test(source.name)
    ? parse(program, readJson(source), "", "invalid_problem")
    : readSdpa(source);
}
