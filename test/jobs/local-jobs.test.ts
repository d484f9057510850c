import { expect, it, vi } from "vitest";
import { headOf } from "../../src/jobs/jobs.js";
import { LocalJobs } from "../../src/jobs/local-jobs.js";
import { limitsWith } from "../../src/protocol/limits.js";
import { memoryStore } from "../../src/store/memory.js";
import { encodeRecord } from "../../src/store/records.js";

const solution = { status: "optimal", objective: 1, json: '{"objective":1}' };
const start = (store, solve) => new LocalJobs(store, { threads: 1, solve }, limitsWith(), 3600);

it("a shutdown keeps the solution of a resumed job that is just being stored", async () => {
  const { jobs: store } = memoryStore();
  await store.save("j", encodeRecord({ ...headOf("j", {}), state: "queued", progress: [] }), encodeRecord({}));
  let flush: (() => void) | undefined;
  const save = (id, record, payload) => {
    const saved = store.save(id, record, payload);
    return payload ? new Promise<void>((resolve) => (flush = resolve)) : saved;
  };
  const first = start({ ...store, save }, async () => solution);
  await vi.waitUntil(() => flush);
  await first.close();
  flush();

  const solve = vi.fn(async () => solution);
  const second = start(store, solve);
  expect(await second.wait("j", new AbortController().signal)).toBe(solution.json);
  expect(solve).not.toHaveBeenCalled();
  await second.close();
});
