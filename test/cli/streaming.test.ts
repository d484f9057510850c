import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { expectClose } from "../support/numbers.js";
import { runCli, scratchFile, serveProcess, startCli, testServer } from "../support/servers.js";

describe("the command line", () => {
  it("runs the demo to a feasible point, in plain lines", async () => {
    const { status, stdout } = await runCli(["demo"]);
    expect(status).toBe(0);
    expect(stdout).toMatch(/^v\d+ {2}open.*\n[\s\S]*^feasible: /m);
    expect(stdout).not.toContain("\x1b");
  });

  it("shows a watcher the centers while an oracle runs", async () => {
    const { url } = await serveProcess("--memory");
    const watcher = startCli(["watch", "lmi-optimize", "--json", "--server", url]);
    await watcher.printed(/waiting/, "stderr");
    const { stdout } = await runCli([
      "oracle",
      "lmi",
      "test/fixtures/lmi.dat-s",
      "--optimize",
      "--json",
      "--server",
      url,
    ]);
    expectClose(JSON.parse(stdout).best.value, 2.5, 1e-6);
    const seen = (await watcher.done).stdout.trim().split("\n");
    expect(JSON.parse(seen.at(-1))).toMatchObject({ status: "optimal", best: JSON.parse(stdout).best });
  });

  it("widens only the sides that are guesses, and counts the objective's constant", async () => {
    const { url } = await testServer();
    const problem = { objective: { linear: [1, -1], constant: 4 }, lower: 0, rows: [{ a: [0, 1], upper: 50 }] };
    const file = scratchFile("far.json", JSON.stringify(problem));
    const flags = ["--optimize", "--box", "1", "--widen", "--json", "--server", url];
    const { status, best } = JSON.parse((await runCli(["oracle", "inequalities", file, ...flags])).stdout);
    expect(status).toBe("optimal");
    expectClose(best.value, -46, 1e-4);
  });

  it("runs each kind of oracle", async () => {
    const { url } = await testServer();
    const run = async (...words) => JSON.parse((await runCli(["oracle", ...words, "--json", "--server", url])).stdout);
    const module =
      "export const dimension = 1; export const constraints = [([x]) => ({ value: (x - 5) ** 2 - 1, subgradient: [2 * (x - 5)] })];";
    expectClose((await run("held-karp", "test/fixtures/cities.tsp")).best.value, 140, 1e-6);
    expectClose((await run("set-cover", "test/fixtures/cover.txt")).best.value, 1.5, 1e-6);
    expect((await run("inequalities", scratchFile("rows.csv", "1,1,-1\n-1,-1,0\n"))).status).toBe("infeasible");
    expectClose((await run("convex", scratchFile("near.mjs", module))).best.point, [5], 0.2);
    for (let repeat = 0; repeat < 2; repeat++) {
      expect(await run("set-membership", "test/fixtures/measurements.csv", "--noise", "0.05")).toMatchObject({
        parameters: ["gain", "offset"],
        cuts: { received: 5 },
      });
    }
  });

  it("does not let a changed file inherit the old one's cuts", async () => {
    const { url } = await testServer();
    const changed = scratchFile(
      "lmi.dat-s",
      readFileSync("test/fixtures/lmi.dat-s", "utf8").replace("1 1 2.0", "1 1 3.0"),
    );
    expect((await runCli(["oracle", "lmi", "test/fixtures/lmi.dat-s", "--server", url])).status).toBe(0);
    expect(await runCli(["oracle", "lmi", changed, "--server", url])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("--session"),
    });
  });

  it("takes cuts from standard input up to a bad line, and exports and imports the session", async () => {
    const { url } = await testServer();
    const cli = (words, input = "") => runCli([...words, "--server", url], input);
    const input = Buffer.from(
      '\ufeff{"a":[1,1],"upper":0}\r\n\r\n[{"a":[1,0]},{"a":[0,1]}]\r\n{"a":[1]}\r\n',
      "utf16le",
    );
    expect(await cli(["cut", "a\x1bb", "--dimension", "2"], input)).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("standard input:4: cuts[0].a"),
    });
    await cli(["import", "copy", scratchFile("copy.json", (await cli(["export", "a\x1bb"])).stdout)]);
    expect((await cli(["list"])).stdout).toBe(
      ["a\\u001bb", "copy"].map((name) => `${name}\topen\tdimension 2\tversion 2\tcuts 3\n`).join(""),
    );
    await cli(["delete", "copy"]);
    expect(JSON.parse((await cli(["list", "--json"])).stdout).sessions).toHaveLength(1);
  });

  it("says plainly when no server answers, or the file is missing", async () => {
    const server = await testServer();
    await server.close();
    expect(await runCli(["watch", "x", "--server", server.url])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("cutstream serve"),
    });
    expect((await runCli(["oracle", "lmi", "absent.dat-s", "--server", server.url])).stderr).toBe(
      "cutstream: absent.dat-s: no such file\n",
    );
  });
});
