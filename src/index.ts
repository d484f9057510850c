export * from "../clients/typescript/index.js";
export { embed } from "./embedded.js";
export type { Limits } from "./protocol/limits.js";
export { type Server, type ServerOptions, startServer } from "./server/server.js";
export type { ServiceOptions } from "./server/service.js";
export {
  type MonotoneProblem,
  type SmoothFunction,
  type SmoothOptions,
  type SmoothProgram,
  solveMonotone,
  solveSmooth,
} from "./smooth.js";
export { readProblem, readProblemFile, type SolveControls, solve } from "./solve.js";
