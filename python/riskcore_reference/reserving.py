"""The generalised Mack model and the over-dispersed Poisson bootstrap, one triangle at a time.

C[i, l] is origin i's cumulative amount at age l, NaN if unobserved. Link l runs from age l to
l + 1, and the last link is the tail.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .streams import Stream

Array = NDArray[np.float64]
DRAWS_PER_BLOCK = 128


class Fit(NamedTuple):
    f: Array
    v: Array
    var_f: Array
    alpha: float
    latest: NDArray[np.int64]  # each origin's latest age, or -1
    C: Array  # completed, with one more column for the ultimate


class Error(NamedTuple):
    value: float
    process: float  # variances
    parameter: float

    @property
    def se(self) -> float:
        return float(np.sqrt(self.process + self.parameter))


def product(*terms: float) -> float:
    """Zero if any term is, even beside an unknown one."""
    return 0.0 if 0 in terms else float(math.prod(terms))


def link(x: Array, y: Array, w: Array, alpha: float) -> tuple[float, float, float]:
    """f, v and Var(f) / v, from the links x -> y with weights w."""
    live = x != 0
    # f = sum(a y) / sum(a x). The classical factor also counts the links that start from zero.
    a = w if alpha == 1 else w * x / np.where(live, abs(x), 1) ** alpha
    if abs(a @ x) <= 1e-15 * live.sum() * (abs(a) @ abs(x)):
        return np.nan, np.nan, np.nan
    f = float((a @ y) / (a @ x))
    variance = abs(x[live]) ** alpha / w[live]
    misfit = np.sum((y - f * x)[live] ** 2 / variance)
    if misfit < 1e-30 * np.sum(y[live] ** 2 / variance):
        misfit = 0.0
    v = misfit / (live.sum() - 1) if live.sum() > 1 else np.nan
    return f, v, (a[live] ** 2 @ variance) / (a @ x) ** 2


def filled(v: Array, ages: NDArray[np.intp], rule: str | float) -> Array:
    """The variances `v` of the links at `ages`, with the missing ones extrapolated."""
    v, missing = v.copy(), np.isnan(v)
    if rule == "mack":
        for k in np.flatnonzero(missing):
            earlier = list(v[:k][~np.isnan(v[:k])][-2:])
            if len(earlier) == 2 and earlier[0] > 0:
                earlier.append(earlier[1] ** 2 / earlier[0])
            v[k] = min(earlier, default=np.nan)
    elif rule != "log-linear":
        v[missing] = float(rule) ** 2
    elif (v > 0).sum() > 1:
        line = np.polyfit(ages[v > 0], np.log(v[v > 0]), 1)
        v[missing] = np.exp(np.polyval(line, ages[missing]))
    elif (v == 0).any() and not (v > 0).any():
        v[missing] = 0.0
    return v


def mack(
    C: Array,
    alpha: float = 1.0,
    last_sigma: str | float = "mack",
    weights: Array | None = None,
    tail: tuple[float, float, float] = (1.0, 0.0, 0.0),
    selected: Array | None = None,
) -> Fit:
    """`tail` is the factor, its standard error and its sigma; `selected` is NaN to estimate."""
    origins, n = C.shape
    latest = np.array([max(np.flatnonzero(~np.isnan(row)), default=-1) for row in C])
    f, v, leverage = np.ones(n), np.zeros(n), np.zeros(n)
    developing = np.zeros(n, dtype=bool)
    for k in range(latest.max()):
        w = np.ones(origins) if weights is None else weights[:, k]
        used = ~np.isnan(C[:, k] + C[:, k + 1]) & (w > 0)
        developing[k] = C[used, k : k + 2].any() or not used.any()
        if developing[k]:
            f[k], v[k], leverage[k] = link(C[used, k], C[used, k + 1], w[used], alpha)
    if selected is not None:
        chosen = np.append(~np.isnan(selected), False)
        f[chosen] = selected[chosen[:-1]]
        v[chosen & ~developing] = leverage[chosen & ~developing] = np.nan
        developing |= chosen
    v[developing] = filled(v[developing], np.flatnonzero(developing), last_sigma)
    var_f = v * leverage
    f[-1], var_f[-1], v[-1] = tail[0], tail[1] ** 2, tail[2] ** 2
    full = np.column_stack([C, np.full(origins, np.nan)])
    for i in np.flatnonzero(latest >= 0):
        for k in range(latest[i], n):
            full[i, k + 1] = product(full[i, k], f[k])
    return Fit(f, v, var_f, alpha, latest, full)


def payments(fit: Fit, shares: Array) -> Error:
    """The sum over future links of shares[i, l] (C[i, l + 1] - C[i, l])."""
    f, v, var_f, alpha, latest, C = fit
    n = len(f)
    value, process, slope = 0.0, 0.0, np.zeros(n)
    for i in np.flatnonzero((latest >= 0) & shares.any(axis=1)):
        for k in range(latest[i], n):
            value += product(shares[i, k], C[i, k], f[k] - 1)
            # What the sum gains for each unit that C[i, k + 1] gains.
            worth, growth = shares[i, k], 1.0
            for m in range(k + 1, n):
                worth += product(shares[i, m], growth, f[m] - 1)
                growth = product(growth, f[m])
            size = abs(C[i, k]) ** alpha if C[i, k] != 0 or alpha == 0 else 0.0
            process += product(v[k], size, worth**2)
            slope[k] += product(C[i, k], worth)
    return Error(value, process, sum(product(var_f[k], slope[k] ** 2) for k in range(n)))


def reserves(fit: Fit) -> tuple[list[Error], Error]:
    """By origin, and in total. An origin with no observation gives NaN."""
    rows = np.eye(len(fit.latest))[:, :, None] * np.ones(len(fit.f))
    unknown = Error(np.nan, np.nan, np.nan)
    by_origin = [payments(fit, rows[i]) if k >= 0 else unknown for i, k in enumerate(fit.latest)]
    return by_origin, payments(fit, rows.sum(axis=0)) if fit.latest.max() >= 0 else unknown


def window_mse(fit: Fit, start: NDArray[np.int64], stop: NDArray[np.int64]) -> float:
    """Saito's double sum for sum(C[i, stop[i]] - C[i, start[i]]), as printed; C must be > 0."""
    f, v, var_f, alpha, latest, C = fit
    origins, n = len(C), len(f)
    phi, mse = np.zeros((origins, n)), 0.0
    for i in range(origins):
        phi[i, latest[i] : start[i]] = C[i, stop[i]] - C[i, start[i]]
        phi[i, start[i] : stop[i]] = C[i, stop[i]]
    B = var_f / f**2
    for i in range(origins):
        future = slice(latest[i], n)
        A = (v / f**2 / C[i, :n] ** (2 - alpha) + B)[future]
        mse += float(phi[i, future] ** 2 @ A)
        mse += 2 * sum(float(phi[i] * other @ B) for other in phi[i + 1 :])
    return mse


