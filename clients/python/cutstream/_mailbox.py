"""Hands values from the transport's thread to a user's."""

from __future__ import annotations

import threading
from typing import Generic, TypeVar

Value = TypeVar("Value")


class Mailbox(Generic[Value]):
    """Holds only the newest value, so a slow reader skips some but never the last."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._value: Value | None = None
        self._ended = False
        self._error: BaseException | None = None

    def put(self, value: Value) -> None:
        with self._changed:
            if not self._ended:
                self._value = value
                self._changed.notify()

    def end(self, error: BaseException | None = None) -> None:
        with self._changed:
            if not self._ended:
                self._ended, self._error = True, error
                self._changed.notify()

    def take(self, timeout: float | None = None) -> Value | None:
        """Waits for a value. After the last one it returns None, or raises the error that ended them."""
        with self._changed:
            if not self._changed.wait_for(lambda: self._value is not None or self._ended, timeout):
                raise TimeoutError(f"nothing arrived in {timeout} seconds")
            value, self._value = self._value, None
        if value is None and self._error:
            raise self._error
        return value
