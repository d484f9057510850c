import { type ChildProcess, fork, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { readSource } from "../../src/formats/source.js";
import { ONE_THREAD } from "../native.js";
import { residentMebibytes } from "../support.js";
import type { Outcome, Solver, Task } from "./task.js";

/** A solver that runs in Node, in a process that stays warm from one problem to the next. */
export function inNode(name: string): Solver {
  let child: ChildProcess | undefined;
  const stop = () => {
    child?.kill("SIGKILL");
    child = undefined;
  };
  const flags = process.versions.node.startsWith("20.") ? ["--experimental-wasm-relaxed-simd"] : [];
  const run = (task: Task) =>
    new Promise<Outcome>((resolve) => {
      child ??= fork("bench/files/worker.ts", [name], {
        execArgv: [...flags, "--import", "tsx"],
        stdio: ["ignore", "ignore", "inherit", "ipc"],
      });
      const worker = child;
      let overdue: NodeJS.Timeout | undefined;
      const end = (outcome: Outcome) => {
        clearTimeout(overdue);
        worker.removeAllListeners();
        resolve(outcome);
      };
      const fail = () => {
        stop();
        end({ status: "failed", seconds: task.limit });
      };
      worker.on("exit", fail).on("message", (message: Outcome | "started") => {
        if (message === "started") overdue = setTimeout(fail, 1000 * (task.limit + 1));
        else end(message);
      });
      worker.send(task);
    });
  const isInstalled = () => {
    try {
      return Boolean(createRequire(import.meta.url).resolve(name));
    } catch {
      return false;
    }
  };
  return { name, isInstalled, run, stop };
}

/** A native program. Its time includes its start and its reading of the unzipped file, and its memory is sampled. */
function native(
  name: string,
  wordsFor: (file: string, task: Task) => string[],
  read: (output: string) => Omit<Outcome, "seconds">,
): Solver {
  const run = async (task: Task) => {
    const cwd = await mkdtemp(join(tmpdir(), "cutstream-bench-"));
    await writeFile(join(cwd, "problem"), (await readSource(task.path)).text);
    const started = performance.now();
    const child = spawn(name, wordsFor("problem", task), {
      cwd,
      env: ONE_THREAD,
      timeout: 1000 * task.limit,
      killSignal: "SIGKILL",
    });
    let [output, mebibytes] = ["", 0];
    child.stdout.on("data", (chunk) => {
      output += chunk;
    });
    const sampler = setInterval(() => {
      if (child.exitCode === null && child.signalCode === null)
        mebibytes = Math.max(mebibytes, residentMebibytes(child.pid) || 0);
    }, 50);
    await once(child, "close");
    clearInterval(sampler);
    const seconds = (performance.now() - started) / 1000;
    await rm(cwd, { recursive: true });
    return { ...read(output), seconds, mebibytes };
  };
  return { name, isInstalled: () => !spawnSync(name, [], { input: "" }).error, run };
}

export const clp = native(
  "clp",
  (file, { basis }) => [file, "-crossover", basis ? "on" : "off", "-barrier"],
  (output) => {
    const [, objective, iterations] = output.match(/^Optimal objective (\S+) - (\d+) iterations/m) ?? [];
    return objective
      ? { status: "optimal", objective: Number(objective), iterations: Number(iterations) }
      : { status: "failed" };
  },
);

// CSDP's primal is the dual of the file's problem.
export const csdp = native(
  "csdp",
  (file) => [file],
  (output) => ({
    status: /dual infeasible/.test(output)
      ? "infeasible"
      : /primal infeasible/.test(output)
        ? "unbounded"
        : /Success: SDP solved/.test(output)
          ? "optimal"
          : "failed",
    objective: Number(output.match(/Dual objective value: (\S+)/)?.[1]),
    iterations: output.match(/^Iter:/gm)?.length,
  }),
);
