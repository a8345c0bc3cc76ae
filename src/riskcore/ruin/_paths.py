"""Quantities that follow the surplus along its path: costs until ruin, and the observed path."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .._checks import finite_array, non_negative_array, require
from .._errors import InputError, warn
from .._types import FloatArray
from ._forcing import cost_forcing
from ._limits import few_enough
from ._model import Model
from ._penalties import bound, checked_values
from ._question import Question
from ._solve import solve_unending


def costs_until_ruin(
    model: Model, u: FloatArray, cost: Callable[..., Any] | None, delta: float
) -> FloatArray:
    """Eq. 5.5. The cost rate takes the place of K, and nothing is paid at ruin itself."""
    if not (cost is None or callable(cost)):
        raise InputError(f"cost is {cost!r:.60}; pass a function of the surplus, or None for 1.")
    rho = model.lundberg_exponent(delta)
    # A lattice ends within 1.1 u, and costs 150 e-folds of exp(-rho x) further on are not felt.
    reach = 2 * float(u.max()) + (150 / rho if rho else 0.0)
    forcing = cost_forcing(cost or np.ones_like, model, reach, bounded=rho > 0)
    value = solve_unending(model, forcing, u, delta).checked().value
    if np.isinf(value).any():
        warn("The expected costs are infinite, since ruin may never come; use a positive delta.")
    return value


def checked_path(times: Any, surplus: Any) -> tuple[FloatArray, FloatArray]:
    when = finite_array(few_enough(times, "times"), "times", ndim=1)
    level = finite_array(few_enough(surplus, "surplus"), "surplus", ndim=1)
    if when.size != level.size:
        raise InputError(
            f"times has {when.size:,} values and surplus has {level.size:,}; give one surplus for "
            "each time."
        )
    require(np.append(True, when[1:] >= when[:-1]), when, "times", "put the times in order")
    return when, level


def along_path(model: Model, question: Question, times: Any, surplus: Any) -> FloatArray:
    """Eq. 5.6: what is still expected before ruin, and what was paid from then on."""
    when, level = checked_path(times, surplus)
    non_negative_array(when, "times")
    non_negative_array(level[:1], "surplus")
    ruined = (level < 0) | ((level == 0) & model.oscillates)
    solvent = int(np.argmax(ruined)) if ruined.any() else level.size
    value = np.exp(-question.delta * when)
    if solvent:
        value[:solvent] *= question.answer_and_warn(model, level[:solvent]).value
    if solvent < level.size:
        deficit = np.abs(level[solvent : solvent + 1])
        before = level[solvent - 1 : solvent] if deficit[0] else deficit
        penalty = bound(question.penalty, model, question.delta)
        value[solvent:] = value[solvent] * checked_values(penalty, "penalty", before, deficit)
    return value
