"""The classical premium principles, and any distortion, to set beside Esscher and Wang."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import finite_array, like, require
from .._errors import InputError
from .._types import FloatArray
from ..losses import LossLike, as_loss
from ._distorted import distorted_price
from ._distortions import Power, Supplied
from ._esscher import cgf_values
from ._floats import quietly
from ._forms import priceable, spread
from ._payoffs import Payoff, checked_payoff
from ._quadrature import TOLERANCE, warn_inexact

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


@quietly
def _loaded(loss: LossLike, loading: ArrayLike, risk: str) -> float | FloatArray:
    loadings, source = finite_array(loading, "loading"), as_loss(loss)
    mean = source.mean()
    if math.isinf(mean):
        if (loadings < 0).any():
            raise InputError(
                f"loading must not be negative, as the mean of {source!r} is infinite."
            )
        return like(loadings, np.full(loadings.size, mean))
    measure = getattr(source, risk)() if loadings.any() else 0.0
    return like(loadings, mean + np.where(loadings == 0, 0.0, loadings * measure))


def expected_value(loss: LossLike, loading: ArrayLike) -> float | FloatArray:
    """The expected-value principle: (1 + loading) times the mean.

    Parameters
    ----------
    loss : array-like or distribution
    loading : float or array-like

    Examples
    --------
    >>> from riskcore import premium
    >>> premium.expected_value([0, 200], 0.25)
    125.0
    """
    return _loaded(loss, loading, "mean")


def variance(loss: LossLike, loading: ArrayLike) -> float | FloatArray:
    """The variance principle: the mean plus `loading` variances. A sample's has divisor n.

    Parameters
    ----------
    loss : array-like or distribution
    loading : float or array-like
        In units of 1 / money.

    Examples
    --------
    >>> from riskcore import premium
    >>> premium.variance([0, 200], 0.001)
    110.0
    """
    return _loaded(loss, loading, "var")


def standard_deviation(loss: LossLike, loading: ArrayLike) -> float | FloatArray:
    """The standard-deviation principle: the mean plus `loading` standard deviations.

    Parameters
    ----------
    loss : array-like or distribution
    loading : float or array-like

    Examples
    --------
    >>> from riskcore import premium
    >>> premium.standard_deviation([0, 200], 0.5)
    150.0
    """
    return _loaded(loss, loading, "std")


@quietly
def exponential(loss: LossLike, h: ArrayLike) -> float | FloatArray:
    """The exponential principle K(h) / h: the indifference price under exponential utility.

    Parameters
    ----------
    loss : array-like or distribution
    h : float or array-like
        Risk aversion, in units of 1 / money. The price is `inf` where K is.

    Examples
    --------
    >>> from riskcore import premium
    >>> round(premium.exponential([0, 200], 0.01), 2)
    143.38
    """
    tilts, source = finite_array(h, "h"), priceable(loss)
    flat = tilts.reshape(-1)
    prices = cgf_values(source, flat) / flat
    # K itself can overflow, or underflow, where K / h does not.
    low, high = source._support()
    ends = np.where(flat > 0, high, low)
    prices = np.where(np.isinf(prices) & np.isfinite(ends), ends, prices)
    tiny = (flat == 0) | ((np.abs(prices * flat) < 1e-290) & (np.abs(flat) < 1e-200))
    if tiny.any():
        prices[tiny] = source.mean()
    return like(tilts, prices)


@quietly
def proportional_hazard(
    loss: LossLike, rho: ArrayLike, *, payoff: Payoff = None
) -> float | FloatArray:
    """The proportional-hazard premium: the mean once S(x) is replaced by S(x)^(1 / rho).

    Parameters
    ----------
    loss : array-like or distribution
    rho : float or array-like
        Positive. 1 gives the mean, and more than 1 a positive loading.
    payoff : Layer, Call, Put or function of an array, optional

    Examples
    --------
    >>> from riskcore import premium
    >>> premium.proportional_hazard([0, 0, 0, 200], 2)
    100.0
    """
    indices, source, payoff = finite_array(rho, "rho"), priceable(loss), checked_payoff(payoff)
    require(indices > 1e-300, indices, "rho", "it must be positive")
    prices = [distorted_price(source, Power(1 / r), payoff) for r in indices.ravel().tolist()]
    return like(indices, np.array(prices))


@quietly
def distortion(loss: LossLike, g: Callable[[FloatArray], Any], *, payoff: Payoff = None) -> float:
    """The mean loss once the survival function S(x) is replaced by g(S(x)).

    Parameters
    ----------
    loss : array-like or distribution
    g : function of an array of probabilities
        Never decreasing, with g(0) = 0 and g(1) = 1. A concave g gives a coherent price. Very
        near 0 and 1, where floats give out, g is continued as a power; it warns if that matters.
    payoff : Layer, Call, Put or function of an array, optional

    Examples
    --------
    >>> from riskcore import premium
    >>> premium.distortion([0, 200], lambda s: 1 - (1 - s) ** 2)
    150.0
    """
    source, payoff = priceable(loss), checked_payoff(payoff)
    price = distorted_price(source, Supplied(g), payoff)
    if source._has_density and math.isfinite(price):
        # If it matters where g is taken over by a power, then g is not that power.
        change = abs(distorted_price(source, Supplied(g, margin=16.0), payoff) - price)
        if change > TOLERANCE * max(abs(price), spread(source) if payoff is None else 0.0):
            warn_inexact(f"The price of {source!r} under g", change / abs(price or change))
    return price
