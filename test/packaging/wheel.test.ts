import { cpSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { pythonWith } from "../python/interpreter.js";
import { scratchFolder, startProcess } from "../support/servers.js";

test("pip installs the Python client with its type marker, and it loads without NumPy", async (context) => {
  const python = pythonWith(context, "setuptools", "wheel", "pip", "websockets");
  const [source, target] = [scratchFolder(), scratchFolder()];
  cpSync("clients/python", source, { recursive: true });
  const offline = ["--no-index", "--no-deps", "--no-build-isolation"];
  const pip = await startProcess(python, ["-m", "pip", "install", ...offline, "--target", target, source]).done;
  expect(pip.status, pip.stderr).toBe(0);
  expect(readdirSync(target)).toContain(
    `cutstream-${JSON.parse(readFileSync("package.json", "utf8")).version}.dist-info`,
  );
  expect(readdirSync(join(target, "cutstream"))).toContain("py.typed");
  const program = "import sys, cutstream; print(callable(cutstream.connect), 'numpy' in sys.modules)";
  expect((await startProcess(python, ["-c", program], { cwd: target }).done).stdout.trim()).toBe("True False");
});
