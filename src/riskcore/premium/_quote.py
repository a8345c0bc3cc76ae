"""One table of a loss's prices, by principle and h."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._checks import finite_array
from .._errors import InputError, warn
from .._results import Result
from .._tables import Column, Table
from .._types import FloatArray, Seed
from ..losses import Distribution, Grouped, Layer, LossLike, Sample, as_loss
from ._estimate import METHODS, Options, doubts, error_bars, interval_columns
from ._floats import quietly, unit_of
from ._forms import has_no_mean, priceable, spread
from ._influence import Observed, are_counts, observed, prices_of
from ._payoffs import Payoff, Put, checked_payoff
from ._tilted import rate_towards
from ._wang import partial_sums, wang_series

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike

_USUAL_H = np.array([0.1, 0.25, 0.5])
_CURVE_POINTS = 25


@dataclass(frozen=True, eq=False, repr=False)
class Quote(Result):
    """Prices of one loss: a row for each principle and h.

    Attributes
    ----------
    subject : str
        What was priced.
    mean : float
        Its expected cost.
    principle : tuple of str
    h, price : ndarray
    se, low, high, effective_size : ndarray or None
        As in `Estimate`; None if the loss has no known sampling error.
    level : float
    notes : tuple of str
    """

    subject: str
    mean: float
    principle: tuple[str, ...]
    h: FloatArray
    price: FloatArray
    se: FloatArray | None
    low: FloatArray | None
    high: FloatArray | None
    effective_size: FloatArray | None
    level: float
    notes: tuple[str, ...]
    # For the picture: the loss's standard deviation, and by principle the rows h, price and any
    # polynomials. They are kept, and not the loss, so that the result is small and pickles.
    _deviation: float
    _curves: dict[str, FloatArray]

    _derived = ("risk_premium", "loading")

    @property
    @quietly
    def risk_premium(self) -> FloatArray:
        """The price less the mean."""
        return self.price - self.mean

    @property
    @quietly
    def loading(self) -> FloatArray:
        """The risk premium as a share of the size of the mean."""
        return np.where(self.risk_premium == 0, 0.0, self.risk_premium / abs(self.mean))

    def _tables(self) -> list[Table]:
        columns = [
            Column("Principle", [name.title() for name in self.principle]),
            Column("h", self.h, ".4g"),
            Column("Price", self.price),
            Column("Risk premium", self.risk_premium),
            Column("Loading", self.loading, ",.1%"),
        ]
        bars = [self.se, self.low, self.high, self.effective_size]
        if self.se is not None:
            se, low, high, effective = map(np.asarray, bars)
            columns += interval_columns(se, low, high, effective, self.level)
        mean = f"{self.mean:,.0f}" if 1e4 <= abs(self.mean) < 1e16 else f"{self.mean:,.5g}"
        return [Table(f"Prices of {self.subject}, with mean {mean}", columns, self.notes)]

    def plot(self, ax: Axes | None = None) -> Axes:
        """The price against h for each principle, with the Hermite approximations to Wang's."""
        from ..plot._premium import quote

        return quote(self, ax)


def _deviation(loss: Distribution) -> float:
    """The standard deviation, or failing that some other length on the scale of the loss."""
    if isinstance(loss, Sample):
        unit = unit_of(loss.values)
        return unit * Sample(loss.values / unit, loss.weights).std() or spread(loss)
    deviation = loss.std() if min(tail.index for tail in loss._tails()) > 2 else 0.0
    return deviation if 0 < deviation < math.inf else spread(loss)


def _sampled(loss: Distribution, weighting: str | None) -> Observed | None:
    if isinstance(loss, Grouped):
        known = are_counts(loss.counts)
    else:
        known = isinstance(loss, Sample) and loss.weights is None and loss.values.size > 1
    return observed(loss, weighting) if known or weighting is not None else None


