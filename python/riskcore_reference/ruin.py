"""Ruin from observed claims x_1 .. x_n over a period T, each recurring at the rate 1 / T.

The surplus is u + c t - claims + sigma W_t, and the penalty is 1. See Shimizu (2011).
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft, optimize, special

Array = NDArray[np.float64]


def laplace_exponent(s: ArrayLike, x: Array, period: float, c: float, sigma: float = 0.0) -> Array:
    """l(s) = c s + sigma^2 s^2 / 2 - sum(1 - exp(-s x)) / T."""
    s = np.asarray(s, dtype=float)
    total = np.zeros(s.shape)
    rows = 1 + 2**16 // s.size  # so that a block stays in the cache
    with np.errstate(under="ignore"):
        for start in range(0, x.size, rows):
            total += np.exp(np.multiply.outer(-s, x[start : start + rows])).sum(axis=-1)
    return np.asarray(c * s + sigma**2 * s**2 / 2 - (x.size - total) / period)


def lundberg_exponent(delta: float, x: Array, period: float, c: float, sigma: float = 0.0) -> float:
    """The root of l(s) = delta > 0."""

    def excess(s: float) -> float:
        return float(laplace_exponent(s, x, period, c, sigma)) - delta

    return float(optimize.brentq(excess, 0, 2 * (delta + x.size / period) / c, xtol=1e-300))


def adjustment_coefficient(x: Array, period: float, c: float, sigma: float = 0.0) -> float:
    """The positive root of l(-r) = 0."""

    def excess(r: float) -> float:
        return float(np.expm1(r * x).sum()) / (period * r) + sigma**2 * r / 2 - c

    return float(optimize.brentq(excess, 1e-12 / x.max(), 100 / x.max(), xtol=1e-300))


def laplace_transform(
    s: ArrayLike, x: Array, period: float, c: float, sigma: float = 0.0, delta: float = 0.0
) -> Array:
    """L phi(s) = (l(s) / s - delta / rho) / (l(s) - delta), for s away from 0 and rho."""
    ratio = delta / lundberg_exponent(delta, x, period, c, sigma) if delta else c - x.sum() / period
    exponent = laplace_exponent(s, x, period, c, sigma)
    return np.asarray((exponent / np.asarray(s) - ratio) / (exponent - delta))


def regularised_inverse(g: Callable[[Array], Array], t: ArrayLike, m: float) -> Array:
    """The integral of k(t v) g(v) dv, by the trapezoid rule in log v.

    k(z) = Re of the integral of z^(-1/2 - iy) / Gamma(1/2 - iy) / pi over 0 < y < a.
    """
    t = np.asarray(t, dtype=float)
    a, step = np.arccosh(np.pi * m) / np.pi, 0.25
    v = np.exp(np.arange(-np.log(t.max()) - 56, -np.log(t.min()) + 56, step))
    nodes, weights = special.roots_legendre(int(30 * a) + 40)
    power = -0.5 - 1j * a * (nodes + 1) / 2
    weights = weights * a / 2 / np.pi * special.rgamma(1 + power)
    mellin = v ** power[:, None] @ (g(v) * v * step)
    return np.asarray((t[..., None] ** power @ (weights * mellin)).real)


def regularised_estimate(
    u: ArrayLike,
    x: Array,
    period: float,
    c: float,
    sigma: float,
    delta: float,
    m: float,
    theta: float,
) -> Array:
    """Eq. 4.8: exp(theta u) times the regularised inverse of L phi(s + theta)."""

    def shifted(s: Array) -> Array:
        return laplace_transform(s + theta, x, period, c, sigma, delta)

    return np.asarray(np.exp(theta * np.asarray(u)) * regularised_inverse(shifted, u, m))


def ruin_probability(u: ArrayLike, x: Array, period: float, c: float, steps: int = 2**15) -> Array:
    """Solves psi = h + g * psi, taking psi to be linear between the points of a grid.

    g(y) is the number of claims above y over c T, and h(u) is its integral from u on.
    """
    u, x = np.asarray(u, dtype=float), np.sort(x)
    step = u.max() / steps
    grid = step * np.arange(steps + 2)

    def above(y: Array, values: Array) -> Array:
        totals = np.append(np.cumsum(values[::-1])[::-1], 0)
        return np.asarray(totals[np.searchsorted(x, y, "right")] / (c * period))

    def h(y: Array) -> Array:
        return above(y, x) - y * above(y, np.ones(x.size))

    # The integral of g over each cell, shared between the cell's two ends.
    cell, share = np.divmod(np.minimum(x / step, steps + 1), 1)
    whole = above(grid[1:], np.ones(x.size)) * step
    first, second = (
        np.bincount(cell.astype(int), share**k / k, steps + 2)[:-1] * step / (c * period)
        for k in (1, 2)
    )
    left, right = whole / 2 + first - second, whole / 2 + second
    weights, forcing = left + np.append(0, right[:-1]), h(grid[:-1]) - left * h(grid[:1])
    # The equation is now a quotient of power series. Damping keeps the FFT from wrapping round.
    damping, size = np.exp(-6 * np.arange(steps + 1) / steps), 4 * steps
    quotient = fft.rfft(forcing * damping, size) / (1 - fft.rfft(weights * damping, size))
    psi = fft.irfft(quotient)[: steps + 1] / damping
    # psi has the kinks of (1 - psi(0)) h, so only the rest is interpolated.
    kinked = 1 - psi[0]
    return np.asarray(kinked * h(u) + np.interp(u, grid[:-1], psi - kinked * h(grid[:-1])))
