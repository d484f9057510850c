"""A handle on one session."""

from __future__ import annotations

import threading
from collections.abc import Generator, Mapping, Sequence
from typing import Callable, cast
from uuid import uuid4

from ._errors import CutstreamError, invalid_field
from ._plain import Fields, plain_fields
from ._replies import Answer, Cuts, Oracle, OracleReply, split_reply
from ._subscriptions import Subscriptions
from ._transport import Transport
from ._wire import Ellipsoids, Multipliers, Polytope, Ranges, State

# An oracle that is asked about the same point this often is sending cuts that do not remove it.
_MOST_REPEATS = 100


def new_key() -> str:
    """Unique among all clients, so that the server can tell a retry from a new request."""
    return uuid4().hex


class Session:
    """A handle on one session. `Client.open` makes one."""

    def __init__(self, transport: Transport, subscriptions: Subscriptions, state: State) -> None:
        self.name = state["session"]
        self._transport = transport
        self._subscriptions = subscriptions
        self._latest = state
        self._lock = threading.Lock()

    @property
    def state(self) -> State:
        """The newest state that this handle has seen."""
        return self._latest

    def states(self, *, timeout_seconds: float | None = None) -> Generator[State, None, None]:
        """The current state, then later ones, across reconnections. It may skip states but never the last.

        It ends with the session or the client, and raises TimeoutError after `timeout_seconds` of quiet.
        """
        with self._subscriptions.watch(self.name, None, self._start_over) as states:
            while (state := states.take(timeout_seconds)) is not None:
                yield self._see(state)

    def cut(self, cuts: Cuts, *, key: str | None = None) -> State:
        """Sends cuts that nobody asked for. Central cuts pass through the center of `state`."""
        rows, evaluations = split_reply(cuts, self._latest["center"])
        if evaluations:
            raise invalid_field("cuts", "an evaluation belongs in an answer")
        return self._see(self._call("session.cut", {"cuts": rows, "key": new_key() if key is None else key}))

    def answer(
        self, asked: State, reply: OracleReply = None, *, oracle: str | None = None, key: str | None = None
    ) -> State:
        """Answers about the center of `asked`."""
        return self._send_answer(asked, split_reply(reply, asked["center"]), oracle, key)

    def run_oracle(
        self,
        function: Oracle,
        /,
        *,
        oracle: str | None = None,
        max_calls: int | None = None,
        on_state: Callable[[State], object] | None = None,
    ) -> State:
        """Answers about each new center with `function`, until the session is no longer open or after `max_calls`.

        `oracle` says which of the session's oracles this is, if it has several. `on_state` follows each answer.
        """
        name = self._sole_oracle() if oracle is None else oracle
        calls = repeats = 0
        answered: int | None = None
        with self._subscriptions.watch(self.name, name, self._start_over) as states:
            state = self._see_next(states.take())
            while state["status"] == "open" and (max_calls is None or calls < max_calls):
                if state["version"] == answered:
                    state = self._see_next(states.take())
                    continue
                answer = split_reply(function([float(y) for y in state["center"]]), state["center"])
                after = self._send_answer(state, answer, name, None)
                repeats = repeats + 1 if answer.cuts and after["center"] == state["center"] else 0
                if repeats > _MOST_REPEATS:
                    problem = "the oracle keeps rejecting a point that its cuts do not remove; check their signs"
                    raise CutstreamError("invalid_params", problem)
                answered, state = state["version"], after
                calls += 1
                if on_state:
                    on_state(after)
            return state

    def get(self) -> State:
        """The state on the server now."""
        return self._see(self._call("session.get"))

    def multipliers(self) -> Multipliers:
        """The weights of the evaluations and cuts that prove the bound."""
        return cast(Multipliers, self._call("session.multipliers"))

    def ellipsoids(self, *, coordinates: Sequence[int] | None = None) -> Ellipsoids:
        """Ellipsoids inside and around the polytope."""
        params = {} if coordinates is None else plain_fields({"coordinates": coordinates})
        return cast(Ellipsoids, self._call("session.ellipsoids", params))

    def ranges(self, *, exact: bool = False) -> Ranges:
        """A box around the polytope; with `exact`, the smallest."""
        return cast(Ranges, self._call("session.ranges", {"exact": exact}))

    def polytope(self) -> Polytope:
        """The box and the rows."""
        return cast(Polytope, self._call("session.polytope"))

    def export(self) -> dict[str, object]:
        """A snapshot for `Client.import_session`."""
        return cast(Mapping[str, Fields], self._call("session.export"))["snapshot"]

    def delete(self) -> None:
        """Removes the session from the server, and ends its subscriptions."""
        self._call("session.delete")

    def _call(self, method: str, params: Fields | None = None) -> object:
        return self._transport.call(method, {"session": self.name, **(params or {})})

    def _sole_oracle(self) -> str | None:
        """None if there are several, which the server then reports."""
        oracles = cast(Mapping[str, list[Mapping[str, str]]], self._call("session.oracles"))["oracles"]
        return oracles[0]["oracle"] if len(oracles) == 1 else None

    def _send_answer(self, asked: State, answer: Answer, oracle: str | None, key: str | None) -> State:
        params: Fields = {"version": asked["version"], "key": new_key() if key is None else key, **answer._asdict()}
        if oracle is not None:
            params["oracle"] = oracle
        try:
            return self._see(self._call("session.answer", params))
        except CutstreamError as error:
            if error.kind != "version_expired":
                raise
        return self._see(self._call("session.answer", {**params, "point": asked["center"]}))

    def _see_next(self, update: State | None) -> State:
        if update is None:
            raise self._transport.end or CutstreamError("session_not_found", f"session {self.name!r} was deleted")
        self._see(update)
        # An update may have waited while the reply to an answer overtook it.
        return self._latest

    def _start_over(self, state: State) -> None:
        with self._lock:
            self._latest = state

    def _see(self, result: object) -> State:
        state = cast(State, result)
        with self._lock:
            if state["version"] >= self._latest["version"]:
                self._latest = state
        return state
