"""The one exception that Cutstream raises."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypedDict


class CutstreamError(Exception):
    """A refusal or failure. Programs should read `kind`; the message is for people.

    `details` may name the `field` or `line` at fault, or the `limit` that was passed.
    """

    def __init__(self, kind: str, message: str, details: Mapping[str, object] | None = None) -> None:
        # With every argument in `args`, the error survives pickling, and so a process pool.
        super().__init__(kind, message, details)
        self.kind = kind
        self.message = message
        self.details = dict(details or {})

    def __str__(self) -> str:
        return self.message


class WireError(TypedDict):
    message: str
    data: dict[str, object]


def from_wire(error: WireError) -> CutstreamError:
    details = dict(error["data"])
    return CutstreamError(str(details.pop("kind")), error["message"], details)


def invalid_field(field: str, problem: str) -> CutstreamError:
    return CutstreamError("invalid_params", f"{field}: {problem}", {"field": field})
