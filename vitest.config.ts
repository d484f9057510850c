import { defineConfig } from "vitest/config";

const timeouts = { testTimeout: 90_000, hookTimeout: 90_000 };

/** The linear algebra again, on kernels that this machine would not choose. */
const onKernels = (name: string, env: Record<string, string>, execArgv: string[] = []) => ({
  test: { name, include: ["test/linalg/*.test.ts"], env, execArgv, ...timeouts },
});

export default defineConfig({
  test: {
    projects: [
      { test: { name: "all", include: ["test/**/*.test.ts"], ...timeouts } },
      onKernels("avx2", { CUTSTREAM_KERNELS: "avx2" }),
      onKernels("wasm", { CUTSTREAM_KERNELS: "wasm" }),
      // Node 20 has fused multiply-add only under a flag, which the command line sets.
      onKernels(
        "fused",
        { CUTSTREAM_KERNELS: "wasm", FUSED: "true" },
        process.versions.node.startsWith("20.") ? ["--experimental-wasm-relaxed-simd"] : [],
      ),
    ],
  },
});
