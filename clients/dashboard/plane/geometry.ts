import type { Result, Tag } from "../../typescript/index.js";

export type Point = readonly [number, number];
export type Slice = Result<"session.slice">;

/** normal·d ≤ slack, where d is the offset from the center: that keeps the digits of a tiny polytope. */
export interface HalfPlane {
  normal: Point;
  slack: number;
  cut?: number;
  tag?: Tag;
}

export const dot = (p: Point, q: Point) => p[0] * q[0] + p[1] * q[1];

export function rectangle([left, bottom]: Point, [right, top]: Point): Point[] {
  return [
    [left, bottom],
    [right, bottom],
    [right, top],
    [left, top],
  ];
}

export function boxOf({ center, lower, upper }: Slice): Point[] {
  return rectangle([lower[0] - center[0], lower[1] - center[1]], [upper[0] - center[0], upper[1] - center[1]]);
}

/** The sides of the box, then those of the rows. */
export function halfPlanesOf({ center, lower, upper, rows }: Slice): HalfPlane[] {
  const box: Slice["rows"] = [
    { a: [1, 0], lower: lower[0], upper: upper[0] },
    { a: [0, 1], lower: lower[1], upper: upper[1] },
  ];
  return [...box, ...rows].flatMap(({ a, lower, upper, cut, tag }) => {
    const length = Math.hypot(a[0], a[1]) || 1;
    const side = (sign: number, bound: number | null | undefined): HalfPlane[] => {
      if (bound === undefined || bound === null) return [];
      const slack = (sign * (bound - a[0] * center[0] - a[1] * center[1])) / length;
      return [{ normal: [(sign * a[0]) / length, (sign * a[1]) / length], slack, cut, tag }];
    };
    return [...side(1, upper), ...side(-1, lower)];
  });
}

export function opposite({ normal, slack }: HalfPlane): HalfPlane {
  return { normal: [-normal[0], -normal[1]], slack: -slack };
}

/** The part of a convex polygon that a half-plane keeps. */
export function clip(polygon: Point[], side: HalfPlane): Point[] {
  return polygon.flatMap((from, k) => {
    const kept = dot(side.normal, from) <= side.slack ? [from] : [];
    return [...kept, ...crossing(from, polygon[(k + 1) % polygon.length], side)];
  });
}

/** What the sides leave of the box. The second pass starts close to the result, which a huge box would blur. */
export function polygonOf(sides: HalfPlane[], box: Point[]): Point[] {
  const pass = (near: Point[]) => {
    const reach = 2 * Math.max(...near.flat().map(Math.abs));
    // A hair of room lets the two sides of an equality leave a segment.
    const widened = sides.map((side) => ({ ...side, slack: side.slack + 1e-14 * reach }));
    return widened.reduce(clip, rectangle([-reach, -reach], [reach, reach]));
  };
  const rough = pass(box);
  return rough.length === 0 ? rough : pass(rough);
}

/** The two ends of a half-plane's edge within a convex polygon, or none. */
export function chord(polygon: Point[], side: HalfPlane): Point[] {
  return polygon.flatMap((from, k) => crossing(from, polygon[(k + 1) % polygon.length], side));
}

function crossing(from: Point, to: Point, { normal, slack }: HalfPlane): Point[] {
  const [before, after] = [dot(normal, from) - slack, dot(normal, to) - slack];
  if (before <= 0 === after <= 0) return [];
  const share = before / (before - after);
  return [[from[0] + share * (to[0] - from[0]), from[1] + share * (to[1] - from[1])]];
}

/**
 * The outline of Σ (normal·d / slack)² ≤ 1: where the inner ellipsoid meets the plane. `session.ellipsoids` gives its
 * shadow instead, which may be wider than the slice, and costs the server a factorisation.
 */
export function innerEllipse(sides: HalfPlane[], corners = 96): Point[] {
  const inPlane = sides.filter(({ normal }) => dot(normal, normal) > 0);
  if (inPlane.some(({ slack }) => slack <= 0)) return [];
  let [xx, xy, yy] = [0, 0, 0];
  for (const { normal, slack } of inPlane) {
    const [x, y] = [normal[0] / slack, normal[1] / slack];
    [xx, xy, yy] = [xx + x * x, xy + x * y, yy + y * y];
  }
  // With H = L·Lᵀ, the outline is L⁻ᵀ times the unit circle.
  const first = Math.sqrt(xx);
  const mixed = xy / first;
  const second = Math.sqrt(yy - mixed * mixed);
  if (!(second > 0)) return [];
  return Array.from({ length: corners }, (_, k) => {
    const angle = (2 * Math.PI * k) / corners;
    const y = Math.sin(angle) / second;
    return [(Math.cos(angle) - mixed * y) / first, y];
  });
}
