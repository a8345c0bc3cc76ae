"""The part of a loss beyond a threshold, moved along the axis."""

from __future__ import annotations

import numpy as np

from .._types import FloatArray
from ._distribution import Distribution, Tail


class Excess(Distribution):
    """X + shift, given that it exceeds `start`."""

    def __init__(self, base: Distribution, start: float, shift: float) -> None:
        self._base, self._start, self._shift = base, start, shift
        self._mass = float(base._sf(np.array([start - shift]))[0])
        self._has_density, self._has_atoms = base._has_density, base._has_atoms

    def __repr__(self) -> str:
        return f"the tail of {self._base!r}"

    def _sf(self, x: FloatArray) -> FloatArray:
        return self._base._sf(np.maximum(x, self._start) - self._shift) / self._mass

    def _cdf(self, x: FloatArray) -> FloatArray:
        return 1 - self._sf(x)

    def _isf(self, q: FloatArray) -> FloatArray:
        x = np.maximum(self._base._isf(q * self._mass) + self._shift, self._start)
        return np.where(q == 1, self._start, x)

    def _ppf(self, q: FloatArray) -> FloatArray:
        return self._isf(1 - q)

    def _logpdf(self, x: FloatArray) -> FloatArray:
        inside = self._base._logpdf(x - self._shift) - np.log(self._mass)
        return np.where(x > self._start, inside, -np.inf)

    def _atoms(self, low: float, high: float) -> tuple[FloatArray, FloatArray]:
        values, masses = self._base._atoms(max(low, self._start) - self._shift, high - self._shift)
        beyond = values > self._start - self._shift
        return values[beyond] + self._shift, masses[beyond] / self._mass

    def _tails(self) -> tuple[Tail, Tail]:
        return Tail(), self._base._tails()[1]
