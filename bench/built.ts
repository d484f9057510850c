import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";

/** The package as users get it: the loader that runs the benchmarks would add its own cost to the source. */
export const built: typeof import("../src/index.js") = await import(
  pathToFileURL(createRequire(import.meta.url).resolve("#dist/index.js")).href
);
