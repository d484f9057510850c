import { CutstreamError } from "../../src/protocol/errors.js";
import type { State } from "../../src/protocol/session.js";
import { type OracleReply, splitReply } from "./replies.js";
import type { Session } from "./session.js";

export type Oracle = (point: number[], state: State) => OracleReply | Promise<OracleReply>;

export interface OracleOptions {
  /** Which of the session's oracles this is. Needed only if it has several. */
  oracle?: string;
  /** Returns after this many calls, even if the session is still open. */
  maxCalls?: number;
  signal?: AbortSignal;
  /** Called with the state after each answer. */
  onState?: (state: State) => void;
}

/** An oracle that is asked about the same point this often is sending cuts that do not remove it. */
const MOST_REPEATS = 100;

export async function runOracle(session: Session, oracle: Oracle, options: OracleOptions): Promise<State> {
  const { maxCalls = Infinity, signal } = options;
  const name = options.oracle ?? (await session.soleOracle());
  let ended: { error: unknown } | undefined;
  let subscribed = false;
  let wake = () => {};
  const end = (error: unknown) => {
    ended ??= { error };
    wake();
  };
  const abort = () => end(signal?.reason);
  signal?.addEventListener("abort", abort);
  const subscription = session.watch(name).subscribe({
    next: () => {
      subscribed = true;
      wake();
    },
    error: end,
    complete: () => end(session.endOfStates()),
  });
  try {
    let [calls, repeats] = [0, 0];
    let answered: State | undefined;
    for (;;) {
      signal?.throwIfAborted();
      const { state } = session;
      if (subscribed && (state.status !== "open" || calls >= maxCalls)) return state;
      if (ended) throw ended.error;
      if (!subscribed || state.version === answered?.version) {
        await new Promise<void>((resolve) => {
          wake = resolve;
        });
        continue;
      }
      const reply = splitReply(await oracle([...state.center], state), state.center);
      const after = await session.sendAnswer(state, reply, { oracle: name });
      repeats = reply.cuts.length > 0 && after.center.every((y, j) => y === state.center[j]) ? repeats + 1 : 0;
      if (repeats > MOST_REPEATS)
        throw new CutstreamError(
          "invalid_params",
          "the oracle keeps rejecting a point that its cuts do not remove; check their signs",
        );
      answered = state;
      calls++;
      options.onState?.(after);
    }
  } finally {
    signal?.removeEventListener("abort", abort);
    subscription.unsubscribe();
  }
}
