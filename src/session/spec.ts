import { type Box, type Cut, isEquality, middleOf } from "../center/row.js";
import { toDense } from "../linalg/sparse-vector.js";
import { scale } from "../linalg/vector.js";
import { DEFAULT_ORACLE } from "../protocol/constants.js";
import { invalidField, quote } from "../protocol/errors.js";
import type { SessionSpec } from "../protocol/session.js";
import { LARGEST_VALUE, readCut, readVector, writeRow } from "./rows.js";

/** With `widen: true`, each side may move out by this many widths of the box. */
const WIDENING = 1000;
const DEFAULT_GAP = 1e-6;
const DEFAULT_DECREMENT = 0.25;

export interface Objective {
  /** The core always minimises sign·(the objective). */
  readonly sign: 1 | -1;
  readonly constant: number;
  readonly linear: Float64Array;
  readonly components: number;
  readonly gap: number;
}

/** A session's description, checked and with its defaults filled in. */
export interface Spec {
  readonly dimension: number;
  /** The box that every verdict and bound refers to: the given one, or the limits of widening. */
  readonly box: Box;
  readonly widths: Float64Array;
  readonly equalities: Cut[];
  readonly start: Float64Array | undefined;
  readonly oracles: string[];
  readonly objective: Objective | undefined;
  readonly decrement: number;
  readonly radius: number | undefined;
  readonly prune: boolean;
}

export function readSpec(given: SessionSpec): Spec {
  const { dimension, options = {}, oracles = [DEFAULT_ORACLE] } = given;
  const box = { lower: readSide(given.lower, dimension, "lower"), upper: readSide(given.upper, dimension, "upper") };
  checkOrder(box.lower, box.upper, "lower", "upper");
  const repeated = oracles.find((oracle, k) => oracles.indexOf(oracle) !== k);
  if (repeated !== undefined) throw invalidField("oracles", `${quote(repeated)} is named twice`);
  const widths = box.upper.map((upper, j) => upper - box.lower[j]);
  const limits = widened(box, widths, options.widen);
  const equalities = (given.equalities ?? []).map((row, id) => {
    const equality = readCut(row, dimension, `equalities[${id}]`, "equality", id);
    if (!isEquality(equality)) throw invalidField(`equalities[${id}]`, "lower and upper must be given and equal");
    return equality;
  });
  const start = given.start && readSide(given.start, dimension, "start");
  if (start) {
    checkOrder(box.lower, start, "lower", "start");
    checkOrder(start, box.upper, "start", "upper");
  }
  return {
    dimension,
    box: limits,
    widths: widths.map((width, j) => width || limits.upper[j] - limits.lower[j]),
    equalities,
    start: start ?? (limits !== box && equalities.length === 0 ? middleOf(box) : undefined),
    oracles,
    objective: given.objective && readObjective(given.objective, dimension, options.gap ?? DEFAULT_GAP),
    decrement: options.decrement ?? DEFAULT_DECREMENT,
    radius: options.radius ?? undefined,
    prune: options.prune ?? true,
  };
}

/** The first field in which two descriptions differ in meaning, however each was written. */
export function differenceBetween(first: Spec, second: Spec): string | undefined {
  const canonical = (spec: Spec, key: keyof Spec) => {
    if (key === "oracles") return JSON.stringify(spec.oracles.toSorted());
    return JSON.stringify(key === "equalities" ? spec.equalities.map(writeRow) : spec[key]);
  };
  const key = (Object.keys(first) as (keyof Spec)[]).find((key) => canonical(first, key) !== canonical(second, key));
  return key === "widths" ? "box" : key;
}

function readObjective(
  { constant = 0, linear, components = 1, sense }: NonNullable<SessionSpec["objective"]>,
  dimension: number,
  gap: number,
): Objective {
  if (Math.abs(constant) > LARGEST_VALUE) throw invalidField("objective.constant", `exceeds ${LARGEST_VALUE} in size`);
  const sign = sense === "maximize" ? -1 : 1;
  const dense = linear
    ? toDense(readVector(linear, dimension, "objective.linear", LARGEST_VALUE), dimension)
    : new Float64Array(dimension);
  scale(dense, sign);
  return { sign, constant: sign * constant, linear: dense, components, gap };
}

function readSide(side: number | number[], dimension: number, field: string): Float64Array {
  return toDense(
    readVector(typeof side === "number" ? Array(dimension).fill(side) : side, dimension, field, LARGEST_VALUE),
    dimension,
  );
}

function checkOrder(low: Float64Array, high: Float64Array, lowField: string, highField: string): void {
  const j = low.findIndex((value, k) => value > high[k]);
  if (j >= 0) throw invalidField(`${lowField}[${j}]`, `${low[j]} is above ${highField}[${j}], ${high[j]}`);
}

function widened(box: Box, widths: Float64Array, widen: NonNullable<SessionSpec["options"]>["widen"]): Box {
  if (!widen) return box;
  if (widen === true) {
    return {
      lower: box.lower.map((lower, j) => lower - WIDENING * widths[j]),
      upper: box.upper.map((upper, j) => upper + WIDENING * widths[j]),
    };
  }
  const limit = (key: keyof Box) =>
    widen[key] === undefined ? box[key] : readSide(widen[key], widths.length, `options.widen.${key}`);
  const limits = { lower: limit("lower"), upper: limit("upper") };
  checkOrder(limits.lower, box.lower, "options.widen.lower", "lower");
  checkOrder(box.upper, limits.upper, "upper", "options.widen.upper");
  return limits;
}
