"""Means, deviations and logarithms that neither overflow nor cancel."""

from __future__ import annotations

import math

import numpy as np

from .._types import FloatArray


def relative_logs(x: FloatArray, unit: float) -> FloatArray:
    """log(x / unit), right when x is very close to `unit` and when the ratio overflows."""
    change = (x - unit) / unit
    logs = np.log1p(change)
    if not (usual := (change > -0.5) & (change < 1e300)).all():
        logs = np.where(usual, logs, np.log(x) - math.log(unit))
    return logs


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
