import loadHighs from "highs";
import { dense } from "./numbers.js";

const highs = await loadHighs();

/** The peer's status and objective for a linear program in the JSON form. */
export function solveWithHighs({ dimension, objective = {}, lower, upper, rows = [] }) {
  const terms = (a) =>
    dense(a, dimension)
      .map((value, j) => `${value < 0 ? "-" : "+"} ${Math.abs(value)} x${j}`)
      .join(" ");
  const side = (bound, j, absent) => (Array.isArray(bound) ? bound[j] : bound) ?? absent;
  const constraints = rows.flatMap(({ a, lower, upper }) =>
    [
      [">=", lower],
      ["<=", upper],
    ]
      .filter(([, bound]) => bound !== undefined && bound !== null)
      .map(([sense, bound]) => `${terms(a)} ${sense} ${bound}`),
  );
  const bounds = Array.from(
    { length: dimension },
    (_, j) => `${side(lower, j, "-inf")} <= x${j} <= ${side(upper, j, "+inf")}`,
  );
  const run = (linear) =>
    highs.solve(
      [
        objective.sense ?? "minimize",
        `obj: ${terms(linear)}`,
        "subject to",
        ...constraints,
        "bounds",
        ...bounds,
        "end",
      ].join("\n"),
      { presolve: "off" },
    );
  const nothing = Array(dimension).fill(0);
  if (run(nothing).Status === "Infeasible") return { status: "infeasible" };
  const { Status, ObjectiveValue } = run(objective.linear ?? nothing);
  return Status === "Optimal"
    ? { status: "optimal", objective: ObjectiveValue + (objective.constant ?? 0) }
    : { status: "unbounded" };
}
