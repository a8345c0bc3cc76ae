"""What is asked of a risk process, checked once, and the choice of the method that answers it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import (
    choice,
    non_negative_array,
    non_negative_scalar,
    real_scalar,
    require,
    whole_number,
)
from .._errors import InputError, warn
from .._parallel import spans, thread_count
from .._types import FloatArray
from . import _regularised
from ._equation import Equation
from ._forcing import CAUSES, DivergenceError, Forcing, cause_forcing, penalty_forcing
from ._horizon import solve_until
from ._limits import few_enough, moderate_scalar
from ._model import Model
from ._penalties import Penalty, PenaltyLike, require_penalty
from ._solve import Solution, solve_unending

METHODS = ("auto", "renewal", "regularised")
_INFINITE = (
    "The expected penalty is infinite, because it grows too fast for the tail of the jumps. "
    "Bound the penalty, or cap the severity with capped(limit)."
)


def checked_surplus(u: Any, name: str = "u") -> FloatArray:
    array = non_negative_array(few_enough(u, name), name)
    require(array <= 1e120, array, name, "it must be at most 1e120")
    return array


def checked_horizon(horizon: Any) -> float | None:
    if horizon is None or real_scalar(horizon, "horizon") == math.inf:
        return None
    return moderate_scalar(horizon, "horizon")


def checked_delta(delta: Any) -> float:
    value = non_negative_scalar(delta, "delta")
    return moderate_scalar(value, "delta") if value else 0.0


def warn_certain(model: Model) -> None:
    warn(
        "Ruin is certain, because the premium does not exceed the expected claims: the surplus is "
        f"expected to change by {model.margin:,.6g} in each unit of time. Raise premium_rate, or "
        "give a horizon."
    )


@dataclass(frozen=True)
class Question:
    """With `m` and `theta`, the method is the regularised inverse."""

    penalty: PenaltyLike = None
    delta: float = 0.0
    horizon: float | None = None
    cause: str | None = None
    terms: int | None = None
    m: float | None = None
    theta: float = 0.0
    workers: int | None = None

    @classmethod
    def checked(
        cls,
        model: Model,
        period: float | None = None,
        *,
        penalty: Any = None,
        delta: Any = 0.0,
        horizon: Any = None,
        cause: Any = None,
        terms: Any = None,
        method: Any = "auto",
        m: Any = None,
        theta: Any = None,
        workers: Any = None,
    ) -> Question:
        require_penalty(penalty)
        workers = thread_count(workers)
        delta, horizon = checked_delta(delta), checked_horizon(horizon)
        cause = None if cause is None else choice(cause, "cause", CAUSES)
        terms = None if terms is None else whole_number(terms, "terms", minimum=1, maximum=10**9)
        if horizon is not None and (terms is not None or method == "regularised"):
            raise InputError("terms and method='regularised' are for an infinite horizon only.")
        if choice(method, "method", METHODS) != "regularised":
            if m is not None or theta is not None:
                raise InputError("m and theta apply only with method='regularised'.")
            return cls(penalty, delta, horizon, cause, terms, workers=workers)
        m = _regularised.checked_m(_regularised.paper_m(period) if m is None else m)
        theta = _regularised.checked_theta(theta, model, delta)
        return cls(penalty, delta, None, cause, terms, m, theta, workers)

    @property
    def is_undiscounted(self) -> bool:
        return self.delta == 0 and self.horizon is None

    def _forcing(self, model: Model) -> Forcing:
        if self.cause is not None:
            return cause_forcing(self.cause, model)
        return penalty_forcing(self.penalty, model, self.delta)

    def _real_transform(self, model: Model, forcing: Forcing) -> Callable[[FloatArray], FloatArray]:
        rho = model.lundberg_exponent(self.delta)
        if forcing.rate.divergence and rho == 0:
            raise DivergenceError(forcing.rate.divergence)
        roots, weights = np.array([rho]), np.ones(1)
        return Equation(
            model, forcing, roots, weights, 0.0, self.terms, self.workers
        ).real_transform

    def transform(self, model: Model, s: FloatArray) -> FloatArray:
        with np.errstate(all="ignore"):
            try:
                at = self._real_transform(model, self._forcing(model))
            except DivergenceError as infinite:
                warn(_INFINITE)
                return np.full(s.size, infinite.args[0])
            return np.concatenate([at(s[span]) for span in spans(s.size, 2**20)])

    def _by_regularisation(self, model: Model, forcing: Forcing, u: FloatArray) -> Solution:
        assert self.m is not None
        _regularised.require_inside(u, "u")
        remedy = f"exp(theta u) overflows there with theta = {self.theta:g}; lower theta or u"
        require(self.theta * u < 600, u, "u", remedy)
        transform = self._real_transform(model, forcing)
        value, error = _regularised.invert(lambda s: transform(s + self.theta), u, self.m)
        growth = np.exp(self.theta * u)
        return Solution(value * growth, error * growth, float(np.abs(value * growth).max()), 1e-6)

    def _solved(self, model: Model, u: FloatArray, rough: bool) -> Solution:
        forcing = self._forcing(model)
        if self.m is not None:
            return self._by_regularisation(model, forcing, u)
        given = model, forcing, u, self.delta
        if self.horizon is None:
            solution = solve_unending(*given, self.terms, rough=rough, workers=self.workers)
        else:
            solution = solve_until(*given, self.horizon, rough=rough, workers=self.workers)
        return self._within_bounds(solution, model, u)

    def _within_bounds(self, solution: Solution, model: Model, u: FloatArray) -> Solution:
        """Rounding must not make a probability negative, or larger than Lundberg's bound."""
        ceiling: FloatArray | float = math.inf
        if self.penalty is None:
            rate = model.adjustment_coefficient if self.delta == 0 else None
            ceiling = np.exp(-(rate or 0.0) * u)
        elif not isinstance(self.penalty, Penalty):
            return solution
        return solution._replace(value=np.clip(solution.value, 0.0, ceiling))

    def answer(self, model: Model, u: FloatArray, *, rough: bool = False) -> Solution:
        """At the flat array `u`, with no warning: replicates and root searches use it too."""
        plain = self.penalty is None and self.cause is None and self.terms is None
        with np.errstate(all="ignore"):
            if plain and self.is_undiscounted and model.margin <= 0:
                return Solution(np.ones(u.size), np.zeros(u.size))
            try:
                return self._solved(model, u, rough)
            except DivergenceError as infinite:
                return Solution(np.full(u.size, infinite.args[0]), np.zeros(u.size))

    def answer_and_warn(self, model: Model, u: FloatArray) -> Solution:
        solution = self.answer(model, u).checked()
        if self.is_undiscounted and model.margin <= 0:
            warn_certain(model)
        if np.isinf(solution.value).any():
            warn(_INFINITE)
        return solution
