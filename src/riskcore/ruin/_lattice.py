"""Between functions on [0, cells * step] and their Laplace transforms on a vertical line.

A function's cell moments are spread on the lattice by B-splines of order 8, and one FFT gives its
transform. The way back filters out the highest frequencies, which is the same as smoothing over
a few steps with a kernel that has seven vanishing moments. The error is therefore local: a kink,
a boundary layer or a singularity at 0 spoils nothing more than MARGIN steps away.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._types import FloatArray
from ._profile import MOMENTS, ComplexArray, Profile

MARGIN = 160
_PERIODS = 4  # the FFT's period, in lengths of the lattice
_DAMPING = 26.0  # e-folds over one period: what wraps round is 5e-12 of the function
WRAP_ERROR = math.exp(-_DAMPING)
_LARGEST_TILT = 600.0
_OFFSETS = np.arange(MOMENTS) - 3


def _spline_polynomials() -> FloatArray:
    """[k, i]: the coefficient of t^k in the weight that a point at j + t gives node j - 3 + i."""
    degree = MOMENTS - 1

    def coefficient(k: int, i: int) -> float:
        shifts = range(degree - i, -1, -1)
        terms = (
            (-1) ** n * math.comb(MOMENTS, n) * d ** (degree - k) for n, d in enumerate(shifts)
        )
        return float(math.comb(degree, k) * sum(terms) / math.factorial(degree))

    return np.array([[coefficient(k, i) for i in range(MOMENTS)] for k in range(MOMENTS)])


_SPLINE = _spline_polynomials()
_TAYLOR = np.array([(-1) ** k / math.factorial(k) for k in range(MOMENTS)])


def _eighth_power(z: Any) -> ComplexArray:
    for _ in range(3):
        z = z * z
    return np.asarray(z)


class Lattice:
    """`tilt` is a rate at which the answer falls; its relative accuracy is kept that far out.

    The line of transforms stays clear of 0 and of `pole`, where formulas are 0 / 0.
    """

    def __init__(self, cells: int, step: float, tilt: float, pole: float) -> None:
        self.cells, self.step, self.end = cells, step, cells * step
        self.tilt = min(tilt, _LARGEST_TILT / self.end)
        self._size, period = _PERIODS * cells, _PERIODS * self.end
        damping = _DAMPING - self.tilt * period
        while min(abs(damping), abs(damping - pole * period)) < 0.5:
            damping += 0.5
        self._damping = damping / self._size
        angles = np.arange(self._size // 2 + 1) * (2 * np.pi / self._size)
        self._z: ComplexArray = np.asarray(self._damping + 1j * angles, dtype=complex)
        self.s = self._z / step
        half = self._damping / 2
        sinh = math.sinh(half) * np.cos(angles / 2) + 1j * math.cosh(half) * np.sin(angles / 2)
        self._unspread = _eighth_power(self._z / (2 * sinh))

    def past_end(self) -> ComplexArray:
        """exp(-s end), the transform of a unit mass at the end."""
        quarter_turns = np.array([1, -1j, -1, 1j]) * math.exp(-self._damping * self.cells)
        return np.resize(quarter_turns, self.s.size)

    def transform(self, profile: Profile) -> tuple[ComplexArray, float]:
        """The transform of the part of `profile` on the lattice, and that part's integral."""
        from scipy.fft import rfft

        used = max(1, min(self.cells, int(min(profile.end / self.step, self.cells)) + 1))
        moments = profile.moments(self.step * np.arange(used + 1.0))
        total, first = float(moments[:, 0].sum()), moments[0] * _TAYLOR
        # The first cell may hold nearly everything, and spreading would misstate its transform at
        # high frequencies by more than the premium's margin. Its Taylor series does not.
        moments[0] = 0
        shares, weights = _SPLINE.T @ moments.T, np.zeros(self._size)
        for i in range(MOMENTS):
            weights[i : i + used] += shares[i]
        weights[: used + MOMENTS] *= np.exp(-self._damping * (np.arange(used + MOMENTS) - 3))
        near = np.full(self.s.size, first[-1], dtype=complex)
        for coefficient in first[-2::-1]:
            near *= self._z
            near += coefficient
        return rfft(np.roll(weights, -3)) * self._unspread + near, total

    def invert(self, transform: ComplexArray) -> Curve:
        from scipy.fft import irfft

        exponent = -36 * _eighth_power(self._z / np.pi)
        wide = np.exp(exponent) * (self._unspread / self.step)
        band = wide.copy()
        passed = slice(0, self._size * 9 // 32)  # beyond, the narrower filter is below 1e-40
        band[passed] *= -np.expm1(255 * exponent[passed])
        undamp = np.exp(self._damping * np.arange(self.cells))
        rows = (irfft(transform * factor)[: self.cells] * undamp for factor in (wide, band))
        return Curve(self.step, *rows)


class Curve:
    """A spline on the lattice. `band` is what half the resolution would have missed."""

    def __init__(self, step: float, coefficients: FloatArray, band: FloatArray) -> None:
        self.step, self.coefficients, self.band = step, coefficients, np.abs(band)

    def at(self, u: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Values, and estimates of their errors, at least MARGIN steps from either end."""
        position = u / self.step
        cell = position.astype(np.intp)
        nodes = cell[:, None] + _OFFSETS
        weights = np.vander(position - cell, MOMENTS, increasing=True) @ _SPLINE
        # The band oscillates about zero, so its envelope is the estimate and not its value.
        return (weights * self.coefficients[nodes]).sum(axis=1), self.band[nodes].max(axis=1)
