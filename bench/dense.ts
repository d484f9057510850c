import { seededRandom } from "../src/linalg/random.js";
import { createWorkspace, Gemm } from "../src/linalg/workspace.js";
import { nativeSeconds } from "./native.js";
import { printHeader, printRow, secondsOf } from "./support.js";

const N = 1000;

export async function dense(): Promise<void> {
  const { kernels, a, c, pivots, limits } = createWorkspace({ a: N * N, c: N * N, pivots: N, limits: N });
  a.set(a.map(seededRandom(1)));
  limits.fill(1e-30);
  const multiply = () =>
    kernels.gemm(N, N, N, 1, a.byteOffset, 1, N, a.byteOffset, 1, N, 0, c.byteOffset, N, Gemm.overwrite);
  const factor = () => kernels.factorPanel(N, N, c.byteOffset, N, pivots.byteOffset, limits.byteOffset, 1);
  const ours = [Infinity, Infinity];
  const native = [Infinity, Infinity];
  for (let round = 0; round < 3; round++) {
    for (let repeat = 0; repeat < 3; repeat++)
      for (const [k, work] of [multiply, factor].entries()) ours[k] = Math.min(ours[k], await secondsOf(work));
    for (const [k, seconds] of nativeSeconds("dense", N).entries()) native[k] = Math.min(native[k], seconds);
  }
  printHeader(`Order ${N}`, "Ours, GFLOP/s", "OpenBLAS, GFLOP/s", "Share");
  for (const [k, [name, operations]] of (
    [
      ["Product", 2 * N ** 3],
      ["Cholesky", N ** 3 / 3],
    ] as const
  ).entries())
    printRow(name, operations / ours[k] / 1e9, operations / native[k] / 1e9, native[k] / ours[k]);
}
