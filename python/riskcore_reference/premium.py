"""Esscher and Wang premiums of samples and histograms, as the formulas state them."""

from __future__ import annotations

import numpy as np
from numpy.polynomial import hermite_e, legendre
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from .streams import BLOCK, Stream

Array = NDArray[np.float64]


def probabilities(x: Array, w: Array | None = None) -> Array:
    p = np.ones(len(x)) if w is None else w / w.max()
    return np.asarray(p / p.sum())


def tilts(x: Array, h: float, w: Array | None = None) -> tuple[float, Array]:
    """The value m that h favours most, and p exp(h (x - m))."""
    p = probabilities(x, w)
    m = x[p > 0].max() if h > 0 else x[p > 0].min()
    with np.errstate(all="ignore"):
        return m, np.where(p > 0, p * np.exp(2 * (h * (x / 2 - m / 2))), 0.0)


def esscher(x: Array, h: float, w: Array | None = None, g: Array | None = None) -> float:
    """sum g exp(h x) / sum exp(h x), where the payoff g is x by default."""
    e = tilts(x, h, w)[1]
    return float(np.sum(e / e.sum() * (x if g is None else g)))


def cgf(x: Array, h: float, w: Array | None = None) -> float:
    """K(h) = log mean exp(h x)."""
    if abs(h) * float(np.abs(x).max()) < 1:
        return float(np.log1p(np.sum(probabilities(x, w) * np.expm1(h * x))))
    m, e = tilts(x, h, w)
    return float(h) * float(m) + float(np.log(e.sum()))


def cumulants(x: Array, h: float, w: Array | None = None) -> Array:
    """The first four derivatives of K."""
    e, mean = tilts(x, h, w)[1], esscher(x, h, w)
    m2, m3, m4 = (np.sum(e * (x - mean) ** k) / e.sum() for k in (2, 3, 4))
    return np.array([mean, m2, m3, m4 - 3 * m2**2])


def histogram_points(edges: Array, counts: Array, cells: int = 64) -> tuple[Array, Array]:
    """A histogram as weighted Gauss nodes: exact for exp(h x) while |h| width < 10 cells."""
    nodes, weights = legendre.leggauss(20)
    t = ((np.arange(cells)[:, None] + (nodes + 1) / 2) / cells).ravel()
    x = edges[:-1, None] + np.diff(edges)[:, None] * t
    return x.ravel(), np.outer(counts, np.tile(weights, cells)).ravel()


def scores(p: Array) -> Array:
    """z = Phi^-1(q) at the cumulative probabilities q from 0 to 1, each from its nearer end."""
    sums = np.append(0, np.cumsum(p)), np.append(np.cumsum(p[::-1])[::-1], 0)
    below, above = sums[0] / sums[0][-1], sums[1] / sums[1][0]
    return np.asarray(np.where(below < above, ndtri(below), -ndtri(above)))


def steps(x: Array, w: Array | None = None) -> tuple[NDArray[np.intp], Array]:
    """The order that sorts x, and the scores between its sorted values."""
    order = np.argsort(x, kind="stable")
    return order, scores(np.ones(len(x)) if w is None else w[order] / w.max())


def wang(x: Array, h: float, w: Array | None = None, g: Array | None = None) -> float:
    """sum g_i [Phi(z_i - h) - Phi(z_(i-1) - h)], over the sorted values."""
    order, z = steps(x, w)
    q = np.where(z[1:] < h, np.diff(ndtr(z - h)), -np.diff(ndtr(h - z)))
    return float(np.sum(q * (x if g is None else g)[order]))


def wang_series(x: Array, order: int, w: Array | None = None) -> Array:
    """a_0 is the mean, and a_k = sum (x_(i+1) - x_i) He_(k-1)(z_i) phi(z_i)."""
    rank, z = steps(x, w)
    z = np.clip(z[1:-1], -40, 40)
    terms = np.diff(x[rank]) * np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
    higher = terms @ hermite_e.hermevander(z, order)[:, :order] if len(z) else np.zeros(order)
    return np.append(np.sum(probabilities(x, w) * x), higher)


def wang_histogram(edges: Array, counts: Array, h: float) -> float:
    """The integral of F^-1(Phi(z)) phi(z - h), bin by bin."""
    z, p = np.clip(scores(counts), h - 12, h + 12), counts / counts.sum()
    total = 0.0
    for j in np.flatnonzero(np.diff(z) > 0):
        t, weights = histogram_points(z[j : j + 2], np.array([(z[j + 1] - z[j]) / 128]))
        x = edges[j] + (edges[j + 1] - edges[j]) * (ndtr(t) - p[:j].sum()) / p[j]
        total += np.sum(weights * x * np.exp(-((t - h) ** 2) / 2)) / np.sqrt(2 * np.pi)
    return float(total)


def resample(n: int, key: int, index: int) -> NDArray[np.intp]:
    """The n positions that bootstrap resample number `index` draws."""
    stream = Stream(key, index)
    u = np.concatenate([stream.uniform(min(BLOCK, n - start)) for start in range(0, n, BLOCK)])
    return np.minimum((u * n).astype(np.intp), n - 1)


def bootstrap(x: Array, h: float, principle: str, resamples: int, key: int) -> Array:
    """The premium of each resample of the sorted claims."""
    price, ordered = {"esscher": esscher, "wang": wang}[principle], np.sort(x)
    return np.array([price(ordered[resample(len(x), key, r)], h) for r in range(resamples)])
