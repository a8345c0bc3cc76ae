"""How far into its tails a loss is known, and whether a transform looks further than that."""

from __future__ import annotations

import math

import numpy as np

from .._errors import InputError, warn
from .._types import FloatArray
from ..losses import Distribution, Mixture
from ._distortions import Distortion, Pair
from ._forms import grid_tolerance, spread
from ._quadrature import warn_inexact

SMALLEST = 1e-290
_FFT_NOISE = 1e-13


def _log_mass_beyond(loss: Distribution, x: FloatArray, side: int) -> FloatArray:
    """Far out, the density falls almost exponentially in log distance: a Gauss-Laguerre rule."""
    centre = loss._median()
    distance = np.abs(x - centre)[:, None]

    def height(u: FloatArray) -> FloatArray:
        points = centre + side * distance * np.exp(u)
        return np.asarray(loss._logpdf(points.ravel()).reshape(points.shape) + u)

    start = height(np.zeros(1))
    rate = (start - height(np.full(1, 1e-6))) / 1e-6
    nodes, weights = np.polynomial.laguerre.laggauss(16)
    area = (np.exp(height(nodes / rate) - start + nodes) * weights).sum(axis=1, keepdims=True)
    logs = (start + np.log(distance * area / rate))[:, 0]
    return np.where(logs < -600, logs, -np.inf)


def log_tails(loss: Distribution, x: FloatArray) -> Pair:
    """log P(X <= x) and log P(X > x), even where they underflow."""
    small = np.array(loss._sf(x))
    lower = small > 0.5
    if lower.any():
        small[lower] = loss._cdf(x[lower])
    logs = np.log(small)
    low, high = loss._support()
    for side, here in ((-1, lower), (1, ~lower)):
        far = here & (small < SMALLEST) & (x > low) & (x < high)
        if loss._has_density and math.isinf(high if side > 0 else low) and far.any():
            found = _log_mass_beyond(loss, x[far], side)
            logs[far] = np.where(found > -np.inf, found, logs[far])
    rest = np.log1p(-small)
    return np.where(lower, logs, rest), np.where(lower, rest, logs)


def off_grid(loss: Mixture) -> tuple[float, float]:
    """What lies below an aggregate's grids, and is cut off, and above, and is extrapolated."""
    low, high = loss.components[-1]._support()  # the same, if a cap lies on the grid
    lower = _FFT_NOISE if loss.weights[0] < _FFT_NOISE else 0.0
    return lower, float(loss.weights[-1]) if low < high else 0.0


def check_off_grid(loss: Mixture, weight: float) -> None:
    """`weight` is what a transform makes of the probabilities from `off_grid`."""
    if weight <= max(grid_tolerance(loss), 10 * max(off_grid(loss))):
        return
    message = (
        f"The transform puts a probability of {min(weight, 1):.0e} beyond the grid of the "
        "aggregate loss, where its tails are only approximate; use a smaller loading or cap."
    )
    if weight > 0.01:
        raise InputError(message)
    warn(message)


def check_reach(loss: Distribution, distortion: Distortion) -> None:
    """Warn if the distortion gives weight to probabilities too small to be computed."""
    if isinstance(loss, Mixture) and grid_tolerance(loss):
        lower, upper = off_grid(loss)
        moved = distortion.apply(np.array([lower, 1 - upper]), np.array([1 - lower, upper]))
        check_off_grid(loss, max(moved[0][0], moved[1][1]))
        return
    logs = np.log([SMALLEST, 1.0])
    below, above = distortion.logs(logs, logs[::-1])
    for side, log_weight in ((-1, below[0]), (1, above[1])):
        if log_weight < math.log(1e-12):
            continue
        edge = (loss._isf if side > 0 else loss._ppf)(np.array([SMALLEST]))
        end = loss._support()[side > 0]
        if math.isfinite(end) and abs(end - edge[0]) <= 1e-9 * spread(loss):
            continue
        further = edge + (edge - loss._median()) / 2
        if np.isfinite(edge[0]) and log_tails(loss, further)[side > 0][0] == -np.inf:
            warn_inexact(f"The price of {loss!r}", math.exp(log_weight))
