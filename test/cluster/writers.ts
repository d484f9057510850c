import { expect, vi } from "vitest";
import { cutToward, seededRandom, vector } from "../support/numbers.js";
import { testClient } from "../support/servers.js";

export const eventually = (check) => vi.waitFor(check, { timeout: 30_000, interval: 20 });

/** For each URL, a writer of cuts to the session "s", of dimension 6. `cuts` are the acknowledged ones. */
export function startWriters(...urls) {
  const random = seededRandom(1);
  const target = vector(6, random);
  const cuts = [];
  let writing = true;
  const writers = urls.map(async (url) => {
    const session = await (await testClient(url)).open("s");
    for (let version = 0; writing; ) {
      const cut = cutToward(random, target, vector(6, random));
      const state = await session.cut(cut);
      expect(state.version).toBeGreaterThan(version);
      ({ version } = state);
      cuts.push(cut);
    }
  });
  const advance = () => {
    const goal = cuts.length + 40;
    return eventually(() => expect(cuts.length).toBeGreaterThan(goal));
  };
  const stop = async () => {
    writing = false;
    await Promise.all(writers);
    return cuts;
  };
  return { cuts, advance, stop };
}
