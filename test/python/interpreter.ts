import { spawnSync } from "node:child_process";
import { needs } from "../support/needs.js";

/** Debian's packages belong to /usr/bin/python3, which need not be the first on the path. */
const CANDIDATES = process.env.PYTHON ? [process.env.PYTHON] : ["/usr/bin/python3", "python3"];

/** A Python that has these modules. Without one, the test is skipped. */
export function pythonWith(context: Parameters<typeof needs>[0], ...modules: string[]): string {
  const found = CANDIDATES.find((python) => spawnSync(python, ["-c", `import ${modules.join()}`]).status === 0);
  needs(context, found, `it needs Python 3 with ${modules.join(", ")}`);
  return found as string;
}
