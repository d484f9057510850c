import { describe, expect, it } from "vitest";
import { expectClose } from "../support/numbers.js";
import { runCli, scratchFile, serveProcess, startCli, testClient, testServer } from "../support/servers.js";

describe("the command line", () => {
  it("runs the demo to a feasible point, in plain lines", async () => {
    const { status, stdout } = await runCli(["demo"]);
    expect(status).toBe(0);
    expect(stdout).toMatch(/^v\d+ {2}open.*\n[\s\S]*^feasible: /m);
    expect(stdout).not.toContain("\x1b");
  });

  it("serves on the kernels that the environment allows, and refuses unknown ones before it listens", async () => {
    const serve = ["serve", "--port", "0", "--memory", "--no-busy-poll"];
    const kernels = (name) => ({ env: { ...process.env, CUTSTREAM_KERNELS: name } });
    const server = startCli(serve, kernels("wasm"));
    await server.printed(/"kernels":"wasm"/, "stderr");
    const client = await testClient(await server.printed(/ws:\S+(?=\s)/));
    const session = await client.open("s", { dimension: 100, lower: 0, upper: 1 });
    const { center } = await session.cut({ a: new Array(100).fill(1), upper: 1 });
    expect(center.reduce((sum, y) => sum + y)).toBeLessThan(1);
    const refused = await runCli(serve, "", kernels("sse"));
    expect(refused).toMatchObject({ status: 1, stdout: "", stderr: expect.stringMatching(/CUTSTREAM_KERNELS.*"sse"/) });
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

  it("tells by its exit status that a watched session was deleted before a verdict", async () => {
    const { url } = await testServer();
    const session = await (await testClient(url)).open("s", { dimension: 1, lower: 0, upper: 1 });
    const watcher = startCli(["watch", "s", "--server", url]);
    await watcher.printed(/open/);
    await session.delete();
    expect(await watcher.done).toMatchObject({ status: 2, stderr: "the session was deleted\n" });
  });

  it.each([
    ["cut s --box 1", "--box needs --dimension"],
    ["serve --memory --port 0 --lease-seconds 1", "--lease-seconds needs --redis"],
    ["worker --limit sessions=1", "The limits are jobMemoryBytes, unpackedBytes"],
  ])("refuses %s, whose last flag would do nothing", async (command, message) => {
    const words = command.split(" ");
    const env = { ...process.env, CUTSTREAM_SERVER: (await testServer()).url };
    expect(await runCli(words, "", { env })).toMatchObject({ status: 1, stderr: expect.stringContaining(message) });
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
