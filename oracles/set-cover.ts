import { Lines, Words } from "../src/formats/lines.js";
import { sum } from "../src/linalg/vector.js";
import { invalidField } from "../src/protocol/errors.js";
import { type Content, toSource } from "./content.js";
import type { Search } from "./search.js";

export interface SetCover {
  elements: number;
  /** Each set's cost, and its elements, counted from 0. */
  sets: { cost: number; elements: number[] }[];
}

/** The OR-Library format: the two counts, the costs, then for each element the sets that cover it. */
export function readSetCover(content: Content): SetCover {
  const lines = new Lines(toSource(content));
  const words = new Words(lines);
  const [elements, setCount] = ["the number of rows", "the number of columns"].map((what) =>
    lines.listed(words.next(what), what, 1),
  );
  const sets = Array.from({ length: setCount }, () => ({ cost: words.number("a cost"), elements: [] as number[] }));
  for (let element = 0; element < elements; element++) {
    const covering = words.integer(`the number of columns that cover row ${element + 1}`, 1, setCount);
    for (let k = 0; k < covering; k++) {
      const covered = sets[words.integer("a column", 1, setCount) - 1].elements;
      if (covered.at(-1) !== element) covered.push(element);
    }
  }
  const extra = words.restOfLine()[0] ?? lines.next();
  if (extra !== undefined) lines.unexpected(extra, "the end of the file");
  return { elements, sets };
}

/** The Lagrangian bound of set covering, which equals its LP bound: each element is paid its price instead of being covered. */
export function setCover({ elements, sets: given }: SetCover): Search {
  const sets = given.map(({ cost, elements: covered }, s) => {
    if (!covered.every((element) => Number.isInteger(element) && element >= 0 && element < elements))
      throw invalidField(`sets[${s}].elements`, `expected whole numbers from 0 to ${elements - 1}`);
    // A repeated element would be paid twice, and weaken the bound.
    return { cost, elements: [...new Set(covered)] };
  });
  const cheapest = new Float64Array(elements).fill(Infinity);
  const fairShare = cheapest.slice();
  for (const { cost, elements: covered } of sets) {
    for (const element of covered) {
      cheapest[element] = Math.min(cheapest[element], Math.max(0, cost));
      fairShare[element] = Math.min(fairShare[element], Math.max(0, cost) / covered.length);
    }
  }
  if (cheapest.includes(Infinity)) throw invalidField("sets", `none covers element ${cheapest.indexOf(Infinity)}`);
  const oracle = (price: number[]) => {
    const uncovered = price.map(() => 1);
    let value = sum(price);
    for (const { cost, elements: covered } of sets) {
      const reducedCost = covered.reduce((rest, element) => rest - price[element], cost);
      if (reducedCost >= 0) continue;
      value += reducedCost;
      for (const element of covered) uncovered[element]--;
    }
    return { value, subgradient: uncovered };
  };
  // Some optimal price of each element is at most the cost of its cheapest set.
  const upper = Array.from(cheapest, (cost) => 2 * cost);
  return {
    spec: { dimension: elements, lower: 0, upper, start: Array.from(fairShare), objective: { sense: "maximize" } },
    oracle,
  };
}
