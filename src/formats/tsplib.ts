import { quote } from "../protocol/errors.js";
import { Lines, Words, wordsOf } from "./lines.js";
import type { Source } from "./source.js";

export interface Distances {
  cities: number;
  /** From city i to city j at i·cities + j. */
  distance: Float64Array;
}

/** The full matrix of more cities would take gigabytes, and no session could hold their prices. */
const MOST_CITIES = 10_000;

type Metric = (p: number[], q: number[]) => number;

const squared = (p: number[], q: number[]) => p.reduce((total, x, k) => total + (x - q[k]) ** 2, 0);
const euclidean: Metric = (p, q) => Math.round(Math.sqrt(squared(p, q)));
const manhattan: Metric = (p, q) => Math.round(p.reduce((total, x, k) => total + Math.abs(x - q[k]), 0));
const maximum: Metric = (p, q) => Math.round(Math.max(...p.map((x, k) => Math.abs(x - q[k]))));

// biome-ignore lint/suspicious/noApproximativeNumericConstant: the format defines its distances with this value.
const TSPLIB_PI = 3.141592;

/** Coordinates are degrees.minutes, on a sphere of radius 6378.388. */
const geographical: Metric = (p, q) => {
  const [latitudeP, longitudeP, latitudeQ, longitudeQ] = [...p, ...q].map(
    (x) => (TSPLIB_PI * (Math.trunc(x) + (5 * (x - Math.trunc(x))) / 3)) / 180,
  );
  const across = Math.cos(longitudeP - longitudeQ);
  const cosine = ((1 + across) * Math.cos(latitudeP - latitudeQ) - (1 - across) * Math.cos(latitudeP + latitudeQ)) / 2;
  return Math.trunc(6378.388 * Math.acos(Math.min(1, cosine)) + 1);
};

const METRICS = new Map<string, Metric>([
  ["EUC_2D", euclidean],
  ["EUC_3D", euclidean],
  ["MAN_2D", manhattan],
  ["MAN_3D", manhattan],
  ["MAX_2D", maximum],
  ["MAX_3D", maximum],
  ["CEIL_2D", (p, q) => Math.ceil(Math.sqrt(squared(p, q)))],
  ["ATT", (p, q) => Math.ceil(Math.sqrt(squared(p, q) / 10))],
  ["GEO", geographical],
]);

/** Which entries each layout lists, row by row. A triangle by columns is the other triangle by rows. */
const LAYOUTS = new Map<string, (i: number, j: number) => boolean>([
  ["FULL_MATRIX", () => true],
  ["UPPER_ROW", (i, j) => j > i],
  ["LOWER_COL", (i, j) => j > i],
  ["LOWER_ROW", (i, j) => j < i],
  ["UPPER_COL", (i, j) => j < i],
  ["UPPER_DIAG_ROW", (i, j) => j >= i],
  ["LOWER_DIAG_COL", (i, j) => j >= i],
  ["LOWER_DIAG_ROW", (i, j) => j <= i],
  ["UPPER_DIAG_COL", (i, j) => j <= i],
]);

/** A symmetric TSPLIB instance. */
export function readTsplib(source: Source): Distances {
  const lines = new Lines(source);
  const header = new Map<string, string>();
  let distances: Distances | undefined;
  let skipping = false;
  const lookUp = <Value>(key: string, known: Map<string, Value>): Value =>
    known.get(header.get(key) ?? "") ??
    lines.fail(`${key} is ${quote(header.get(key) ?? "missing")}; expected one of ${[...known.keys()].join(", ")}`);
  const cities = () =>
    lines.integer(
      header.get("DIMENSION"),
      "a DIMENSION before this line",
      3,
      Math.min(MOST_CITIES, source.text.length),
    );
  for (let line = lines.next(); line !== undefined; line = lines.next()) {
    const [, key, value] =
      line
        .trim()
        .toUpperCase()
        .match(/^([A-Z_]+)\s*:?\s*(.*)$/s) ?? [];
    if (key === undefined && skipping) continue;
    if (key === undefined) lines.unexpected(line, "a keyword");
    if (key === "EOF") break;
    skipping = false;
    if (key === "TYPE" && !value.startsWith("TSP"))
      lines.fail(`TYPE is ${quote(value)}; only symmetric instances (TSP) are read`);
    if (key === "FIXED_EDGES_SECTION") lines.fail("fixed edges are not supported");
    if (key === "EDGE_WEIGHT_SECTION") distances = readWeights(lines, cities(), lookUp("EDGE_WEIGHT_FORMAT", LAYOUTS));
    else if (key === "NODE_COORD_SECTION" && header.get("EDGE_WEIGHT_TYPE") !== "EXPLICIT") {
      distances = readCoordinates(
        lines,
        cities(),
        header.get("EDGE_WEIGHT_TYPE")?.endsWith("3D") ? 3 : 2,
        lookUp("EDGE_WEIGHT_TYPE", METRICS),
      );
    } else if (key.endsWith("_SECTION")) skipping = true;
    else header.set(key, value);
  }
  return distances ?? lines.fail("found neither NODE_COORD_SECTION nor EDGE_WEIGHT_SECTION");
}

function readCoordinates(lines: Lines, cities: number, axes: number, metric: Metric): Distances {
  const places: number[][] = [];
  for (let k = 0; k < cities; k++) {
    const words = wordsOf(lines.expect(`city ${k + 1} of ${cities}`));
    const city = lines.integer(words[0], "the number of a city", 1, cities) - 1;
    if (places[city]) lines.fail(`city ${city + 1} is listed twice`);
    if (words.length > axes + 1) lines.unexpected(words[axes + 1], "the end of the line");
    places[city] = Array.from({ length: axes }, (_, axis) => lines.number(words[axis + 1], "a coordinate"));
  }
  const distance = new Float64Array(cities * cities);
  for (let i = 0; i < cities; i++)
    for (let j = 0; j < i; j++) distance[i * cities + j] = distance[j * cities + i] = metric(places[i], places[j]);
  return { cities, distance };
}

function readWeights(lines: Lines, cities: number, isListed: (i: number, j: number) => boolean): Distances {
  lines.listed(String((cities * (cities - 1)) / 2), "the number of distances");
  const words = new Words(lines);
  const distance = new Float64Array(cities * cities);
  for (let i = 0; i < cities; i++) {
    for (let j = 0; j < cities; j++) {
      if (!isListed(i, j)) continue;
      const length = words.number("a distance");
      if (j < i && isListed(j, i) && distance[j * cities + i] !== length)
        lines.fail(`the distances between cities ${j + 1} and ${i + 1} differ by direction`);
      if (i !== j) distance[i * cities + j] = distance[j * cities + i] = length;
    }
  }
  const [extra] = words.restOfLine();
  if (extra !== undefined) lines.unexpected(extra, "the end of the distances");
  return { cities, distance };
}
