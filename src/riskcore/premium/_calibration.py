"""Choose h from a known price, or from the absence of arbitrage."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from .._checks import choice, finite_array, finite_scalar, like, position
from .._errors import InputError
from .._types import FloatArray
from ..losses import Distribution, LossLike
from ._esscher import cgf_values, esscher_prices
from ._floats import quietly
from ._forms import has_no_mean, priceable, spread
from ._payoffs import Payoff, checked_payoff, is_piecewise_linear, paid
from ._tilted import rate_towards
from ._transforms import PRINCIPLES
from ._wang import wang_pricer

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

Curve = Callable[[float], float]


def _towards(start: float, step: float, bound: float) -> Iterator[float]:
    """Doubling steps that, short of a finite bound, halve what is left of the way."""
    h = start
    while True:
        further = h + step if abs(step) < abs(bound - h) / 2 else h + (bound - h) / 2
        if not abs(further) < 1e300 or abs(bound - further) <= 1e-13 * abs(further):
            return
        h, step = further, 2 * step
        yield h


def _root(excess: Curve, start: float, step: float, bounds: tuple[float, float]) -> float | None:
    """Where an increasing function crosses zero, to the precision of h itself."""
    from scipy.optimize import brentq

    near = excess(start)
    if near == 0:
        return start
    for h in _towards(start, -math.copysign(step, near), bounds[near < 0]):
        if np.sign(excess(h)) != np.sign(near):
            return float(brentq(excess, start, h, xtol=1e-17 * step, rtol=1e-15, maxiter=500))
        start = h
    return None


def _tilt_bounds(loss: Distribution) -> tuple[float, float]:
    return -rate_towards(loss, -1.0), rate_towards(loss, 1.0)


def _payoff_ends(loss: Distribution, payoff: Payoff) -> list[float]:
    """What is paid at the least and the greatest loss: the limits of the price as h grows."""
    support = np.array(loss._support())
    if payoff is None:
        return list(support.tolist())
    ends = np.asarray(payoff(support.copy()), dtype=float)
    if not is_piecewise_linear(payoff):
        inner = paid(payoff, loss._ppf(np.linspace(0.001, 0.999, 999)))
        # At an infinite loss a formula may give NaN, and then sets no limit.
        ends = np.where(np.isnan(ends), np.copysign(np.inf, inner[[0, -1]] - inner[[-1, 0]]), ends)
        steps, rounding = np.diff([ends[0], *inner, ends[1]]), 1e-12 * np.abs(inner).max()
        if (steps > rounding).any() and (steps < -rounding).any():
            raise InputError("payoff both rises and falls with the loss, so several h may fit.")
    return list(ends.tolist())


@quietly
def implied_h(
    loss: LossLike, price: ArrayLike, *, principle: str, payoff: Payoff = None
) -> float | FloatArray:
    """The h at which a principle gives a known price.

    Parameters
    ----------
    loss : array-like or distribution
    price : float or array-like
    principle : {"esscher", "wang"}
    payoff : Layer, Call, Put or function of an array, optional
        It must rise with the loss, or fall with it, so that only one h fits.

    Raises
    ------
    InputError
        If no h gives that price. The message states the range that can be attained.

    Examples
    --------
    >>> from riskcore import datasets, premium
    >>> round(premium.implied_h(datasets.dental(), 400, principle="wang"), 4)
    0.1745
    """
    targets, source = finite_array(price, "price"), priceable(loss)
    payoff, bounds, step = checked_payoff(payoff), (-math.inf, math.inf), 0.5
    if choice(principle, "principle", PRINCIPLES) == "wang":
        prices = wang_pricer(source, payoff)
    else:
        bounds, step = _tilt_bounds(source), 0.25 / spread(source)

        def prices(h: FloatArray) -> FloatArray:
            return esscher_prices(source, h, payoff)

    def curve(h: float) -> float:
        return float(prices(np.array([h]))[0])

    ends = _payoff_ends(source, payoff)
    rising = math.copysign(1.0, ends[1] - ends[0])
    # Without a mean there is no price at zero to start from, but there may be one to either side.
    start = 0.0
    if payoff is None and has_no_mean(source):
        start = -min(step, -bounds[0] / 2) if bounds[0] else min(step, bounds[1] / 2)
        if principle == "wang" or not start:
            raise InputError(f"{source!r} has no finite mean; use capped(limit), or price a Layer.")
    elif not math.isfinite(at_zero := curve(0.0)):
        raise InputError(f"payoff has no finite price on {source!r}; give it a limit.")
    else:
        ends = [end if bound else at_zero for end, bound in zip(ends, bounds, strict=True)]

    slack = 1e-6 * spread(source) if payoff is None else 1e-6 * abs(at_zero)

    def solve(index: int, target: float) -> float:
        h = 0.0 if not start and target == at_zero else None
        if h is None and min(ends) < target < max(ends):
            h = _root(lambda t: rising * (curve(t) - target), start, step, bounds)
            if h is None:
                side = rising * (target - curve(start)) > 0
                *_, last = _towards(start, step if side else -step, bounds[side])
                ends[side] = curve(last)
            elif not math.isclose(reached := curve(h), target, rel_tol=1e-6, abs_tol=slack):
                # The search has closed in on a leap to infinity, which is where the range ends.
                h, ends[rising * (target - reached) > 0] = None, reached
        if h is None:
            raise InputError(
                f"{position('price', targets.shape, index)} is {target:.15g}, but the "
                f"{principle.title()} prices of {source!r} lie strictly between {min(ends):.15g} "
                f"and {max(ends):.15g}."
            )
        return h

    return like(targets, np.array([solve(*pair) for pair in enumerate(targets.ravel().tolist())]))


@quietly
def risk_neutral_h(log_returns: LossLike, rate: float) -> float:
    """The Esscher h under which an asset earns the risk-free rate: K(h + 1) - K(h) = rate.

    Parameters
    ----------
    log_returns : array-like or distribution
        Of log(S_T / S_0), over the life of the option.
    rate : float
        The continuously compounded interest over that same time: r T.

    Examples
    --------
    >>> from scipy import stats
    >>> from riskcore import premium
    >>> round(premium.risk_neutral_h(stats.norm(0.08, 0.2), 0.02), 9)
    -2.0
    """
    source, rate = priceable(log_returns, "log_returns"), finite_scalar(rate, "rate")
    (low, high), (least, most) = source._support(), _tilt_bounds(source)
    if not low < rate < high:
        raise InputError(
            f"rate is {rate:g}, but must lie strictly between the least log-return, {low:g}, and "
            f"the greatest, {high:g}; otherwise the asset and cash make an arbitrage."
        )

    def excess(h: float) -> float:
        return float(np.diff(cgf_values(source, np.array([h, h + 1])))[0]) - rate

    h, most = None, most - 1
    if least < most:
        margin = min(0.5, (most - least) / 2)
        start = min(max(-0.5, least + margin), most - margin)
        h = _root(excess, start, 0.25 / spread(source), (least, most))
    if h is None:
        raise InputError(
            f"No Esscher transform of {source!r} earns that rate, because its tails are too "
            "heavy; use a sample of the returns."
        )
    return h
