"""How much each claim moves a price, which gives the delta method its standard error."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._checks import choice, require
from .._errors import InputError
from .._types import FloatArray
from ..losses import Distribution, Grouped, Sample
from ..losses._weights import normalised, remaining_total, running_total
from ._esscher import esscher_prices
from ._floats import unit_of
from ._payoffs import Payoff, paid
from ._steps import differences, normal_scores
from ._transforms import row_probabilities, transformed
from ._wang import wang_pricer


def prices_of(
    loss: Distribution, principle: str, h: FloatArray, payoff: Payoff, workers: int | None = None
) -> FloatArray:
    if principle == "esscher":
        return esscher_prices(loss, h, payoff, workers)
    return wang_pricer(loss, payoff, workers)(h)


@dataclass(frozen=True)
class Observed:
    """Data with a sampling error. Each row is one draw or, with `counts`, that many."""

    loss: Sample | Grouped
    counts: FloatArray | None = None

    @property
    def size(self) -> int:
        return row_probabilities(self.loss).size if self.counts is None else int(self.counts.sum())

    def reweighted(self, weights: FloatArray) -> Sample | Grouped:
        if isinstance(self.loss, Grouped):
            return Grouped(self.loss.edges, weights)
        return Sample(self.loss.values, weights)


def are_counts(weights: FloatArray) -> bool:
    return bool((weights == np.rint(weights)).all() and 2 <= weights.sum() < 2**53)


def _counted(loss: Sample | Grouped, counts: FloatArray, name: str) -> Observed:
    remedy = "a standard error needs whole numbers of claims, not shares"
    require((counts == np.rint(counts)) & (counts < 2**53 / counts.size), counts, name, remedy)
    return Observed(loss, counts)


def observed(loss: Distribution, weighting: str | None) -> Observed:
    if weighting is not None:
        choice(weighting, "weighting", ("counts", "importance"))
    if isinstance(loss, Grouped):
        data = _counted(loss, loss.counts, "counts")
    elif not isinstance(loss, Sample):
        raise InputError(f"loss is {loss!r}, which has no sampling error; pass the claims.")
    elif loss.weights is None:
        data = Observed(loss)
    elif weighting is None:
        raise InputError(
            'loss has weights; say what they are, with weighting="counts" if each is a number of '
            'equal claims, or weighting="importance" if each row is one independent draw.'
        )
    elif weighting == "counts":
        data = _counted(loss, loss.weights, "weights")
    else:
        data = Observed(Sample(loss.values[loss.weights > 0], loss.weights[loss.weights > 0]))
    if data.size < 2:
        raise InputError("loss has a single claim; a standard error needs at least two.")
    return data


def _wang_effects(sample: Sample, h: float, payoff: Payoff) -> FloatArray:
    values, _, below, above = sample._steps
    below, above = below[1:-1], above[1:-1]
    slopes = np.diff(paid(payoff, values)) * np.exp(h * (normal_scores(below, above) - h / 2))
    influence = running_total(slopes * below) - remaining_total(slopes * above)
    at = np.minimum(np.searchsorted(values, sample.values), values.size - 1)
    return np.asarray(row_probabilities(sample) * influence[at])


def _bin_effects(data: Observed, principle: str, h: float, payoff: Payoff) -> FloatArray:
    """The derivative of the price in the logarithm of each count, by central differences."""
    assert data.counts is not None
    effects, step = np.zeros(data.counts.size), 1e-4
    for row in np.flatnonzero(data.counts):
        for sign in (-1, 1):
            counts = data.counts.copy()
            counts[row] *= 1 + sign * step
            effects[row] += (
                sign * prices_of(data.reweighted(counts), principle, np.array([h]), payoff)[0]
            )
    return effects / (2 * step)


class Sensitivity(NamedTuple):
    """`acceleration` is a sixth of the skewness of the estimate, as the BCa interval uses it."""

    se: float
    acceleration: float
    effective_size: float
    carrying_claims: float


def sensitivity(data: Observed, principle: str, h: float, payoff: Payoff) -> Sensitivity:
    loss, adjusted = data.loss, transformed(data.loss, h, principle)
    if isinstance(loss, Grouped):
        shares = differences(adjusted._cdf(loss.edges), adjusted._sf(loss.edges))
        amounts, effects = paid(payoff, loss._centres()), _bin_effects(data, principle, h, payoff)
    else:
        assert isinstance(adjusted, Sample)
        shares, amounts = row_probabilities(adjusted), paid(payoff, loss.values)
        if principle == "wang":
            effects = _wang_effects(loss, h, payoff)
        else:
            effects = shares * (amounts - np.sum(shares * amounts))
    counts = 1.0 if data.counts is None else np.maximum(data.counts, 1)
    unit, carried = unit_of(effects), shares * np.abs(amounts)
    square = float(np.sum((effects / unit) ** 2 / counts))
    cube = float(np.sum((effects / unit) ** 3 / counts**2))
    return Sensitivity(
        se=unit * math.sqrt(square * data.size / (data.size - 1)),
        acceleration=cube / (6 * square**1.5) if square else 0.0,
        effective_size=1 / np.sum(shares**2 / counts),
        carrying_claims=1 / np.sum(normalised(carried) ** 2 / counts) if carried.any() else 0.0,
    )
