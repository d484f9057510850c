import { spawnSync } from "node:child_process";

export const ONE_THREAD = { ...process.env, OPENBLAS_NUM_THREADS: "1", OMP_NUM_THREADS: "1" };

/** The seconds that native.py reports, or none if SciPy is missing. */
export function nativeSeconds(command: "dense" | "cuts", size: number): number[] {
  for (const python of ["/usr/bin/python3", "python3"]) {
    const { status, stdout } = spawnSync(python, ["bench/native.py", command, String(size)], { env: ONE_THREAD });
    if (status === 0) return String(stdout).trim().split(" ").map(Number);
  }
  console.log("Missing peer: Python with SciPy on OpenBLAS (Debian: python3-scipy, libopenblas0-pthread).");
  return [];
}
