"""A penalty as the quadrature sees it: its values, and where it jumps or bends."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError
from .._types import FloatArray
from ._model import Model
from ._penalties import Formula, checked_values

_SCAN = np.geomspace(1e-4, 1e4, 2**16)  # in typical claims, 0.03% apart
_SCANNED_AT = (0.07, 0.6, 4.0)
_MOST_JUMPS = 16


def jumps(f: Callable[[FloatArray], FloatArray], scale: float, end: float) -> FloatArray:
    """Where `f` jumps below `end`. Adaptive quadrature alone could step over a narrow window."""
    points = scale * _SCAN[end / scale > _SCAN]
    if points.size < 4:
        return np.empty(0)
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


def _beside(f: Callable[..., FloatArray], first: float, second: FloatArray) -> FloatArray:
    return f(np.full(second.size, first), second)


def _scanned(f: Callable[[FloatArray, FloatArray], FloatArray], model: Model) -> FloatArray:
    """The jumps in the second argument, at a few values of the first."""
    found, end = [np.empty(0)], math.inf if model.stable else model.tail.end
    for share in _SCANNED_AT:
        other = share * model.scale
        try:
            found.append(jumps(partial(_beside, f, other), model.scale, end - other))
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
        plain = cls(function, np.empty(0), np.empty(0)).__call__
        return cls(function, _scanned(lambda y, x: plain(x, y), model), _scanned(plain, model))

    def __call__(self, x: FloatArray, y: FloatArray) -> FloatArray:
        values = checked_values(self.function, "penalty", x.ravel(), y.ravel())
        return values.reshape(x.shape) - self.less
