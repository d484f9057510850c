"""Subscriptions to sessions, which outlive a connection."""

from __future__ import annotations

import threading
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Callable, cast

from ._errors import CutstreamError
from ._mailbox import Mailbox
from ._plain import Fields
from ._transport import Transport
from ._wire import State

OnState = Callable[[State], None]


class Subscriptions:
    """The server keeps one subscription for a connection and session, so its watchers here are counted."""

    def __init__(self, transport: Transport) -> None:
        self._transport = transport
        self._watchers: Counter[str] = Counter()
        self._lock = threading.RLock()

    @contextmanager
    def watch(self, session: str, oracle: str | None, on_anew: OnState) -> Iterator[Mailbox[State]]:
        """`on_anew` gets the first state of a session that a server without a store has begun anew."""
        watcher = _Watcher(self._transport, session, oracle, on_anew)
        with self._lock:
            self._watchers[session] += 1
            self._transport.listen(watcher)
            watcher.subscribe()
        try:
            yield watcher.states
        finally:
            with self._lock:
                self._transport.unlisten(watcher)
                self._watchers[session] -= 1
                if self._watchers[session] == 0:
                    del self._watchers[session]
                    self._transport.request("session.unsubscribe", {"session": session})


class _Watcher:
    def __init__(self, transport: Transport, session: str, oracle: str | None, on_anew: OnState) -> None:
        self.states: Mailbox[State] = Mailbox()
        self._transport = transport
        self._params: Fields = {"session": session} if oracle is None else {"session": session, "oracle": oracle}
        self._on_anew = on_anew
        self._version = -1
        self._reconnected = False

    def subscribe(self) -> None:
        self._transport.request("session.subscribe", self._params, self._replied)

    def notified(self, method: str, params: Fields) -> None:
        if params.get("session") != self._params["session"]:
            return
        if method == "session.update":
            self._see(cast(State, params))
        elif method == "session.deleted":
            self.states.end()

    def reconnected(self) -> None:
        self._reconnected = True
        self.subscribe()

    def ended(self, error: CutstreamError | None) -> None:
        self.states.end(error)

    def _replied(self, reply: Future[object]) -> None:
        if reply.exception():
            self.states.end(reply.exception())
        else:
            self._see(cast(State, reply.result()))

    def _see(self, state: State) -> None:
        reconnected, self._reconnected = self._reconnected, False
        if state["version"] < self._version:
            if not reconnected:
                return
            self._on_anew(state)
        self._version = state["version"]
        self.states.put(state)
