"""From the user's data, family and prior to a checked problem, and from that to its model."""

from __future__ import annotations

from typing import Any, cast

import numpy as np

from .._checks import choice, positive_scalar, read_only, real_array, require, require_finite
from .._errors import InputError
from .._types import FloatArray
from ._lomax import LomaxModel
from ._model import Model, Problem
from ._normal import NormalModel
from ._priors import GammaNormalPrior, GammaPrior, Prior, ShapeScalePrior
from ._rate import KnownShapeModel, PoissonModel
from ._shape import LARGEST_SHAPE, GammaModel, WeibullModel

_MODELS: dict[str, tuple[type[Model], type]] = {
    "normal": (NormalModel, GammaNormalPrior),
    "lognormal": (NormalModel, GammaNormalPrior),
    "gamma": (GammaModel, ShapeScalePrior),
    "weibull": (WeibullModel, ShapeScalePrior),
    "lomax": (LomaxModel, ShapeScalePrior),
    "poisson": (PoissonModel, GammaPrior),
}
FAMILIES = tuple(_MODELS)


def _kind(family: str, shape: float | None) -> tuple[type[Model], type]:
    return _MODELS[family] if shape is None else (KnownShapeModel, GammaPrior)


def family_name(family: Any, name: str = "family") -> str:
    if isinstance(family, str) and family == "pareto":
        raise InputError(f'{name} is "pareto"; use "lomax", the Pareto that starts at 0.')
    return choice(family, name, FAMILIES)


def observations(data: Any, families: tuple[str, ...], name: str = "data") -> FloatArray:
    """A private copy, so that a later change to the user's array cannot reach a result."""
    x = real_array(data, name, ndim=1)
    low, _ = require_finite(x, name)
    for family in families:
        if family == "poisson":
            whole = (x >= 0) & (x == np.floor(x)) & (x < 2.0**53)
            require(whole, x, name, "a Poisson model needs whole, non-negative counts")
        elif family != "normal" and low <= 0:
            require(x > 0, x, name, f"a {family} model needs positive data")
    return read_only(x.copy())


def checked_exposures(exposures: Any, size: int) -> FloatArray:
    array = real_array(exposures, "exposures", ndim=1)
    require_finite(array, "exposures")
    require(array > 0, array, "exposures", "it must be positive")
    if array.size != size:
        raise InputError(f"exposures has {array.size} elements, but needs {size}: one per count.")
    return read_only(array.copy())


def checked_shape(shape: Any, families: tuple[str, ...]) -> float | None:
    if shape is None:
        return None
    if "gamma" not in families:
        raise InputError('shape is the known shape of a "gamma"; leave it out for other families.')
    if not 1 / LARGEST_SHAPE <= (value := positive_scalar(shape, "shape")) <= LARGEST_SHAPE:
        raise InputError(f"shape is {value:g}; it must lie between 1e-10 and 1e10.")
    return value


def checked_prior(prior: Any, family: str, shape: float | None, name: str = "prior") -> Prior:
    proper = _kind(family, shape)[1]
    if isinstance(prior, str) and prior == "flat" and family in ("weibull", "lomax"):
        raise InputError(
            f'A flat prior gives a {family} no proper posterior, whatever the data; use "jeffreys" '
            "or a ShapeScalePrior."
        )
    if not (
        isinstance(prior, proper) or (isinstance(prior, str) and prior in ("jeffreys", "flat"))
    ):
        known = " with known shape" * (shape is not None)
        raise InputError(
            f'{name} is {prior!r:.80}; for a {family}{known} use "jeffreys", "flat" or a '
            f"{proper.__name__}."
        )
    return cast("Prior", prior)


def solve(problem: Problem, name: str = "data") -> Model:
    """The model, if its posterior is proper."""
    kind, proper = _kind(problem.family, problem.shape)
    x = problem.data
    if isinstance(problem.prior, str) and len(kind.names) == 2 and x.min() == x.max():
        fault = "has only one value" if x.size == 1 else f"is constant at {x[0]:.15g}"
        raise InputError(
            f"{name} {fault}, so under an improper prior a {problem.family} has no proper "
            f"posterior. Give at least two different values, or a {proper.__name__}."
        )
    with np.errstate(all="ignore"):
        return kind(problem)