def poisson_fit(C: Array) -> tuple[Array, Array, float]:
    """The fitted past payments, the residuals scaled for resampling, and the dispersion."""
    fit = mack(C)
    f, fitted = np.where(abs(fit.f - 1) < 1e-14, 1, fit.f), np.full(C.shape, np.nan)
    for i, last in enumerate(fit.latest):
        fitted[i, : last + 1] = [C[i, last] / np.prod(f[k:last]) for k in range(last + 1)]
    mean = np.diff(fitted, prepend=0)
    live = np.nan_to_num(mean) != 0
    residuals = (np.diff(C, prepend=0) - mean)[live] / np.sqrt(abs(mean[live]))
    freedom = live.sum() - (live.any(axis=0).sum() + live.any(axis=1).sum() - 1)
    return mean, residuals * np.sqrt(live.sum() / freedom), float(residuals @ residuals / freedom)


def bootstrap(C: Array, size: int, key: int) -> Array:
    """Reserves by (draw, origin), from the same random numbers as the kernel."""
    mean, pool, dispersion = poisson_fit(C)
    past, width = ~np.isnan(mean), DRAWS_PER_BLOCK
    blocks = []
    for block in range(-(-size // width)):
        stream = Stream(key, block)
        picks = (stream.uniform(int(past.sum()) * width) * len(pool)).astype(int)
        paid = np.zeros((width, *C.shape))
        paid[:, past] = mean[past] + np.sqrt(abs(mean[past])) * pool[picks].reshape(-1, width).T
        pseudo = paid.cumsum(axis=-1)
        starts = (pseudo[..., :-1] * past[:, 1:]).sum(axis=1)
        growth = paid[..., 1:].sum(axis=1) / np.where(starts == 0, np.inf, starts)
        draws = np.zeros((width, len(C)))
        for i in np.flatnonzero(~past[:, -1]):
            ahead = growth[:, past[i].sum() - 1 :]
            opening = np.column_stack([np.ones(width), np.cumprod(1 + ahead, axis=1)[:, :-1]])
            expected = pseudo[:, i, -1:] * opening * ahead
            up, down = np.maximum(expected, 0).sum(axis=1), np.maximum(-expected, 0).sum(axis=1)
            if dispersion > 0:
                up = dispersion * stream.gamma(up / dispersion)
                down[down > 0] = dispersion * stream.gamma(down[down > 0] / dispersion)
            draws[:, i] = up - down
        blocks.append(draws)
    return np.concatenate(blocks)[:size]
