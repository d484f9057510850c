import { type Distances, readTsplib as distancesIn } from "../src/formats/tsplib.js";
import { sum } from "../src/linalg/vector.js";
import { invalidField } from "../src/protocol/errors.js";
import { type Content, toSource } from "./content.js";
import type { Search } from "./search.js";

/** A symmetric TSPLIB instance. */
export function readTsplib(content: Content): Distances {
  return distancesIn(toSource(content));
}

/**
 * The Held-Karp bound of a symmetric travelling salesman problem: over prices on the cities, the largest value of the
 * shortest 1-tree (a spanning tree of all cities but the first, and that city's two shortest edges) less twice the prices.
 */
export function heldKarp({ cities, distance }: Distances): Search {
  if (!(Number.isInteger(cities) && cities >= 3)) throw invalidField("cities", "expected a whole number from 3");
  if (distance.length !== cities ** 2)
    throw invalidField("distance", `expected ${cities ** 2} entries, received ${distance.length}`);
  // Only differences of prices matter, and some optimal ones differ by no more than two distances do.
  const longest = distance.reduce((most, length) => Math.max(most, Math.abs(length)), 1);
  const oracle = (price: number[]) => {
    const excessDegree = price.map(() => -2);
    let value = -2 * sum(price);
    const length = (i: number, j: number) => distance[i * cities + j] + price[i] + price[j];
    const join = (i: number, j: number) => {
      value += length(i, j);
      excessDegree[i]++;
      excessDegree[j]++;
    };
    spanningTree(cities, length, join);
    const others = Array.from({ length: cities - 1 }, (_, k) => k + 1).sort((i, j) => length(0, i) - length(0, j));
    for (const city of others.slice(0, 2)) join(0, city);
    return { value, subgradient: excessDegree };
  };
  return { spec: { dimension: cities, lower: -longest, upper: longest, objective: { sense: "maximize" } }, oracle };
}

/** Prim's method on the cities from 1 on. */
function spanningTree(
  cities: number,
  length: (i: number, j: number) => number,
  join: (i: number, j: number) => void,
): void {
  const outside = Array.from({ length: cities - 2 }, (_, k) => k + 2);
  const reach = new Float64Array(cities).fill(Infinity);
  const from = new Int32Array(cities);
  for (let newest = 1; outside.length > 0; ) {
    let nearest = 0;
    outside.forEach((city, k) => {
      const candidate = length(newest, city);
      if (candidate < reach[city]) [reach[city], from[city]] = [candidate, newest];
      if (reach[city] < reach[outside[nearest]]) nearest = k;
    });
    [newest] = outside.splice(nearest, 1);
    join(from[newest], newest);
  }
}
