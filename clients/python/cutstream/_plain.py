"""Turns users' values into what JSON can carry."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from numbers import Real

from ._errors import invalid_field

Fields = dict[str, object]

_NO_BOUND = {"lower": -math.inf, "upper": math.inf}


def plain_fields(fields: Mapping[str, object], path: str = "") -> Fields:
    return {name: _plain(value, name, f"{path}.{name}" if path else name) for name, value in fields.items()}


def _plain(value: object, field: str, path: str) -> object:
    """JSON has no NaN or infinity. The infinity that means "no bound" becomes null, and the rest are refused."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if value is None or isinstance(value, (str, int)):
        return value
    if isinstance(value, Real):
        number = float(value)
        if math.isfinite(number):
            return number
        if number == _NO_BOUND.get(field):
            return None
        raise invalid_field(path, f"expected a finite number, received {number}")
    if isinstance(value, Mapping):
        return plain_fields(value, path)
    if isinstance(value, Sequence) and not isinstance(value, (bytes, bytearray)):
        return [
            item if type(item) is float and math.isfinite(item) else _plain(item, field, f"{path}[{k}]")
            for k, item in enumerate(value)
        ]
    raise invalid_field(path, f"expected numbers, lists, arrays or dictionaries, received a {type(value).__name__}")
