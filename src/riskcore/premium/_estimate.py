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
    """Rows of the price, its standard error, the interval's ends, and the three of `doubts`."""
    price = prices_of(data.loss, principle, h, payoff, options.workers)
    found = [sensitivity(data, principle, tilt, payoff) for tilt in h.tolist()]
    se, acceleration, *signs = np.transpose(found)
    if options.method == "delta":
        reach = -NormalDist().inv_cdf((1 - options.level) / 2) * se
        return np.array([price, se, price - reach, price + reach, *signs])
    count, key = draw_count(options.resamples, "resamples", width=h.size), stream_key(options.rng)
    replicates = bootstrap_prices(
        data, principle, h, payoff, count, key, options.workers, options.executor
    )
    each = zip(replicates.T, price, acceleration, strict=True)
    low, high = np.transpose([bca_interval(*column, options.level) for column in each])
    unit = unit_of(replicates)
    se = unit * (replicates / unit).std(axis=0, ddof=1)
    return np.array([price, se, low, high, *signs])


def doubts(signs: FloatArray, size: int) -> list[str]:
    """Why not to trust the intervals, from the two effective sizes and the tail of the weights."""
    fewest = float(signs[:2].min())
    if fewest == 0:
        return ["No claim pays anything, so the price and its error are 0; fit a distribution."]
    if fewest < FEW_CLAIMS:
        reason = f"A few claims carry the price: in effect {fewest:.1f} of {size:,}."
    elif signs[2].max() > 0.5:
        reason = "The weights exp(h x) look too heavy-tailed to have a variance."
    else:
        return []
    remedy = "use a smaller h, a cap or a fitted distribution"
    return [f"{reason} The interval is likely to be too narrow and too low; {remedy}."]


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
    notes : tuple of str
        Any warning that was given.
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
    notes: tuple[str, ...]

    def _tables(self) -> list[Table]:
        columns = [Column("h", np.ravel(self.h), "g"), Column("Price", np.ravel(self.price))]
        columns += interval_columns(self.se, self.low, self.high, self.effective_size, self.level)
        title = f"{self.principle.title()} premium of {self.size:,} claims ({METHODS[self.method]})"
        return [Table(title, columns, self.notes)]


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

    It warns when, in effect, fewer than 30 claims carry the price, and when the largest claims
    suggest that Esscher's weights have no variance.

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
        accelerated, and covers very skewed losses a little better.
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
    for note in (notes := tuple(doubts(rows[4:], data.size))):
        warn(note)
    h, price, se, low, high, effective, carrying = (like(tilts, row) for row in (tilts, *rows[:6]))
    basis = principle, method, options.level, data.size, notes
    return Estimate(h, price, se, low, high, effective, carrying, *basis)
