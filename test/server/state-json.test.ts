import fc from "fast-check";
import { expect, it } from "vitest";
import { stateJson } from "../../src/server/state-json.js";

it("writes a state that reads back as JSON.stringify's does, whatever its center and its name", () => {
  const decimal = fc
    .tuple(fc.oneof(fc.integer(), fc.maxSafeInteger()), fc.integer({ min: 0, max: 10 }))
    .map(([digits, decimals]) => Number(`${digits}e-${decimals}`));
  const entry = fc.oneof({ weight: 9, arbitrary: decimal }, fc.double({ noNaN: true, noDefaultInfinity: true }));
  fc.assert(
    fc.property(fc.array(entry, { minLength: 1, maxLength: 3 }), (center) => {
      const state = { session: ',"center":[', version: 3, center, awaiting: ['"center":[]'] };
      expect(JSON.parse(stateJson(state))).toEqual(JSON.parse(JSON.stringify(state)));
    }),
    { seed: 1, numRuns: 5000 },
  );
  const center = [0, -0, 1e-9, -0.5, 10, 999999.999999999];
  expect(stateJson({ version: 1, center })).toBe('{"version":1,"center":[0,0,0.000000001,-0.5,10,999999.999999999]}');
});
