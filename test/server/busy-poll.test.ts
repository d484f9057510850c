import { afterEach, beforeEach, expect, it, vi } from "vitest";
import { BusyPoll } from "../../src/server/busy-poll.js";

let now = 0;
let turns = [];

beforeEach(() => {
  turns = [];
  vi.spyOn(performance, "now").mockImplementation(() => now);
  vi.stubGlobal("setImmediate", (turn) => turns.push(turn));
});
afterEach(() => {
  vi.restoreAllMocks();
  vi.unstubAllGlobals();
});

/** Runs the event loop in turns of 0.1 ms, and returns how many it was kept awake for. */
function turnsAwake() {
  let count = 0;
  for (; turns.length > 0; count++) {
    now += 0.1001;
    turns.shift()();
  }
  return count;
}

function exchange(poll, pause) {
  now += pause;
  poll.onRequest();
  poll.onReply();
}

it("stays awake for a millisecond after a quick client, and not at all after a slow one", () => {
  const poll = new BusyPoll();
  exchange(poll, 5);
  expect(turnsAwake()).toBe(0);
  exchange(poll, 0.3);
  expect(turnsAwake()).toBe(10);
  exchange(poll, 5);
  expect(turnsAwake()).toBe(0);
});

it("sleeps while a request is at work", () => {
  const poll = new BusyPoll();
  exchange(poll, 0);
  exchange(poll, 0.3);
  poll.onRequest();
  expect(turnsAwake()).toBe(1);
});
