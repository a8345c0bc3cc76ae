"""A penalty as the quadrature sees it: its values, and where it jumps or bends."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError
from .._types import FloatArray
from ._model import Model
from ._penalties import Formula, checked_values

_SCAN = np.geomspace(1e-4, 1e4, 2**16)  # in typical claims, 0.03% apart
_SCANNED_AT = (0.07, 0.6, 4.0)
_MOST_JUMPS = 16


def _jumps(f: Callable[[FloatArray], FloatArray], points: FloatArray) -> FloatArray:
    """Where `f` changes far more from one point to the next than it does on either side."""
    values = f(points)
    steps = np.abs(np.diff(values))
    noise = 1e-12 * np.abs(values[1:-2])
    at = 1 + np.flatnonzero(steps[1:-1] > 4 * np.minimum(steps[:-2], steps[2:]) + noise)
    at = at[:_MOST_JUMPS]
    low, high, before, after = points[at], points[at + 1], values[at], values[at + 1]
    for _ in range(42 if at.size else 0):
        middle = (low + high) / 2
        here = f(middle)
        passed = np.abs(here - before) > np.abs(after - here)
        low, high = np.where(passed, low, middle), np.where(passed, middle, high)
    return high


def _scanned(f: Callable[[FloatArray, FloatArray], FloatArray], model: Model) -> FloatArray:
    """Jumps in the second argument. Adaptive quadrature alone could step over a narrow window."""
    found = [np.empty(0)]
    for share in _SCANNED_AT:
        other, points = share * model.scale, _SCAN * model.scale
        points = points[points + other < model.tail.end] if model.stable is None else points
        if points.size < 4:
            continue
        try:
            found.append(_jumps(lambda v, at=other: f(np.full(v.size, at), v), points))  # type: ignore[misc]
        except InputError:
            continue  # the quadrature says so, if it needs the penalty there
    return np.unique(np.concatenate(found))


class Payoff(NamedTuple):
    """A penalty `less` a constant."""

    function: Callable[..., Any]
    surplus_breaks: FloatArray
    deficit_breaks: FloatArray
    less: float = 0.0

    @classmethod
    def of(cls, function: Callable[..., Any], model: Model) -> Payoff:
        if isinstance(function, Formula):
            tops = [function.top_surplus] if function.top_surplus < math.inf else []
            return cls(function, np.array(tops), function.deficit_breaks)
        plain = cls(function, np.empty(0), np.empty(0))
        return cls(function, _scanned(lambda y, x: plain(x, y), model), _scanned(plain, model))

    def __call__(self, x: FloatArray, y: FloatArray) -> FloatArray:
        values = checked_values(self.function, "penalty", x.ravel(), y.ravel())
        return values.reshape(x.shape) - self.less
