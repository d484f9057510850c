"""Subscriptions to sessions, which outlive a connection."""

from __future__ import annotations

import threading
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import cast

from ._errors import CutstreamError
from ._mailbox import Mailbox
from ._plain import Fields
from ._transport import Transport
from ._wire import State


class Subscriptions:
    """The server keeps one subscription for a connection and session, so its watchers here are counted."""

    def __init__(self, transport: Transport) -> None:
        self._transport = transport
        self._watchers: Counter[str] = Counter()
        self._lock = threading.RLock()

    @contextmanager
    def watch(self, session: str, oracle: str | None = None) -> Iterator[Mailbox[State]]:
        watcher = _Watcher(self._transport, session, oracle)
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
    def __init__(self, transport: Transport, session: str, oracle: str | None) -> None:
        self.states: Mailbox[State] = Mailbox()
        self._transport = transport
        self._params: Fields = {"session": session} if oracle is None else {"session": session, "oracle": oracle}
        self._version = -1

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
        self.subscribe()

    def ended(self, error: CutstreamError | None) -> None:
        self.states.end(error)

    def _replied(self, reply: Future[object]) -> None:
        if reply.exception():
            self.states.end(reply.exception())
        else:
            self._see(cast(State, reply.result()))

    def _see(self, state: State) -> None:
        if state["version"] >= self._version:
            self._version = state["version"]
            self.states.put(state)