def _curve(loss: Distribution, principle: str, h: FloatArray, payoff: Payoff) -> FloatArray:
    grid = np.linspace(min(h.min(), 0), max(h.max(), 0), _CURVE_POINTS)
    rows = np.array([grid, prices_of(loss, principle, grid, payoff)])
    if principle == "wang" and payoff is None and min(tail.index for tail in loss._tails()) > 1.2:
        return np.vstack([rows, partial_sums(wang_series(loss, 2), grid)[1:]])
    return rows


def _subject(loss: Distribution, payoff: Payoff) -> str:
    name = repr(loss)
    if isinstance(loss, Sample) and loss.weights is None:
        name = f"{loss.values.size:,} losses"
    if isinstance(payoff, Layer):
        limit = "unlimited" if payoff.limit == math.inf else f"{payoff.limit:,.12g}"
        return f"the layer {limit} xs {payoff.attachment:,.12g} on {name}"
    if isinstance(payoff, Put):
        return f"a put at {payoff.strike:,.12g} on {name}"
    return name if payoff is None else f"a payoff on {name}"


@quietly
def quote(
    loss: LossLike,
    *,
    esscher: ArrayLike | None = None,
    wang: ArrayLike | None = None,
    payoff: Payoff = None,
    level: float = 0.95,
    method: str = "delta",
    weighting: str | None = None,
    resamples: int = 2000,
    rng: Seed = None,
    workers: int | None = None,
    executor: Executor | None = None,
) -> Quote:
    """Price a loss by principle and h, with loadings and, for observed claims, error bars.

    Parameters
    ----------
    loss : array-like or distribution
    esscher, wang : float or array-like, optional
        The values of h for each principle. If neither is given, Wang's are 0.1, 0.25 and 0.5, and
        Esscher's are those divided by the standard deviation, which prices a normal loss alike.
    payoff : Layer, Call, Put or function of an array, optional
    level, method, weighting, resamples, rng, workers, executor
        As in `estimate`. A weighted sample gets error bars only if `weighting` is given.

    Examples
    --------
    >>> from riskcore import datasets, premium
    >>> premium.quote(datasets.dental_grouped(), esscher=1e-4, wang=0.25).loading.round(3)
    array([0.071, 0.308])
    """
    original, payoff = as_loss(loss), checked_payoff(payoff)
    source, deviation = priceable(original), _deviation(original)
    data = _sampled(original, weighting)
    options = Options(level, method, resamples, rng, workers, executor).checked()
    given = {"esscher": esscher, "wang": wang}
    tilts = {name: finite_array(h, name).ravel() for name, h in given.items() if h is not None}
    notes = []
    if not tilts:
        usual = _USUAL_H / deviation
        if (usual := usual[usual < rate_towards(source, 1.0)]).size:
            tilts["esscher"] = usual
        else:
            notes.append("The tail is too heavy for an Esscher premium; capped(limit) gives one.")
        tilts["wang"] = _USUAL_H
    if payoff is None:
        mean = math.inf if has_no_mean(original) else original.mean()
    else:
        mean = float(prices_of(source, "wang", np.zeros(1), payoff)[0])
    if math.isinf(mean):
        raise InputError(f"{original!r} has no finite mean to load; cap it, or price a Layer.")
    if data is None:
        price = np.concatenate(
            [prices_of(source, *pair, payoff, workers) for pair in tilts.items()]
        )
        se = low = high = effective = None
    else:
        rows = np.hstack([error_bars(data, *pair, payoff, options) for pair in tilts.items()])
        price, se, low, high, effective = rows[:5]
        notes.append(f"Intervals are by the {METHODS[method]}.")
        for note in doubts(rows[4:], data.size):
            warn(note)
            notes.append(note)
    return Quote(
        subject=_subject(original, payoff),
        mean=mean,
        principle=tuple(name for name, h in tilts.items() for _ in h),
        h=np.concatenate(list(tilts.values())),
        price=price,
        se=se,
        low=low,
        high=high,
        effective_size=effective,
        level=options.level,
        notes=tuple(notes),
        _deviation=deviation,
        _curves={name: _curve(source, name, h, payoff) for name, h in tilts.items()},
    )
