"""Esscher and Wang prices of large samples, against NumPy, SciPy and the aggregate package."""

from __future__ import annotations

import numpy as np
from harness import Case, Rival
from scipy.special import ndtr, ndtri

from riskcore import premium


def claims(size: int) -> np.ndarray:
    return np.random.default_rng(1).lognormal(8.0, 1.0, size)


def numpy_esscher(x: np.ndarray, tilts: np.ndarray) -> np.ndarray:
    """For positive h. The maximum is found once, and one buffer serves every step."""
    below_peak = x - x.max()
    e = below_peak if tilts.size == 1 else np.empty_like(x)
    prices = np.empty(tilts.size)
    for k, h in enumerate(tilts):
        np.exp(np.multiply(below_peak, h, out=e), out=e)
        prices[k] = e @ x / e.sum()
    return prices


def numpy_one_liner(x: np.ndarray, h: float) -> float:
    e = np.exp(h * (x - x.max()))
    return e @ x / e.sum()


def scipy_wang(x: np.ndarray, tilts: np.ndarray) -> np.ndarray:
    """Sorted once and summed by parts; by symmetry, only half the normal scores are computed."""
    ordered, n = np.sort(x), x.size
    half = ndtri(np.arange(1, n // 2 + 1) / n)
    z = np.concatenate([half, -half[: (n - 1) // 2][::-1]])
    gaps, share = np.diff(ordered), np.empty(n - 1)
    return ordered[0] + np.array([gaps @ ndtr(np.subtract(h, z, out=share), share) for h in tilts])


def aggregate_wang(x: np.ndarray, h: float) -> float:
    from aggregate import Distortion

    ordered = np.sort(x)
    return ordered[0] + np.diff(ordered) @ Distortion("wang", h).g(
        np.arange(x.size - 1, 0, -1) / x.size
    )


def esscher_one(scale: int) -> Case:
    x, h = claims(10**7 * scale), 1e-5
    rivals = {
        "NumPy, one line": Rival(lambda: numpy_one_liner(x, h), reach=5),
        "NumPy, in place": Rival(lambda: numpy_esscher(x, np.array([h]))[0], reach=5),
    }
    return Case(
        f"Esscher, {x.size:,} values, one h",
        lambda workers: premium.esscher(x, h, workers=workers),
        rivals,
        threaded=True,
    )


def esscher_many(scale: int) -> Case:
    x, h = claims(10**6 * scale), np.linspace(1e-7, 5e-5, 256)
    return Case(
        f"Esscher, {x.size:,} values, {h.size} h",
        lambda workers: premium.esscher(x, h, workers=workers),
        {"NumPy, in place": Rival(lambda: numpy_esscher(x, h), reach=20)},
        threaded=True,
    )


def wang_one(scale: int) -> Case:
    x, h = claims(10**6 * scale), 0.25
    rivals = {
        "NumPy and SciPy": Rival(lambda: scipy_wang(x, np.array([h]))[0], reach=2),
        "aggregate": Rival(lambda: aggregate_wang(x, h), reach=2),
    }
    return Case(
        f"Wang, {x.size:,} values, one h",
        lambda workers: premium.wang(x, h, workers=workers),
        rivals,
        threaded=True,
    )


def wang_many(scale: int) -> Case:
    x, h = claims(10**6 * scale), np.linspace(0.0, 1.0, 32)
    return Case(
        f"Wang, {x.size:,} values, {h.size} h",
        lambda workers: premium.wang(x, h, workers=workers),
        {"NumPy and SciPy, one sort": Rival(lambda: scipy_wang(x, h), reach=6)},
        threaded=True,
    )


CASES = [esscher_one, esscher_many, wang_one, wang_many]
