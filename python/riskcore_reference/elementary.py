"""What the kernels' vector functions and range scan compute."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import special

Array = NDArray[np.float64]

FUNCTIONS: dict[str, Callable[[Array], Array]] = {
    "exp": np.exp,
    "exp_flushed": lambda x: np.where(x < -708, 0.0, np.exp(x)),
    "expm1": np.expm1,
    "log": np.log,
    "log_positive": np.log,
    "log1p": np.log1p,
    "sin_turn": lambda t: np.sin(2 * np.pi * (t - np.rint(t))),
    "cos_turn": lambda t: np.cos(2 * np.pi * (t - np.rint(t))),
    "normal_pdf": lambda z: np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi),
    "normal_cdf": special.ndtr,
    "normal_quantile": special.ndtri,
}


def extremes(x: Array) -> tuple[float, float]:
    """The least and the greatest value; both NaN unless every value is finite."""
    if not np.isfinite(x).all():
        return np.nan, np.nan
    return float(x.min(initial=np.inf)), float(x.max(initial=-np.inf))
