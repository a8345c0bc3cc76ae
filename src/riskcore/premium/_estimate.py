"""A price from observed claims, with how far it can be trusted."""

from __future__ import annotations

from dataclasses import dataclass
from statistics import NormalDist
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._checks import choice, draw_count, finite_array, level_scalar, like
from .._errors import warn
from .._parallel import thread_count
from .._random import stream_key
from .._results import Result
from .._tables import Column, Table
from .._types import FloatArray, Seed
from ..losses import LossLike, as_loss
from ._bootstrap import bca_interval, bootstrap_prices
from ._floats import quietly, unit_of
from ._influence import Observed, observed, prices_of, sensitivity
from ._payoffs import Payoff, checked_payoff
from ._transforms import PRINCIPLES

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from numpy.typing import ArrayLike

FEW_CLAIMS = 30
METHODS = {"delta": "delta method", "bootstrap": "BCa bootstrap"}


class Options(NamedTuple):
    """How error bars are to be found."""

    level: float
    method: str
    resamples: int
    rng: Seed
    workers: int | None
    executor: Executor | None

    def checked(self) -> Options:
        thread_count(self.workers)
        return self._replace(
            level=level_scalar(self.level),
            method=choice(self.method, "method", METHODS),
            resamples=draw_count(self.resamples, "resamples", minimum=20),
        )


def error_bars(
    data: Observed, principle: str, h: FloatArray, payoff: Payoff, options: Options
) -> FloatArray:
    """Rows of the price, its standard error, the interval's ends, and the two effective sizes."""
    price = prices_of(data.loss, principle, h, payoff, options.workers)
    found = [sensitivity(data, principle, tilt, payoff) for tilt in h.tolist()]
    se, acceleration, effective, carrying = np.transpose(found)
    if options.method == "delta":
        reach = -NormalDist().inv_cdf((1 - options.level) / 2) * se
        return np.array([price, se, price - reach, price + reach, effective, carrying])
    count, key = draw_count(options.resamples, "resamples", width=h.size), stream_key(options.rng)
    replicates = bootstrap_prices(
        data, principle, h, payoff, count, key, options.workers, options.executor
    )
    each = zip(replicates.T, price, acceleration, strict=True)
    low, high = np.transpose([bca_interval(*column, options.level) for column in each])
    unit = unit_of(replicates)
    se = unit * (replicates / unit).std(axis=0, ddof=1)
    return np.array([price, se, low, high, effective, carrying])


def few_claims_note(effective: FloatArray, carrying: FloatArray, size: int) -> list[str]:
    fewest = float(np.minimum(effective, carrying).min())
    if fewest >= FEW_CLAIMS:
        return []
    if fewest == 0:
        return ["No claim pays anything, so the price and its error are 0; fit a distribution."]
    return [
        f"A few claims carry the price: in effect {fewest:.1f} of {size:,}. The interval is "
        "likely to be too narrow and too low; use a smaller h, a limit or a fitted distribution."
    ]


def interval_columns(
    se: ArrayLike, low: ArrayLike, high: ArrayLike, effective: ArrayLike, level: float
) -> list[Column]:
    return [
        Column("Std error", np.ravel(se)),
        Column(f"{level * 100:g}% low", np.ravel(low)),
        Column(f"{level * 100:g}% high", np.ravel(high)),
        Column("Effective n", np.ravel(effective), ",.1f"),
    ]


@dataclass(frozen=True, eq=False, repr=False)
class Estimate(Result):
    """A premium with its sampling error. Every figure has the shape of `h`.

    Attributes
    ----------
    h, price, se : float or ndarray
    low, high : float or ndarray
        The confidence interval.
    effective_size : float or ndarray
        1 / sum(q^2) over the claims' risk-adjusted probabilities q.
    carrying_claims : float or ndarray
        The same over the claims' shares of the price.
    principle, method : str
    level : float
    size : int
        The number of claims.
    """

    h: float | FloatArray
    price: float | FloatArray
    se: float | FloatArray
    low: float | FloatArray
    high: float | FloatArray
    effective_size: float | FloatArray
    carrying_claims: float | FloatArray
    principle: str
    method: str
    level: float
    size: int

    def _tables(self) -> list[Table]:
        columns = [Column("h", np.ravel(self.h), "g"), Column("Price", np.ravel(self.price))]
        columns += interval_columns(self.se, self.low, self.high, self.effective_size, self.level)
        title = f"{self.principle.title()} premium of {self.size:,} claims ({METHODS[self.method]})"
        sizes = np.ravel(self.effective_size), np.ravel(self.carrying_claims)
        return [Table(title, columns, few_claims_note(*sizes, self.size))]


@quietly
def estimate(
    loss: LossLike,
    h: ArrayLike,
    *,
    principle: str,
    payoff: Payoff = None,
    level: float = 0.95,
    method: str = "delta",
    weighting: str | None = None,
    resamples: int = 2000,
    rng: Seed = None,
    workers: int | None = None,
    executor: Executor | None = None,
) -> Estimate:
    """The premium of independent claims, with its standard error and a confidence interval.

    It warns when, in effect, fewer than 30 claims carry the price.

    Parameters
    ----------
    loss : array-like, Sample or Grouped
    h : float or array-like
    principle : {"esscher", "wang"}
    payoff : Layer, Call, Put or function of an array, optional
    level : float
        The confidence of the interval.
    method : {"delta", "bootstrap"}
        The delta method's interval is symmetric. The bootstrap's is bias-corrected and
        accelerated, and covers skewed losses better.
    weighting : {"counts", "importance"}
        Required for a weighted sample: is a weight a number of equal claims, or is each row one
        independent draw?
    resamples : int
    rng : int or numpy.random.Generator, optional
    workers : int, optional
    executor : concurrent.futures.Executor, optional
        Where the bootstrap runs. Neither this nor `workers` changes the result.

    Examples
    --------
    >>> from riskcore import datasets, premium
    >>> found = premium.estimate(datasets.dental_grouped(), 0.25, principle="wang")
    >>> round(found.price), round(found.se)
    (462, 33)
    """
    tilts, payoff = finite_array(h, "h").copy(), checked_payoff(payoff)
    principle = choice(principle, "principle", PRINCIPLES)
    options = Options(level, method, resamples, rng, workers, executor).checked()
    data = observed(as_loss(loss), weighting)
    rows = error_bars(data, principle, tilts.reshape(-1), payoff, options)
    for note in few_claims_note(rows[4], rows[5], data.size):
        warn(note)
    h, price, se, low, high, effective, carrying = (like(tilts, row) for row in (tilts, *rows))
    return Estimate(
        h, price, se, low, high, effective, carrying, principle, method, options.level, data.size
    )
