import fc from "fast-check";
import { expect, it } from "vitest";
import { decodeRecord, encodeRecord, isIntact } from "../../src/store/records.js";

it("keeps every bit of the vectors in a record, whatever surrounds them", () => {
  const double = fc.double({ noNaN: true }).filter((x) => !Object.is(x, -0));
  const vector = fc.array(fc.oneof({ weight: 30, arbitrary: double }, fc.integer(), fc.constant(null)), {
    maxLength: 20,
  });
  const plain = { noNullPrototype: true };
  const record = fc.record(
    { rows: fc.array(fc.record({ a: vector, tag: fc.string() }, plain)), center: vector },
    plain,
  );
  fc.assert(
    fc.property(record, (value) => {
      expect(decodeRecord(encodeRecord(value))).toEqual(value);
    }),
    { seed: 1, numRuns: 300 },
  );
  const long = { before: "x", a: Array.from({ length: 300_000 }, (_, j) => Math.sin(j + 1)), after: [1] };
  expect(decodeRecord(encodeRecord(long))).toEqual(long);
});

it("notices a changed or missing byte anywhere in a record", () => {
  const record = encodeRecord({ a: [0.5, 1, 2, 3, 4, 5, 6, 7], tag: "t" });
  expect(isIntact(record)).toBe(true);
  for (let at = 0; at < record.length; at++) {
    expect(isIntact(record.map((byte, k) => (k === at ? byte ^ 16 : byte)))).toBe(false);
    expect(() => decodeRecord(record.subarray(0, at))).toThrow("damaged");
  }
});
