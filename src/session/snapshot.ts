import { z } from "zod";
import { isEquality } from "../center/row.js";
import { StepControl } from "../center/step-control.js";
import { toArray } from "../linalg/vector.js";
import { invalidField } from "../protocol/errors.js";
import { sessionSpec, state } from "../protocol/session.js";
import { checkVector, count, name, numbers, parse, row, tag, vector } from "../protocol/values.js";
import { historyEntry } from "./history.js";
import { LARGEST_VALUE, readCut, readVector, writeRow, writeVector } from "./rows.js";
import { type LogEntry, Session } from "./session.js";

const SNAPSHOT_FORMAT = 1;

const snapshotSchema = z.strictObject({
  format: z.literal(SNAPSHOT_FORMAT),
  spec: sessionSpec,
  state,
  /** The center of the polytope, which with an objective is not the state's. */
  hint: numbers,
  /** The cuts that still matter, the active ones first. */
  cuts: z.array(z.strictObject({ id: count, row })),
  keys: z.array(name),
  /** Every point that the fields below refer to by its version. */
  points: z.array(z.strictObject({ version: count, point: numbers })),
  rounds: z.array(
    z.strictObject({
      version: count,
      accepted: z.array(name),
      ceilings: z.array(z.tuple([count, z.number()])),
      outcome: z.enum(["pending", "rejected", "complete"]),
    }),
  ),
  best: z.strictObject({ version: count, value: z.number() }).optional(),
  /** In the sense of minimisation: each component is at least slope·y − offset, and at most `ceiling` at its point. */
  minorants: z.array(
    z.strictObject({
      component: count,
      version: count,
      slope: vector,
      offset: z.number(),
      ceiling: z.number(),
      tag: tag.optional(),
    }),
  ),
  control: z.strictObject({ stiffness: z.number().positive(), boldness: z.number().positive() }).optional(),
  history: z.array(historyEntry),
});

/** A whole session as plain JSON: what the stores keep, and what `session.export` returns. */
export type Snapshot = z.infer<typeof snapshotSchema>;

export function parseSnapshot(input: Record<string, unknown>): Snapshot {
  if (typeof input.format === "number" && input.format > SNAPSHOT_FORMAT) {
    throw invalidField(
      "snapshot.format",
      `${input.format} comes from a newer Cutstream; this one reads up to ${SNAPSHOT_FORMAT}`,
    );
  }
  return parse(snapshotSchema, input, "snapshot");
}

export function takeSnapshot(session: Session): Snapshot {
  const { polytope, best, keys } = session;
  const minimizer = session.optimization?.minimizer;
  const minorants = minimizer?.model.byComponent.flat() ?? [];
  const rounds = session.rounds.all();
  const points = new Map(
    [...minorants.map(({ id, point }) => ({ version: id, point })), ...rounds, ...(best ? [best] : [])].map(
      ({ version, point }) => [version, point],
    ),
  );
  const control = minimizer?.control;
  return {
    format: SNAPSHOT_FORMAT,
    spec: session.given,
    state: session.state,
    hint: toArray(polytope.center),
    cuts: polytope.rows().flatMap((cut) => (cut.origin === "cut" ? [{ id: cut.id, row: writeRow(cut) }] : [])),
    keys: [...keys.older, ...keys.recent],
    points: Array.from(points, ([version, point]) => ({ version, point: toArray(point) })),
    rounds: rounds.map(({ version, accepted, ceilings, outcome }) => ({
      version,
      accepted: [...accepted],
      ceilings: [...ceilings],
      outcome,
    })),
    ...(best && { best: { version: best.version, value: best.value } }),
    minorants: minorants.map(({ component, id, a, upper, ceiling, tag }) => ({
      component,
      version: id,
      slope: writeVector(a),
      offset: upper,
      ceiling,
      ...(tag !== undefined && { tag }),
    })),
    ...(control && { control: { stiffness: control.stiffness, boldness: control.boldness } }),
    history: [...session.history.entries],
  };
}

/** The session as it was after `snapshot` and then `entries`, with the very state that was last published. */
export function restoreSession(sessionName: string, snapshot: Snapshot, entries: readonly LogEntry[]): Session {
  const session = new Session(sessionName, snapshot.spec);
  const { dimension } = session.spec;
  const readPoint = (point: number[], field: string) => {
    checkVector(point, dimension, `snapshot.${field}`);
    return Float64Array.from(point);
  };
  const points = new Map(
    snapshot.points.map(({ version, point }, k) => [version, readPoint(point, `points[${k}].point`)]),
  );
  const pointOf = (version: number) => points.get(version) ?? missing(`the point of version ${version}`);
  readPoint(snapshot.state.center, "state.center");
  session.received = snapshot.state.cuts.received;
  for (const key of snapshot.keys) session.remember(key);
  session.history.entries = [...snapshot.history];
  session.best = snapshot.best && { ...snapshot.best, point: pointOf(snapshot.best.version) };
  for (const [k, { id, row }] of snapshot.cuts.entries())
    session.polytope.add(readCut(row, dimension, `snapshot.cuts[${k}].row`, "cut", id));
  for (const { version, accepted, ceilings, outcome } of snapshot.rounds) {
    session.rounds.add({
      version,
      point: pointOf(version),
      accepted: new Set(accepted),
      ceilings: new Map(ceilings),
      outcome,
    });
  }
  const minimizer = session.optimization?.minimizer;
  if (minimizer) {
    const { byComponent } = minimizer.model;
    for (const [k, { component, version, slope, offset, ceiling, tag }] of snapshot.minorants.entries()) {
      const a = readVector(slope, dimension, `snapshot.minorants[${k}].slope`, LARGEST_VALUE);
      const minorant = {
        a,
        lower: -Infinity,
        upper: offset,
        origin: "evaluation",
        id: version,
        scale: 1,
        tag,
      } as const;
      (byComponent[component] ?? missing(`component ${component}`)).push({
        ...minorant,
        component,
        point: pointOf(version),
        ceiling,
      });
    }
    if (session.best && byComponent.some(({ length }) => length === 0)) missing("a minorant of each component");
    minimizer.control = snapshot.control && new StepControl(snapshot.control.stiffness, snapshot.control.boldness);
  }
  session.adopt({ ...snapshot.state, session: sessionName });
  const hint = readPoint(snapshot.hint, "hint");
  // As in `replay`, equalities must be in effect before the cuts that follow them.
  if (entries.length > 0 && session.polytope.rows().some(isEquality)) session.recenter(hint);
  for (const entry of entries) session.replay(entry);
  session.recenter(minimizer || session.state.version === 0 ? hint : Float64Array.from(session.state.center));
  return session;
}

function missing(what: string): never {
  throw invalidField("snapshot", `lacks ${what}`);
}
