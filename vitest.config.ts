import { defineConfig } from "vitest/config";

const timeouts = { testTimeout: 90_000, hookTimeout: 90_000 };

export default defineConfig({
  test: {
    projects: [
      { test: { name: "all", include: ["test/**/*.test.ts"], ...timeouts } },
      {
        // Node 20 runs the kernels with fused multiply-add only under a flag, which the command line sets.
        test: {
          name: "fused",
          include: ["test/linalg/*.test.ts"],
          execArgv: process.versions.node.startsWith("20.") ? ["--experimental-wasm-relaxed-simd"] : [],
          env: { KERNELS: "fused" },
          ...timeouts,
        },
      },
    ],
  },
});
