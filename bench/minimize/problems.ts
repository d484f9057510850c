import { basename } from "node:path";
import { heldKarp, readSetCover, readSource, readTsplib, setCover } from "../../oracles/index.js";
import { dot, sum } from "../../src/linalg/vector.js";
import type { State } from "../../src/protocol/session.js";
import { vector } from "../support.js";

export interface Piece {
  readonly value: number;
  readonly subgradient: number[];
}

/** Minimise a sum of convex components over a box. */
export interface Problem {
  readonly name: string;
  readonly start: number[];
  readonly lower: number[];
  readonly upper: number[];
  evaluate(x: number[]): Piece[];
}

/** What one method made of a problem: each call's value, and whether it closed the gap. */
export interface Trace {
  readonly values: number[];
  readonly proved: boolean;
}

export function gapIsClosed(best: number, bound: number): boolean {
  if (best === Infinity) return false;
  return best - bound <= 1e-6 * Math.max(1, Math.abs(best));
}

function near(name: string, start: number[], radius: number, evaluate: Problem["evaluate"]): Problem {
  return { name, start, lower: start.map((x) => x - radius), upper: start.map((x) => x + radius), evaluate };
}

const highest = (pieces: Piece[]) => pieces.toSorted((p, q) => q.value - p.value).slice(0, 1);

/** Lemaréchal's MAXQUAD, Shor's and Goffin's functions, and Chained LQ, as in Lukšan and Vlček's collection. */
export function classicProblems(): Problem[] {
  const quadratics = vector(5, (k) => k + 1).map((k) => {
    const entry = (i: number, j: number) => Math.exp(Math.min(i / j, j / i)) * Math.cos(i * j) * Math.sin(k);
    const others = (i: number) => sum(vector(10, (j) => (j + 1 === i ? 0 : Math.abs(entry(i, j + 1)))));
    const rows = vector(10, (i) => i + 1).map((i) =>
      vector(10, (j) => (j + 1 === i ? Math.abs((i * Math.sin(k)) / 10) + others(i) : entry(i, j + 1))),
    );
    return { rows, linear: vector(10, (i) => Math.exp((i + 1) / k) * Math.sin((i + 1) * k)) };
  });
  const maxquad = (x: number[]) =>
    quadratics.map(({ rows, linear }) => ({
      value: sum(rows.map((row, i) => x[i] * (dot(row, x) - linear[i]))),
      subgradient: rows.map((row, i) => 2 * dot(row, x) - linear[i]),
    }));
  // A weight, then the site.
  const sites = [
    [1, 0, 0, 0, 0, 0],
    [5, 2, 1, 1, 1, 3],
    [10, 1, 2, 1, 1, 2],
    [2, 1, 4, 1, 2, 2],
    [4, 3, 2, 1, 0, 1],
    [3, 0, 2, 1, 0, 1],
    [1.7, 1, 1, 1, 1, 1],
    [2.5, 1, 0, 1, 2, 1],
    [6, 0, 0, 2, 1, 0],
    [3.5, 1, 1, 2, 0, 0],
  ];
  const shor = (x: number[]) =>
    sites.map(([weight, ...site]) => ({
      value: weight * sum(site.map((s, i) => (x[i] - s) ** 2)),
      subgradient: site.map((s, i) => 2 * weight * (x[i] - s)),
    }));
  const goffin = (x: number[]) =>
    x.map((_, k) => vector(50, (i) => (i === k ? 49 : -1))).map((g) => ({ value: dot(g, x), subgradient: g }));
  const chained = (x: number[]) =>
    x.slice(1).map((next, k) => {
      const excess = Math.max(0, x[k] ** 2 + next ** 2 - 1);
      return {
        value: excess - x[k] - next,
        subgradient: x.map((own, i) => (i === k || i === k + 1 ? 2 * own * Math.sign(excess) - 1 : 0)),
      };
    });
  return [
    near(
      "maxquad",
      vector(10, () => 1),
      10,
      (x) => highest(maxquad(x)),
    ),
    near("shor", [0, 0, 0, 0, 1], 10, (x) => highest(shor(x))),
    near(
      "goffin",
      vector(50, (i) => i - 24.5),
      100,
      (x) => highest(goffin(x)),
    ),
    near(
      "chained-lq",
      vector(50, () => -0.5),
      10,
      chained,
    ),
  ];
}

/** Minus the Lagrangian bound of a TSPLIB or set-cover file, from the shipped oracles. */
export async function problemInFile(path: string): Promise<Problem> {
  const source = await readSource(path);
  const { spec, oracle } = /\.tsp(\.gz)?$/.test(path) ? heldKarp(readTsplib(source)) : setCover(readSetCover(source));
  const spread = (given: number | number[]) => vector(spec.dimension, (j) => (Array.isArray(given) ? given[j] : given));
  const [lower, upper] = [spread(spec.lower), spread(spec.upper)];
  const evaluate = (x: number[]) => {
    const { value, subgradient } = oracle(x, {} as State) as Piece;
    return [{ value: -value, subgradient: Array.from(subgradient, (entry) => -entry) }];
  };
  return {
    name: basename(path).split(".")[0],
    start: spec.start ?? lower.map((low, j) => (low + upper[j]) / 2),
    lower,
    upper,
    evaluate,
  };
}
