import { ellipsoidsOf, rangesOf } from "../center/ellipsoids.js";
import type { Cut } from "../center/row.js";
import { sparseDot } from "../linalg/sparse-vector.js";
import { range, toArray } from "../linalg/vector.js";
import { CutstreamError, invalidField } from "../protocol/errors.js";
import type { Params, Result } from "../protocol/methods.js";
import { writeRow } from "./rows.js";
import type { Session } from "./session.js";
import { takeSnapshot } from "./snapshot.js";
import { writeWeights } from "./weights.js";

export type QueryName =
  `session.${"multipliers" | "ellipsoids" | "ranges" | "polytope" | "slice" | "history" | "export"}`;

type Query<Name extends QueryName> = (session: Session, params: Params<Name>) => Result<Name>;

/** The methods that read more of a session than its state. None makes a new version. */
const queries: { [Name in QueryName]: Query<Name> } = {
  "session.multipliers"({ optimization, best, state }) {
    const proof = best && !state.nonconvex ? optimization?.minimizer.proof(best) : undefined;
    if (!optimization || !proof)
      throw new CutstreamError("not_available", "multipliers need a session whose objective has a bound");
    return { version: state.version, bound: optimization.reportedBound(proof.value), ...writeWeights(proof.terms) };
  },

  "session.ellipsoids": (session, { coordinates }) => ({
    version: session.state.version,
    ...ellipsoidsOf(centeredPolytope(session), checkCoordinates(session, coordinates)),
  }),

  "session.ranges": (session) => ({ version: session.state.version, ...rangesOf(centeredPolytope(session)) }),

  "session.polytope"({ polytope, state }) {
    if (state.status === "infeasible") throw new CutstreamError("not_available", "the polytope is empty");
    return {
      version: state.version,
      lower: toArray(polytope.box.lower),
      upper: toArray(polytope.box.upper),
      rows: polytope.rows().map(writeRow),
    };
  },

  "session.slice"(session, { coordinates }) {
    const { polytope, state } = session;
    checkCoordinates(session, coordinates);
    const others = state.center.map((y, j) => (coordinates.includes(j) ? 0 : y));
    const inPlane = (cut: Cut) => {
      const rest = sparseDot(cut.a, others);
      const value = Float64Array.from(coordinates, (j) => cut.a.value[cut.a.index ? cut.a.index.indexOf(j) : j] ?? 0);
      const row = writeRow({ ...cut, a: { value }, lower: cut.lower - rest, upper: cut.upper - rest });
      return { ...row, a: row.a as number[], ...(cut.origin === "cut" && { cut: cut.id }) };
    };
    const pick = (values: ArrayLike<number>) => coordinates.map((j) => values[j]);
    const proof = polytope.proof?.map(({ cut }) => cut) ?? [];
    const cuts = new Set([
      ...polytope.subspace.equalities.filter(({ origin }) => origin !== "box"),
      ...polytope.activeCuts(),
      ...proof,
    ]);
    return {
      version: state.version,
      center: pick(state.center),
      lower: pick(polytope.box.lower),
      upper: pick(polytope.box.upper),
      rows: Array.from(cuts, inPlane),
    };
  },

  "session.history"(session, params) {
    const boundField = session.spec.objective?.sign === -1 ? "upperBound" : "lowerBound";
    return { history: session.history.milestones(checkCoordinates(session, params.coordinates), boundField) };
  },

  "session.export": (session) => ({ snapshot: takeSnapshot(session) }),
};

export function isQuery(method: string): method is QueryName {
  return Object.hasOwn(queries, method);
}

export function runQuery<Name extends QueryName>(session: Session, method: Name, params: Params<Name>): Result<Name> {
  return queries[method](session, params);
}

function centeredPolytope({ polytope }: Session) {
  if (polytope.status === "centered") return polytope;
  throw new CutstreamError(
    "not_available",
    polytope.status === "empty"
      ? "the polytope is empty"
      : "the polytope has no interior that floating point can resolve",
  );
}

function checkCoordinates({ spec }: Session, coordinates: number[] | undefined): number[] {
  const outside = coordinates?.findIndex((j) => j >= spec.dimension) ?? -1;
  if (outside >= 0)
    throw invalidField(`coordinates[${outside}]`, `expected a number below the dimension, ${spec.dimension}`);
  if (coordinates && new Set(coordinates).size < coordinates.length)
    throw invalidField("coordinates", "names a coordinate twice");
  return coordinates ?? range(spec.dimension);
}
