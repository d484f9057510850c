import { verdictInWords } from "../../../src/protocol/verdict.js";
import type { State } from "../../typescript/index.js";
import { formatNumber, sentence } from "../format.js";
import { gapOf } from "./charts.js";

const MOST_COORDINATES = 3;

export function figuresOf({ center, version, cuts, best, lowerBound, upperBound }: State): [string, string][] {
  const amounts: [string, number | undefined, number][] = [
    ["Best value", best?.value, 8],
    ["Lower bound", lowerBound, 8],
    ["Upper bound", upperBound, 8],
    ["Gap", gapOf({ best, lowerBound, upperBound }), 3],
  ];
  return [
    ["Dimension", String(center.length)],
    ["Version", String(version)],
    ["Active cuts", `${cuts.active} of ${cuts.received}`],
    ...amounts
      .filter(([, value]) => value !== undefined)
      .map(([name, value, digits]): [string, string] => [name, formatNumber(value, digits)]),
    [best ? "Best point" : "Center", formatPoint(best?.point ?? center)],
  ];
}

function formatPoint(point: number[]): string {
  const shown = point.slice(0, MOST_COORDINATES).map((y) => formatNumber(y, 5));
  return `(${shown.join(", ")}${point.length > shown.length ? ", …" : ""})`;
}

/** The verdict, without the digits that only a program would read. */
export function verdictOf(state: State): string {
  const round = (value: number | undefined) => value && Number(value.toPrecision(10));
  const best = state.best && { ...state.best, value: round(state.best.value) };
  return sentence(
    verdictInWords({ ...state, best, lowerBound: round(state.lowerBound), upperBound: round(state.upperBound) }),
  );
}
