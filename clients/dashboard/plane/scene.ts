import type { Milestone } from "../../../src/protocol/session.js";
import type { State } from "../../typescript/index.js";
import { boxOf, type HalfPlane, halfPlanesOf, innerEllipse, type Point, polygonOf, type Slice } from "./geometry.js";

const NEWEST_CUTS = 5;
const MOST_PROOF_CUTS = 12;
const TRAIL_LENGTH = 20;

/** What there is to draw. Every point but `center` is an offset from it. */
export interface Scene {
  center: Point;
  box: Point[];
  polygon: Point[];
  ellipse: Point[];
  trail: Point[];
  /** The newest cuts, newest first; for an empty polytope, those of its certificate. */
  marked: HalfPlane[];
  isEmpty: boolean;
}

export function sceneOf(slice: Slice, history: Milestone[], { status, certificate }: State): Scene {
  const isEmpty = status === "infeasible";
  const sides = halfPlanesOf(slice);
  const box = boxOf(slice);
  const cuts = isEmpty
    ? (certificate?.rows ?? []).map(({ cut }) => cut).slice(0, MOST_PROOF_CUTS)
    : newestRows(slice).map(({ cut }) => cut);
  // A row that is constant in the plane holds at the center, and only rounding could make it empty the picture.
  const inPlane = sides.filter(({ normal }) => normal[0] !== 0 || normal[1] !== 0);
  const [x, y] = slice.center;
  return {
    center: [x, y],
    box,
    polygon: isEmpty ? [] : polygonOf(inPlane, box),
    ellipse: isEmpty ? [] : innerEllipse(sides),
    trail: history
      .filter(({ version }) => version <= slice.version)
      .slice(-TRAIL_LENGTH)
      .map(({ center }) => [center[0] - x, center[1] - y]),
    marked: [...new Set(cuts)].flatMap((cut) => inPlane.filter((side) => side.cut === cut)),
    isEmpty,
  };
}

export function newestRows({ rows }: Slice): Slice["rows"] {
  const byCut = new Map(rows.filter(({ cut }) => cut !== undefined).map((row) => [row.cut ?? 0, row]));
  return [...byCut]
    .sort(([p], [q]) => q - p)
    .slice(0, NEWEST_CUTS)
    .map(([, row]) => row);
}
