"""What each ruin kernel computes: cell moments, transforms, the lattice and surplus paths."""

from __future__ import annotations

import math

import numpy as np
from numpy.polynomial import chebyshev, legendre, polynomial
from numpy.typing import NDArray
from scipy.interpolate import BSpline

Array = NDArray[np.float64]
Complex = NDArray[np.complex128]
POWERS = np.arange(8)
TAYLOR = np.array([(-1) ** k / math.factorial(k) for k in range(8)])


def step_moments(size: Array, mass: Array, edges: Array) -> Array:
    """The integrals of t^k f(x) over each cell, t in [0, 1], for f(x) = sum(mass[size > x])."""
    width = np.diff(edges)[:, None]
    share = np.clip(size - edges[:-1, None], 0, width) / np.where(width > 0, width, 1)
    return np.asarray(width * (mass @ share[:, :, None] ** (POWERS + 1)) / (POWERS + 1))


def piece_moments(low: Array, high: Array, series: Array, edges: Array) -> Array:
    """The same for a sum of Chebyshev series, each zero outside its [low, high]."""
    nodes, weights = legendre.leggauss(10)
    out = np.zeros((edges.size - 1, 8))
    for a, b, coefficients in zip(low, high, series, strict=True):
        for j in range(edges.size - 1):
            start, stop = max(a, edges[j]), min(b, edges[j + 1])
            if stop > start:
                along = (stop - start) * (nodes + 1) / 2
                f = chebyshev.chebval(2 * (start - a + along) / (b - a) - 1, coefficients)
                t = (start - edges[j] + along) / (edges[j + 1] - edges[j])
                out[j] += (stop - start) / 2 * (weights * f) @ t[:, None] ** POWERS
    return out


def transform(edges: Array, moments: Array, s: Complex) -> Complex:
    """The sum over cells of exp(-s start) times the Taylor series of exp(-s width t)."""
    z = s[:, None] * np.diff(edges)
    series = (z[:, :, None] ** POWERS * TAYLOR * moments).sum(axis=2)
    return np.asarray((np.exp(-s[:, None] * edges[:-1]) * series).sum(axis=1))


def fourier(nodes: Array, weights: Complex, at: Array) -> Complex:
    return np.asarray(np.exp(-1j * np.outer(at, nodes)) @ weights)


def line(damping: float, count: int) -> Complex:
    """z; the inverse of a B-spline's transform; that filtered; and the top half of the filter."""
    z = damping + 1j * np.linspace(0, np.pi, count)
    unspread, exponent = (z / 2 / np.sinh(z / 2)) ** 8, -36 * (z / np.pi) ** 8
    wide = unspread * np.exp(exponent)
    return np.array([z, unspread, wide, wide - unspread * np.exp(256 * exponent)])


def spread(moments: Array, spline: Array) -> Array:
    shares = moments @ spline
    return np.asarray(sum(np.pad(shares[:, i], (i, 7 - i)) for i in range(8)))


def sharpen(series: Array, z: Complex, unspread: Complex, spectrum: Complex) -> Complex:
    return np.asarray(spectrum * unspread + polynomial.polyval(z, series))


def renewal(
    roots: Complex,
    drift: float,
    diffusion: float,
    creep: float,
    step: float,
    z: Complex,
    tail: Complex,
    rate: Complex,
    past: Complex,
) -> Complex:
    """Corollary 2 of Shimizu (2011), summed with weights over Lundberg exponents rho."""
    weight, rho, tail_whole, tail_rest, rate_whole, rate_rest = roots.T[:, :, None]
    s, rho = z / step, rho / step
    ladder = tail - rho * (tail_whole - tail - tail_rest * past) / (s - rho)
    forcing = (rate_whole - rate - rate_rest * past) / (s - rho) + creep
    return np.asarray((weight * forcing / (drift + diffusion * (s + rho) - ladder)).sum(axis=0))


def interpolate(nodes: Array, position: Array) -> Array:
    """The B-spline of order 8 with the coefficients in row 0, and the local maximum of |row 1|."""
    spline = BSpline(np.arange(nodes.shape[1] + 8) - 4, nodes[0], 7)
    nearby = position.astype(int)[:, None] + POWERS - 3
    return np.array([spline(position), np.abs(nodes[1, nearby]).max(axis=1)])


def paths(u: float, drift: float, sigma: float, horizon: float, draws: Array) -> Array:
    """Rows of the time of ruin, the surplus before, the deficit and the minimum, path by path.

    A column of `draws` is a wait, a jump, a normal and a uniform. The minimum of a Brownian bridge
    is drawn by inversion, and its time of crossing 0 as an inverse Gaussian from the next column.
    """
    ended, time, level, least, i = [], 0.0, u, u, 0
    while i < draws.shape[1] - 1:
        wait, jump, normal, uniform = draws[:, i]
        span, i = min(wait, horizon - time), i + 1
        variance = sigma**2 * span
        end = level + drift * span + math.sqrt(variance) * normal
        dip = (level + end - math.sqrt((end - level) ** 2 - 2 * variance * math.log(uniform))) / 2
        least = min(least, dip) if sigma else least
        if sigma and dip <= 0:
            odds = 0.0
            if level > 0:
                mean, shape, y = level / abs(end), level**2 / variance, draws[2, i] ** 2
                root = math.sqrt(4 * mean * shape * y + (mean * y) ** 2)
                larger = mean + mean * (mean * y + root) / (2 * shape)
                odds = larger if draws[3, i] > larger / (mean + larger) else mean**2 / larger
            ended.append((time + span * odds / (1 + odds), 0.0, 0.0, 0.0))
            i += 1
        elif wait > horizon - time:
            ended.append((math.inf, end, 0.0, least))
        elif jump > end:
            ended.append((time + span, end, jump - end, least))
        else:
            time, level, least = time + span, end - jump, min(least, end - jump)
            continue
        time, level, least = 0.0, u, u
    return np.array(ended).reshape(-1, 4).T


def penalty(terms: Array, x: Array, y: Array) -> Array:
    top_x, top_y, constant, share, attachment, limit, ceiling, rate = terms
    value = constant + share * np.clip(y - attachment, 0, limit) - ceiling * np.expm1(-rate * y)
    return np.where((x <= top_x) & (y <= top_y), value, 0.0)
