import { describe, expect, it } from "vitest";
import { embed, solve, startServer } from "../../src/index.js";
import { rawClient, runCli, scratchFile, testServer } from "../support/servers.js";

const refusalOf = (field) => ({ kind: "invalid_params", details: { field } });

describe("what would be ignored is refused by name", () => {
  it.each([
    ["dataFolder", { dataFolder: "x" }],
    ["limits.frameBytes", { limits: { frameBytes: 1000 } }],
    ["limits.sessions", { limits: { sessions: 0 } }],
    ["limits.dimension", { limits: { dimension: Number.NaN } }],
    ["leaseSeconds", { leaseSeconds: 5 }],
    ["jobThreads", { jobThreads: 0 }],
    ["idleSeconds", { idleSeconds: -1 }],
  ])("%s, by a server and by an embedded service", async (field, options) => {
    await expect(startServer({ port: 0, ...options })).rejects.toMatchObject(refusalOf(field));
    await expect(embed(options)).rejects.toMatchObject(refusalOf(field));
  });

  it.each([
    ["token", { token: "secret" }],
    ["tokens.writes", { tokens: { writes: ["secret"] } }],
    ["logLevel", { logLevel: "trace" }],
    ["heartbeatSeconds", { heartbeatSeconds: 1e9 }],
  ])("%s, by a server", (field, options) =>
    expect(startServer({ port: 0, ...options })).rejects.toMatchObject(refusalOf(field)),
  );

  it("a server's option, by an embedded service", () =>
    expect(embed({ port: 0 })).rejects.toMatchObject(refusalOf("port")));

  it("a format beside a problem", async () => {
    const { call } = await rawClient((await testServer()).url);
    await expect(call("job.submit", { problem: { dimension: 1 }, format: "lp" })).rejects.toMatchObject({
      field: "format",
    });
  });

  it("presolve and seed, by the kinds that have neither", async () => {
    const lcp = { kind: "lcp", M: [[1]], q: [-1] };
    for (const [problem, name, value] of [
      [lcp, "presolve", true],
      [lcp, "presolve", false],
      [lcp, "seed", 0],
      [{ dimension: 1 }, "seed", 1],
    ])
      await expect(solve(problem, { [name]: value })).rejects.toMatchObject(refusalOf(`options.${name}`));
    expect((await solve(lcp, { exact: false, seed: undefined })).status).toBe("optimal");
    const file = scratchFile("lcp.json", JSON.stringify(lcp));
    expect((await runCli(["solve", file])).status).toBe(0);
    expect((await runCli(["solve", file, "--no-presolve"])).stderr).toContain("options.presolve");
  });
});
