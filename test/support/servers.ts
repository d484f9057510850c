import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { onTestFinished } from "vitest";
import WebSocket from "ws";
import { connect, startServer } from "../../src/index.js";

export const CLI = resolve("dist/cli.js");

export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), "cutstream-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  return folder;
}

export function scratchFile(name, content) {
  const path = join(scratchFolder(), name);
  writeFileSync(path, content);
  return path;
}

/** A server in this process, on a real loopback socket. */
export async function testServer(options = {}) {
  const server = await startServer({ port: 0, ...options });
  onTestFinished(() => server.close());
  return { ...server, http: server.url.replace("ws", "http") };
}

export async function testClient(url, options = {}) {
  const client = await connect(url, options);
  onTestFinished(() => client.close());
  return client;
}

/** A bare JSON-RPC connection, independent of the product's client. */
export async function rawClient(url, options = {}) {
  const socket = new WebSocket(url, options);
  const waiting = new Map();
  const messages = [];
  let lastId = 0;
  socket.on("message", (frame) => {
    const message = JSON.parse(frame.toString());
    messages.push(message);
    const { resolve, reject } = waiting.get(message.id) ?? {};
    waiting.delete(message.id);
    if (message.error) reject?.(Object.assign(new Error(message.error.message), message.error.data));
    else resolve?.(message.result);
  });
  const closed = new Promise((done) => socket.on("close", (code, reason) => done({ code, reason: reason.toString() })));
  closed.then(() => [...waiting.values()].map(({ reject }) => reject(new Error("closed"))));
  await once(socket, "open");
  socket.on("error", () => {});
  onTestFinished(() => socket.terminate());
  const call = (method, params) =>
    new Promise((resolve, reject) => {
      if (socket.readyState !== WebSocket.OPEN) throw new Error("closed");
      waiting.set(++lastId, { resolve, reject });
      socket.send(JSON.stringify({ jsonrpc: "2.0", id: lastId, method, params }));
    });
  const notified = (method) => messages.filter((message) => message.method === method).map(({ params }) => params);
  return { socket, call, messages, closed, notified, updates: () => notified("session.update") };
}

export function startProcess(command, words, options = {}) {
  const child = spawn(command, words, options);
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) child[name].setEncoding("utf8").on("data", (text) => (output[name] += text));
  child.stdin.on("error", () => {});
  const done = once(child, "close").then(([status]) => ({ status, ...output }));
  const kill = (signal = "SIGKILL") => {
    child.kill(signal);
    return done;
  };
  onTestFinished(async () => void (await kill()));
  const printed = (pattern, name = "stdout") =>
    new Promise((found, failed) => {
      const look = () => output[name].match(pattern) && found(output[name].match(pattern)[0]);
      child[name].on("data", look);
      look();
      done.then(() => failed(new Error(`ended without printing ${pattern}: ${output.stderr}`)));
    });
  return { child, output, done, kill, printed };
}

export const startCli = (words, options = {}) => startProcess(process.execPath, [CLI, ...words], options);

export function runCli(words, input = "", options = {}) {
  const started = startCli(words, options);
  started.child.stdin.end(input);
  return started.done;
}

/** `cutstream serve` as a process of its own. */
export async function serveProcess(...flags) {
  const started = startCli(["serve", "--port", "0", ...flags]);
  const url = await started.printed(/wss?:\/\/\S+(?=\s)/);
  return { ...started, url, port: new URL(url).port };
}
