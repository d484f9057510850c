import type { Row } from "../clients/typescript/index.js";
import { errorAt } from "../src/formats/source.js";
import { readTable, type TableOptions } from "../src/formats/table.js";
import { invalidField } from "../src/protocol/errors.js";
import { type Content, toSource } from "./content.js";

export interface Measurements {
  /** The names of the parameters, one for each regressor. */
  parameters: string[];
  samples: { regressors: number[]; measurement: number; line?: number }[];
}

/** A table whose last column is the measurement and whose others are regressors; `columns` picks and orders them. */
export function readMeasurements(content: Content, options: TableOptions = {}): Measurements {
  const source = toSource(content);
  const { columns, rows } = readTable(source, options);
  if (columns.length < 2) throw errorAt(source, undefined, "expected at least one regressor and the measurement");
  return {
    parameters: columns.slice(0, -1),
    samples: rows.map(({ line, values }) => ({
      regressors: values.slice(0, -1),
      measurement: values[values.length - 1],
      line,
    })),
  };
}

/** |measurement − regressors·y| ≤ noise, for each sample. The tag is its line in the file, or else its number. */
export function measurementSlabs({ samples }: Pick<Measurements, "samples">, noise: number): Row[] {
  if (!(noise >= 0 && noise < Infinity)) throw invalidField("noise", "expected a number from 0");
  return samples.map(({ regressors, measurement, line }, k) => ({
    a: regressors,
    lower: measurement - noise,
    upper: measurement + noise,
    tag: line ?? k,
  }));
}
