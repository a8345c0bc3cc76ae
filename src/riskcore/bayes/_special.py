"""Gamma and beta functions in forms that keep their digits when a shape is in the millions."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import special

from .._types import FloatArray

LOG_TWO_PI = math.log(2 * math.pi)
_STIRLING = (-691 / 360360, 1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12)


def stirling_error(a: Any) -> FloatArray:
    """log Gamma(a) less (a - 1/2) log a - a + log(2 pi) / 2."""
    a = np.asarray(a, dtype=float)
    direct = special.gammaln(a) - (a - 0.5) * np.log(a) + a - LOG_TWO_PI / 2
    return np.where(a < 12, direct, np.polyval(_STIRLING, 1 / (a * a)) / a)


def log_beta(a: Any, b: Any) -> FloatArray:
    errors = stirling_error(a) + stirling_error(b) - stirling_error(a + b)
    root = (LOG_TWO_PI + np.log(1 / a + 1 / b)) / 2
    return np.asarray(errors + root - a * np.log1p(b / a) - b * np.log1p(a / b))


def exp_excess(v: Any) -> FloatArray:
    """exp(v) - 1 - v."""
    series = v * v * (1 / 2 + v * (1 / 6 + v * (1 / 24 + v * (1 / 120 + v / 720))))
    return np.where(np.abs(v) < 3e-3, series, np.where(v < 710, np.expm1(v) - v, np.inf))


def log_gamma_density(shape: Any, v: Any) -> FloatArray:
    """Log density of v = log(G / shape), for a Gamma(shape) variate G."""
    return np.asarray(
        (np.log(shape) - LOG_TWO_PI) / 2 - stirling_error(shape) - shape * exp_excess(v)
    )


def beta_probability(a: Any, b: Any, log_odds: Any) -> FloatArray:
    """P(log(G_a / G_b) <= log_odds) for gamma variates: the incomplete beta function."""
    a, b, z = np.broadcast_arrays(a, b, log_odds)
    flipped = z > 0
    near, far, distance = np.where(flipped, b, a), np.where(flipped, a, b), np.abs(z)
    p = np.asarray(special.betainc(near, far, special.expit(-distance)))
    # Here the argument underflows, although its power need not.
    if (remote := distance > 600).any():
        s, t = near[remote], far[remote]
        p[remote] = np.exp(-s * distance[remote] - np.log(s) - log_beta(s, t))
    p = np.where(flipped, 1 - p, p)
    if (cancelled := flipped & (p < 1e-4) & (z < 30)).any():
        p[cancelled] = special.betainc(a[cancelled], b[cancelled], special.expit(z[cancelled]))
    return p


def relative_logs(x: FloatArray, unit: float) -> FloatArray:
    """log(x / unit), right when x is very close to `unit` and when the ratio overflows."""
    change = (x - unit) / unit
    return np.where((change > -0.5) & (change < 1e300), np.log1p(change), np.log(x) - np.log(unit))


def log_sum(terms: FloatArray) -> FloatArray:
    """log of the sum of exp(terms) over the last axis. SciPy's costs 100 microseconds a call."""
    peak = np.maximum(terms.max(axis=-1), -1e308)
    return np.asarray(peak + np.log(np.exp(terms - peak[..., None]).sum(axis=-1)))


def average_of(x: FloatArray) -> float:
    """The mean, without overflow in the sum, and exact for equal values."""
    unit = float(np.abs(x).max()) or 1.0
    return unit * float((x / unit).mean())


def centre_and_deviation(x: FloatArray) -> tuple[float, float]:
    """The mean and the root mean square about it, at any magnitude."""
    centre = average_of(x)
    residuals = x / 2 - centre / 2
    unit = float(np.abs(residuals).max()) or 1.0
    residuals /= unit
    left = float(residuals.mean())
    spread = math.sqrt(float(np.square(residuals - left).mean()))
    return centre + 2 * unit * left, 2 * spread * unit
