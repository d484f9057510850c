import type { State } from "./session.js";
import type { Tag } from "./values.js";

const LISTED_TERMS = 8;

const REASONS = {
  precision: "floating point allows no further progress",
  inexact_oracle: "the oracle's stated errors are larger than the gap that was asked for",
  nonconvex: "the evaluations contradict convexity, so no bound can be proved",
};

/** A state's status, explained in a sentence for people. */
export function verdictInWords({ status, best, lowerBound, upperBound, certificate, reason, awaiting }: State): string {
  const bound = lowerBound ?? upperBound;
  const standing =
    best?.value === undefined
      ? ""
      : `the best value is ${best.value}${bound === undefined ? "" : `, and none can be ${lowerBound === undefined ? "above" : "below"} ${bound}`}`;
  const withStanding = (words: string) => (standing ? `${words}; ${standing}` : words);
  switch (status) {
    case "open":
      return withStanding(awaiting.length > 0 ? "the center awaits the oracles" : "the center awaits more evaluations");
    case "feasible":
      return "every oracle has accepted the point";
    case "optimal":
      return standing;
    case "too_thin":
      return "no ball of the given radius fits in what the cuts have left";
    case "stalled":
      return withStanding(REASONS[reason ?? "precision"]);
    case "infeasible": {
      const terms = [
        ...(certificate?.rows ?? []).map((row) => term(`cut ${row.cut}`, row)),
        ...(certificate?.equalities ?? []).map((row) => term(`equality ${row.equality}`, row)),
      ];
      const rest = terms.length - LISTED_TERMS;
      const listed = rest > 0 ? [...terms.slice(0, LISTED_TERMS), `${rest} more`] : terms;
      return `no point of the box meets ${listed.join(" + ")}`;
    }
  }
}

function term(row: string, { weight, tag }: { weight: number; tag?: Tag }): string {
  const tagged = tag === undefined ? row : `${row} (${JSON.stringify(tag)})`;
  return `${Number(Math.abs(weight).toPrecision(4))} × the ${weight > 0 ? "upper" : "lower"} side of ${tagged}`;
}
