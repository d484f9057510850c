import { fromWireError } from "../../src/protocol/errors.js";
import { Session } from "../../src/session/session.js";

/** The synchronous core, with calls that return the state or throw. */
export function openSession(spec) {
  return drive(new Session("test", spec).begin());
}

export function drive(core) {
  const apply = (command) => {
    const { errors, state } = core.apply([command]);
    if (errors[0]) throw fromWireError(errors[0]);
    return state;
  };
  return {
    core,
    apply,
    get state() {
      return core.state;
    },
    cut: (...cuts) => apply({ cuts }),
    answer: (fields = {}) => apply({ version: core.state.version, ...fields }),
  };
}

/** Answers with `reply(center)` until the session closes; `each` sees every state. */
export function runToEnd(session, reply, each = (_state) => {}, mostCalls = 3000) {
  let calls = 0;
  for (; session.state.status === "open" && calls < mostCalls; calls++)
    each(session.answer(reply(session.state.center)));
  return { ...session.state, calls };
}
