"""Prices of resampled claims, and the bias-corrected and accelerated interval of Efron (1987)."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from .._kernels import resample
from .._parallel import run_chunks, spans
from .._types import FloatArray
from ..losses import Sample
from ._distortions import Wang
from ._floats import quietly
from ._influence import Observed, prices_of
from ._payoffs import Payoff, paid
from ._tilted_sums import row_sums
from ._transforms import row_probabilities

if TYPE_CHECKING:
    from concurrent.futures import Executor

_TERMS_PER_TASK = 2**22
_TERMS_IN_CACHE = 2**15


def _esscher_rows(x: FloatArray, g: FloatArray, h: FloatArray, drawn: FloatArray) -> FloatArray:
    return row_sums(x[None], g[None], drawn, h)[..., 2]


def _wang_rows(g: FloatArray, tables: list[FloatArray], drawn: FloatArray) -> FloatArray:
    out = np.empty((len(tables), len(drawn)))
    for above, prices in zip(tables, out, strict=True):
        resample.ranked_means(g, drawn, above, prices)
    return out.T


def _reweighted_rows(
    data: Observed, principle: str, h: FloatArray, payoff: Payoff, drawn: FloatArray
) -> FloatArray:
    weights = drawn * row_probabilities(data.loss) if data.counts is None else drawn
    return np.array([prices_of(data.reweighted(row), principle, h, payoff) for row in weights])


def _row_pricer(
    data: Observed, principle: str, h: FloatArray, payoff: Payoff
) -> Callable[[FloatArray], FloatArray]:
    """From rows of resampled counts to rows of prices. It pickles, for an executor."""
    if not isinstance(data.loss, Sample) or data.loss.weights is not None:
        return partial(_reweighted_rows, data, principle, h, payoff)
    x = data.loss.values  # in increasing order
    if principle == "esscher":
        return partial(_esscher_rows, x, paid(payoff, x), h)
    # A resample's distribution function takes only the values k / n, so a table serves them all.
    below = np.arange(x.size + 1) / x.size
    return partial(_wang_rows, paid(payoff, x), [Wang(t).apply(below, below[::-1])[1] for t in h])


@quietly
def _replicates(
    price: Callable[[FloatArray], FloatArray],
    width: int,
    counts: FloatArray | None,
    key: int,
    part: slice,
) -> FloatArray:
    prices = []
    for rows in spans(part.stop - part.start, max(1, _TERMS_IN_CACHE // width)):
        first, drawn = part.start + rows.start, np.empty((rows.stop - rows.start, width))
        if counts is None:
            resample.counts(key, first, drawn)
        else:
            for index, row in enumerate(drawn, first):
                source = np.random.default_rng([key, index])
                row[:] = source.multinomial(int(counts.sum()), counts / counts.sum())
        prices.append(price(drawn))
    return np.concatenate(prices)


def bootstrap_prices(
    data: Observed,
    principle: str,
    h: FloatArray,
    payoff: Payoff,
    resamples: int,
    key: int,
    workers: int | None,
    executor: Executor | None,
) -> FloatArray:
    """A row for each resample, and a column for each h."""
    width = row_probabilities(data.loss).size
    work = partial(_replicates, _row_pricer(data, principle, h, payoff), width, data.counts, key)
    compiled = isinstance(data.loss, Sample) and data.loss.weights is None
    # Each resample has a stream of its own, so the size of a task cannot change the result. An
    # executor's are larger, since each takes a copy of the claims.
    terms = _TERMS_PER_TASK * (1 if executor is None else 16)
    step = min(256 if compiled else 16, max(1, terms // (width * h.size)))
    return np.concatenate(run_chunks(work, spans(resamples, step), workers, executor))


def bca_interval(
    replicates: FloatArray, price: float, acceleration: float, level: float
) -> FloatArray:
    from scipy.special import ndtr, ndtri

    # A resample that differs from the price only by rounding ties with it.
    side = np.where(np.isclose(replicates, price, rtol=1e-13, atol=0), 0.5, replicates < price)
    bias = ndtri(np.clip(side.mean(), 0.5 / side.size, 1 - 0.5 / side.size))
    z = bias + ndtri((1 - level) / 2) * np.array([1, -1])
    return np.asarray(np.quantile(replicates, ndtr(bias + z / np.maximum(1 - acceleration * z, 0))))
