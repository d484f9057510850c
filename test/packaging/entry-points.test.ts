import { existsSync, readFileSync } from "node:fs";
import { build } from "esbuild";
import { expect, test } from "vitest";

const manifest = JSON.parse(readFileSync("package.json", "utf8"));

/** The files and packages that these entry points load, at once or later. */
async function reachedFrom(...entryPoints: string[]) {
  const { metafile } = await build({
    entryPoints,
    bundle: true,
    packages: "external",
    platform: "node",
    format: "esm",
    outdir: "unused",
    write: false,
    metafile: true,
    logLevel: "silent",
  });
  const imports = Object.values(metafile.inputs).flatMap((input) => input.imports);
  const outside = imports.filter(({ external, path }) => external && !path.startsWith("."));
  return { files: Object.keys(metafile.inputs), packages: [...new Set(outside.map(({ path }) => path))].sort() };
}

test("the client's source reaches only the protocol", async () => {
  const { files } = await reachedFrom("clients/typescript/index.ts");
  expect(files.filter((file) => !/^(clients\/typescript|src\/protocol)\//.test(file))).toEqual([]);
});

test("the built client loads no server code, and no package but rxjs and ws", async () => {
  const { files, packages } = await reachedFrom(manifest.exports["./client"].default);
  // The bundler heads each module in a chunk with its path.
  const modules = files.flatMap((file) => readFileSync(file, "utf8").match(/(?<=^\/\/ )\S+\.ts$/gm) ?? []);
  expect(modules).toContain("clients/typescript/client.ts");
  expect(modules.filter((file) => !/^(clients\/typescript|src\/protocol)\//.test(file))).toEqual([]);
  expect(packages).toEqual(["rxjs", "ws"]);
});

test("every exported file exists", () => {
  const targets = Object.values<string | Record<string, string>>(manifest.exports).flatMap((target) =>
    typeof target === "string" ? [target] : Object.values(target),
  );
  expect([...targets, manifest.bin.cutstream].filter((file) => !existsSync(file))).toEqual([]);
});
