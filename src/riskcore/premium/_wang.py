"""The Wang premium, the mean under Phi(Phi^-1(F) - h), and its series in Hermite polynomials."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._checks import finite_array, like, whole_number
from .._errors import InputError
from .._parallel import thread_count
from .._results import Result
from .._tables import Column, Table
from .._types import FloatArray
from ..losses import Distribution, Grouped, LossLike, Sample
from ._batches import along_axis, wang_rows
from ._distorted import Distorted, hermite_coefficients
from ._distortions import Wang
from ._families import gaussian_wang, gaussian_wang_series, is_gaussian
from ._floats import quietly
from ._forms import as_sample, has_no_mean, priceable
from ._grids import GridPrices, has_grids
from ._payoffs import Payoff, checked_payoff, is_piecewise_linear
from ._reach import check_reach
from ._steps import histogram_staircase, sample_staircase

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike

MAX_ORDER = 100


def wang_pricer(
    loss: Distribution, payoff: Payoff = None, workers: int | None = None
) -> Callable[[FloatArray], FloatArray]:
    """The price as a function of an array of h. A sample is sorted once, here."""
    if isinstance(loss, Grouped) and is_piecewise_linear(payoff):
        return histogram_staircase(loss, payoff).prices
    if has_grids(loss):
        return GridPrices(loss, payoff).prices
    if payoff is None and is_gaussian(loss):
        return lambda h: gaussian_wang(loss, h)
    if loss._has_density or (payoff is None and has_no_mean(loss)):
        return lambda h: np.array([Distorted(loss, Wang(t)).price(payoff) for t in h.tolist()])
    staircase = sample_staircase(as_sample(loss), payoff, workers)

    def prices(h: FloatArray) -> FloatArray:
        if not isinstance(loss, Sample):
            for extreme in {float(h.min()), float(h.max())}:
                check_reach(loss, Wang(extreme))
        return staircase.prices(h, workers)

    return prices


@quietly
def wang(
    loss: LossLike,
    h: ArrayLike,
    *,
    payoff: Payoff = None,
    axis: int | None = None,
    workers: int | None = None,
) -> float | FloatArray:
    """Wang premium: the mean loss once F(x) is replaced by Phi(Phi^-1(F(x)) - h).

    Parameters
    ----------
    loss : array-like or distribution
    h : float or array-like
        The market price of risk, of either sign. It has no unit: a normal loss costs its mean
        plus `h` standard deviations.
    payoff : Layer, Call, Put or function of an array, optional
        What is paid for each loss. The weights remain those of the loss itself.
    axis : int, optional
        Price every sample that lies along this axis. With -1, `loss` may also be a list of
        samples of different lengths.
    workers : int, optional
        Threads for a large sample; -1 is every processor. It never changes the result.

    Returns
    -------
    float or ndarray
        In the shape of `h`, after the other axes of `loss` if `axis` is given. An infinite price
        is `inf`, with a warning.

    Examples
    --------
    >>> from riskcore import premium
    >>> premium.wang([2, 4, 6, 0, 0, 3, 2, 0, 5], [0, 1, 2]).round(4)
    array([2.4444, 4.3738, 5.569 ])
    """
    tilts, payoff = finite_array(h, "h"), checked_payoff(payoff)
    thread_count(workers)
    if axis is not None:
        return along_axis(loss, tilts, axis, payoff, workers, wang_rows, wang)
    return like(tilts, wang_pricer(priceable(loss), payoff, workers)(tilts.reshape(-1)))


@quietly
def wang_series(loss: LossLike, order: int) -> FloatArray:
    """Coefficients a_0 to a_order of the Wang premium, which is the sum of a_k h^k / k!.

    a_k = E[F^-1(Phi(Z)) He_k(Z)] for a standard normal Z. So a_0 is the mean, and a_1, the first
    slope of the price, is at most the standard deviation. The natural size of a_k is sqrt(k!)
    standard deviations, and its error is relative to that: a smaller a_k has fewer digits.

    Parameters
    ----------
    loss : array-like or distribution
        With a finite mean.
    order : int
        From 0 to 100.

    Examples
    --------
    >>> from riskcore import datasets, premium
    >>> premium.wang_series(datasets.dental(), 2).round(2)
    array([335.5 , 347.68, 253.82])
    """
    order, source = whole_number(order, "order", maximum=MAX_ORDER), priceable(loss)
    if has_no_mean(source):
        raise InputError(f"{source!r} has no finite mean, so no Wang series; use capped(limit).")
    if isinstance(source, Grouped):
        return histogram_staircase(source, None).series(order)
    if has_grids(source):
        return GridPrices(source).series(order)
    if is_gaussian(source):
        return gaussian_wang_series(source, order)
    if not source._has_density:
        return sample_staircase(as_sample(source), None).series(order)
    mean = Distorted(source, Wang(0.0)).mean()
    return np.append(mean, hermite_coefficients(source, order) if order else [])


def partial_sums(coefficients: FloatArray, h: FloatArray) -> FloatArray:
    """Row k is the polynomial of order k at each h."""
    powers = np.cumprod(h / np.arange(1, coefficients.size)[:, None], axis=0)
    return np.cumsum(coefficients[:, None] * np.vstack([np.ones(h.size), powers]), axis=0)


@dataclass(frozen=True, eq=False, repr=False)
class WangApproximation(Result):
    """The Wang premium beside its polynomial in h.

    Attributes
    ----------
    h, price : ndarray
        The exact premium at each h.
    coefficients : ndarray
        From `wang_series`.
    by_order : ndarray
        Row k is the polynomial of order k at each h.
    """

    h: FloatArray
    price: FloatArray
    coefficients: FloatArray
    by_order: FloatArray

    _derived = ("approximation", "error")

    @property
    def approximation(self) -> FloatArray:
        """The polynomial of the highest order."""
        return np.asarray(self.by_order[-1])

    @property
    @quietly
    def error(self) -> FloatArray:
        """The approximation less the exact premium."""
        return self.approximation - self.price

    def _tables(self) -> list[Table]:
        columns = [Column("h", self.h, "g"), Column("Price", self.price)]
        columns += [Column("Polynomial", self.approximation), Column("Error", self.error, ".3g")]
        return [Table(f"Wang premium and its series to order {len(self.by_order) - 1}", columns)]

    def plot(self, ax: Axes | None = None) -> Axes:
        """The price against h, with the polynomials of the first orders and of the last."""
        from ..plot._premium import wang_approximation

        return wang_approximation(self, ax)


@quietly
def wang_approximation(loss: LossLike, h: ArrayLike, order: int) -> WangApproximation:
    """The polynomial that approximates the Wang premium, and its error at each h.

    Parameters
    ----------
    loss : array-like or distribution
    h : float or array-like
    order : int
        From 0 to 100.

    Examples
    --------
    >>> from riskcore import datasets, premium
    >>> premium.wang_approximation(datasets.dental(), [0.1, 0.5], 2).error.round(3)
    array([0.004, 1.39 ])
    """
    tilts, source = finite_array(h, "h").flatten(), priceable(loss)
    series = wang_series(source, order)
    return WangApproximation(tilts, wang_pricer(source)(tilts), series, partial_sums(series, tilts))
