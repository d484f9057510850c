import { DEFAULT_BOX } from "../../../oracles/search.js";
import { measurementSlabs, readMeasurements } from "../../../oracles/set-membership.js";
import type { Source } from "../../formats/source.js";
import { range } from "../../linalg/vector.js";
import { usageError, withClient } from "../options.js";
import { conclude, LiveLine, printable, rounded, stateLine } from "../output.js";
import type { OracleFlags } from "./kinds.js";
import { digestOf, openSession, stemOf } from "./sessions.js";

const SLABS_PER_REQUEST = 500;

/** Set-membership estimation asks no oracle: it streams a slab for each measurement, and prints the ranges left. */
export async function estimate(source: Source, flags: OracleFlags): Promise<void> {
  const { noise, box = DEFAULT_BOX } = flags;
  if (noise === undefined) throw usageError("set-membership needs --noise, the largest error of a measurement");
  const { parameters, samples } = readMeasurements(source, flags);
  const slabs = measurementSlabs({ samples }, noise);
  const digest = digestOf(JSON.stringify(slabs));
  // A session that the user has named collects several files; otherwise it belongs to this file and noise bound.
  const name = flags.session ?? `${stemOf(source.name)}-${digest}`;
  const spec = { dimension: parameters.length, lower: -box, upper: box };
  const guessed = { lower: range(spec.dimension), upper: range(spec.dimension) };
  await withClient(flags, async (client) => {
    const session = await openSession(client, name, { spec, guessed }, flags);
    const live = new LiveLine(process.stderr);
    try {
      for (let first = 0; first < slabs.length && session.state.status !== "infeasible"; first += SLABS_PER_REQUEST) {
        const batch = slabs.slice(first, first + SLABS_PER_REQUEST);
        live.show(stateLine(await session.cut(batch, { key: `${digest}-${first}` })));
      }
    } finally {
      live.finish();
    }
    const { state } = session;
    if (state.status !== "open") {
      if (flags.json) console.log(JSON.stringify(state));
      return conclude(state, flags);
    }
    const { lower, upper } = await session.ranges({ exact: true });
    if (flags.json) return console.log(JSON.stringify({ ...state, parameters, ranges: { lower, upper } }));
    console.log("parameter\testimate\tat least\tat most");
    for (const [j, parameter] of parameters.entries())
      console.log([printable(parameter), rounded(state.center[j], 9), lower[j], upper[j]].join("\t"));
  });
}
