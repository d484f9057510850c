import type { Client, State } from "../../../clients/typescript/index.js";
import type { Search } from "../../../oracles/index.js";
import { locate } from "../../formats/read.js";
import type { Source } from "../../formats/source.js";
import { usageError, withClient } from "../options.js";
import { conclude, LiveLine, stateLine } from "../output.js";
import type { OracleFlags } from "./kinds.js";
import { loadSearch, type SearchKind } from "./load.js";
import { digestOf, joinSession, openSession, stemOf } from "./sessions.js";

export async function runSearch(kind: SearchKind, source: Source, flags: OracleFlags): Promise<void> {
  // The file is read before the connection is made, so that its errors come first.
  let solver: Client;
  const search = await loadSearch(kind, source, flags, (problem) => solver.solve(problem)).catch((error) =>
    Promise.reject(locate(source, error)),
  );
  if (flags.gap !== undefined && !search.spec.objective)
    throw usageError("--gap does not apply to a search without an objective");
  const name = flags.session ?? `${stemOf(source.name)}${flags.optimize ? "-optimize" : ""}`;
  // The oracle's name holds a digest of its data, so that other data cannot inherit its cuts.
  const oracle = flags.oracle ?? `${kind}-${digestOf(JSON.stringify([flags.columns, flags.decimal]) + source.text)}`;
  await withClient(flags, async (client) => {
    solver = client;
    const session = await (flags.oracle === undefined
      ? openSession(client, name, { ...search, spec: { ...search.spec, oracles: [oracle] } }, flags)
      : joinSession(client, name, oracle, search));
    const live = new LiveLine(process.stderr);
    let calls = 0;
    const onState = (state: State) => live.show(`call ${++calls}  ${stateLine(state)}`);
    const state = await session
      .runOracle(search.oracle, { oracle, maxCalls: flags.maxCalls, onState })
      .finally(() => live.finish());
    if (flags.json) console.log(JSON.stringify({ ...state, calls }));
    conclude(state, flags, flags.oracle === undefined ? adviceOn(state, search, flags) : undefined);
  });
}

function adviceOn({ binding }: State, { guessed }: Search, { widen }: OracleFlags): string | undefined {
  const bindsAtGuess = (side: "lower" | "upper") => binding?.[side].some((j) => guessed?.[side].includes(j));
  if (!bindsAtGuess("lower") && !bindsAtGuess("upper")) return undefined;
  return `the optimum may lie beyond the box; use a larger --box${widen ? "" : ", or --widen"}`;
}
