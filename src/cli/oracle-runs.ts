import { createHash } from "node:crypto";
import { basename, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import type { Client, SessionSpec } from "../../clients/typescript/index.js";
import * as oracles from "../../oracles/index.js";
import { readJson } from "../formats/json.js";
import { readProgram } from "../formats/read.js";
import { errorAt, readSource, type Source } from "../formats/text.js";
import { CutstreamError } from "../protocol/errors.js";
import { withClient } from "./options.js";
import type { OracleFlags, OracleKind } from "./oracle.js";
import { LiveLine, printable, reportVerdict, short, stateLine } from "./output.js";

const SLABS_PER_REQUEST = 500;
/** With --widen, the outer limits are the box of a --box this many times as large, so real bounds stay. */
const WIDENING = 1000;

export async function runOracleCommand(kind: OracleKind, file: string, flags: OracleFlags): Promise<void> {
  const source = await readSource(file);
  if (kind === "set-membership") return identify(source, flags);
  const load = await searchLoader(kind, source, flags);
  const loadWide = flags.widen ? await searchLoader(kind, source, { ...flags, box: WIDENING * flags.box }) : undefined;
  await withClient(flags, async (client) => {
    const search = load(client);
    const limits = loadWide?.(client).spec;
    // The oracle's name carries a digest of its data, so that a changed file cannot inherit the old file's cuts.
    const oracle = flags.oracle ?? `${kind}-${digestOf(source.text)}`;
    const session = await openSession(
      client,
      source,
      flags,
      flags.oracle ? undefined : { ...search.spec, oracles: [oracle] },
      limits && { lower: limits.lower, upper: limits.upper },
    );
    const live = new LiveLine(process.stderr);
    let calls = 0;
    const onState = (state: typeof session.state) => live.show(`call ${++calls}  ${stateLine(state)}`);
    const state = await session
      .runOracle(search.oracle, { oracle, maxCalls: flags.maxCalls, onState })
      .finally(() => live.finish());
    reportVerdict(state, flags.json, { calls });
  });
}

/** Reads the file before any connection is made, so that its errors come first. */
async function searchLoader(
  kind: Exclude<OracleKind, "set-membership">,
  source: Source,
  flags: OracleFlags,
): Promise<(client: Client) => oracles.Search> {
  const options = { box: flags.box, optimize: flags.optimize, cutsPerRound: flags.cutsPerRound };
  const ready = (search: oracles.Search) => () => search;
  switch (kind) {
    case "lmi":
      return ready(oracles.matrixInequalities(readProgram(source), options));
    case "inequalities": {
      const isTable = /\.(csv|tsv|txt)(\.gz)?$/i.test(source.name);
      return ready(
        oracles.linearInequalities(isTable ? oracles.readInequalities(source, flags) : readProgram(source), options),
      );
    }
    case "benders": {
      const program = readJson(source) as oracles.TwoStageProgram;
      return (client) => oracles.benders(program, (problem) => client.solve(problem), options);
    }
    case "held-karp":
      return ready(oracles.heldKarp(oracles.readTsplib(source)));
    case "set-cover":
      return ready(oracles.setCover(oracles.readSetCover(source)));
    case "convex": {
      const module = await import(pathToFileURL(resolve(source.name)).href);
      const {
        dimension,
        lower = -flags.box,
        upper = flags.box,
        constraints = [],
        objective,
      } = module.default ?? module;
      const functions = [
        ...(Array.isArray(constraints) ? constraints : [undefined]),
        ...(objective ? [objective] : []),
      ];
      if (!Number.isInteger(dimension) || functions.some((given) => typeof given !== "function")) {
        throw errorAt(
          source,
          undefined,
          "expected the exports dimension, constraints (a list of functions) and, if wanted, lower, upper and objective",
        );
      }
      return ready({
        spec: { dimension, lower, upper, ...(objective && { objective: {} }) },
        oracle: oracles.convexInequalities(constraints, objective),
      });
    }
  }
}

async function identify(source: Source, flags: OracleFlags): Promise<void> {
  if (flags.noise === undefined)
    throw new CutstreamError("invalid_params", "set-membership needs --noise, the largest error of a measurement");
  const measurements = oracles.readMeasurements(source, flags);
  const slabs = oracles.measurementSlabs(measurements, flags.noise);
  const { parameters } = measurements;
  const digest = digestOf(JSON.stringify(slabs));
  await withClient(flags, async (client) => {
    // A session that the user has named collects several files; otherwise it belongs to this file and noise bound.
    const spec = { dimension: parameters.length, lower: -flags.box, upper: flags.box };
    const session = await openSession(
      client,
      source,
      { ...flags, session: flags.session ?? `${stemOf(source)}-${digest}` },
      spec,
      flags.widen ? { lower: WIDENING * spec.lower, upper: WIDENING * spec.upper } : undefined,
    );
    const live = new LiveLine(process.stderr);
    for (let first = 0; first < slabs.length && session.state.status !== "infeasible"; first += SLABS_PER_REQUEST) {
      live.show(
        stateLine(await session.cut(slabs.slice(first, first + SLABS_PER_REQUEST), { key: `${digest}-${first}` })),
      );
    }
    live.finish();
    const { state } = session;
    if (state.status !== "open") return reportVerdict(state, flags.json);
    const { lower, upper } = await session.ranges({ exact: true });
    if (flags.json) return console.log(JSON.stringify({ ...state, parameters, ranges: { lower, upper } }));
    console.log("parameter\testimate\tat least\tat most");
    for (const [j, name] of parameters.entries())
      console.log([printable(name), short(state.center[j], 9), lower[j], upper[j]].join("\t"));
  });
}

async function openSession(
  client: Client,
  source: Source,
  { session, optimize, gap, radius }: OracleFlags,
  spec: SessionSpec | undefined,
  widen: Pick<SessionSpec, "lower" | "upper"> | undefined,
) {
  const name = session ?? `${stemOf(source)}${optimize ? "-optimize" : ""}`;
  try {
    const opened = await client.open(name, spec && { ...spec, options: { ...spec.options, gap, radius, widen } });
    console.error(`session ${printable(name)}`);
    return opened;
  } catch (error) {
    if (!(error instanceof CutstreamError && error.kind === "session_conflict")) throw error;
    throw new CutstreamError(
      error.kind,
      `${error.message}, from other data or flags; pick a name with --session, or use "cutstream delete"`,
    );
  }
}

function stemOf({ name }: Source): string {
  return basename(name)
    .replace(/\.gz$/i, "")
    .replace(/(?<=.)\.[^.]*$/, "")
    .slice(0, 150);
}

function digestOf(text: string): string {
  return createHash("sha256").update(text).digest("hex").slice(0, 10);
}
