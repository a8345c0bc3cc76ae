"""The Esscher premium K'(h) = E[X exp(h X)] / E[exp(h X)], and the functions M and K = log M."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from .._checks import finite_array, like, real_array, whole_number
from .._parallel import thread_count
from .._types import FloatArray
from ..losses import Distribution, LossLike, Sample
from ._batches import along_axis, esscher_rows
from ._floats import quietly
from ._forms import priceable, scaled_weights
from ._payoffs import Payoff, checked_payoff, paid
from ._streaming import dask_prices, is_dask_array
from ._tilted import cgf_at, cgf_derivatives, tilted_price
from ._tilted_sums import sample_cgf, sample_sums

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


def esscher_prices(
    loss: Distribution, h: FloatArray, payoff: Payoff = None, workers: int | None = None
) -> FloatArray:
    if not isinstance(loss, Sample):
        return np.array([tilted_price(loss, tilt, payoff) for tilt in h.tolist()])
    amounts = None if payoff is None else paid(payoff, loss.values)
    return sample_sums(loss.values, amounts, scaled_weights(loss), h, workers).mean


@quietly
def esscher(
    loss: LossLike,
    h: ArrayLike,
    *,
    payoff: Payoff = None,
    axis: int | None = None,
    workers: int | None = None,
) -> float | FloatArray:
    """Esscher premium: the mean loss once each outcome x is reweighted by exp(h x).

    Parameters
    ----------
    loss : array-like, distribution or Dask array
    h : float or array-like
        Risk aversion, of either sign, in units of 1 / money.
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
        In the shape of `h`, after the other axes of `loss` if `axis` is given.

    Raises
    ------
    InputError
        If the premium does not exist, as for a lognormal loss and any positive `h`.

    Examples
    --------
    >>> from riskcore import datasets, premium
    >>> round(premium.esscher(datasets.dental(), 0.001), 2)
    603.31
    """
    tilts, payoff = finite_array(h, "h"), checked_payoff(payoff)
    flat = tilts.reshape(-1)
    thread_count(workers)
    if axis is not None:
        return along_axis(loss, tilts, axis, payoff, workers, esscher_rows, esscher)
    if is_dask_array(loss):
        return like(tilts, dask_prices(loss, flat, payoff))
    if payoff is None and hasattr(loss, "__array__") and not hasattr(loss, "_as_loss"):
        # The sums themselves reveal a NaN or an infinity, which saves a pass over the data.
        x = real_array(loss, "loss", ndim=1)
        return like(tilts, sample_sums(x, None, None, flat, workers).mean)
    return like(tilts, esscher_prices(priceable(loss), flat, payoff, workers))


def cgf_values(loss: Distribution, h: FloatArray) -> FloatArray:
    if not isinstance(loss, Sample):
        return np.array([cgf_at(loss, tilt) for tilt in h.tolist()])
    weights = scaled_weights(loss)
    return sample_cgf(loss.values, weights, h, sample_sums(loss.values, None, weights, h))


@quietly
def cgf(loss: LossLike, h: ArrayLike, *, derivative: int = 0) -> float | FloatArray:
    """Cumulant generating function K(h) = log E[exp(h X)], or one of its derivatives.

    Parameters
    ----------
    loss : array-like or distribution
    h : float or array-like
    derivative : int
        From 0 to 4. The first is the Esscher premium, the second the variance of the
        transformed loss. Where K is `inf` its derivatives raise InputError.

    Examples
    --------
    >>> from riskcore import datasets, premium
    >>> round(premium.cgf(datasets.dental(), 0.001), 4)
    0.4544
    """
    tilts, order = finite_array(h, "h"), whole_number(derivative, "derivative", maximum=4)
    source, flat = priceable(loss), tilts.reshape(-1)
    if order < 2:
        return like(tilts, (esscher_prices if order else cgf_values)(source, flat))
    return like(tilts, np.array([cgf_derivatives(source, t, order)[-1] for t in flat.tolist()]))


@quietly
def mgf(loss: LossLike, h: ArrayLike, *, derivative: int = 0) -> float | FloatArray:
    """Moment generating function M(h) = E[exp(h X)], or its derivative E[X^k exp(h X)].

    It overflows to `inf` long before `cgf` does. Where K is `inf` the derivatives raise InputError.

    Parameters
    ----------
    loss : array-like or distribution
    h : float or array-like
    derivative : int
        From 0 to 4.

    Examples
    --------
    >>> from riskcore import datasets, premium
    >>> round(premium.mgf(datasets.dental_grouped(), 0.001), 3)
    1.785
    """
    tilts, order = finite_array(h, "h"), whole_number(derivative, "derivative", maximum=4)
    source, flat = priceable(loss), tilts.reshape(-1)
    moments = [np.ones(flat.size)]
    if order:
        cumulants = np.transpose([cgf_derivatives(source, tilt, order) for tilt in flat.tolist()])
        for n in range(order):
            terms = [math.comb(n, k) * cumulants[k] * moments[n - k] for k in range(n + 1)]
            moments.append(np.sum(terms, axis=0))
    size = np.exp(cgf_values(source, flat) + np.log(np.abs(moments[-1])))
    return like(tilts, np.copysign(size, moments[-1]))
