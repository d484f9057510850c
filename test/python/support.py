from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager

import pytest
from cutstream import CutstreamError, Oracle, Row, SessionSpec

SQUARE: SessionSpec = {"dimension": 2, "lower": -10, "upper": 10}


def disc(middle: list[float], radius: float) -> Oracle:
    def oracle(y: list[float]) -> Row | None:
        return {"a": [p - q for p, q in zip(y, middle)]} if math.dist(y, middle) > radius else None

    return oracle


@contextmanager
def refused(kind: str, message: str = "") -> Iterator[None]:
    with pytest.raises(CutstreamError, match=message or None) as caught:
        yield
    assert caught.value.kind == kind
