"""Work at the ends of the range of floats, whatever NumPy's error mode is."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

import numpy as np

from .._kernels import scan
from .._types import FloatArray

Arguments = ParamSpec("Arguments")
Outcome = TypeVar("Outcome")


def quietly(function: Callable[Arguments, Outcome]) -> Callable[Arguments, Outcome]:
    """Overflow and underflow are expected here. NumPy 1's own decorator is not thread-safe."""

    @wraps(function)
    def quiet(*arguments: Arguments.args, **options: Arguments.kwargs) -> Outcome:
        with np.errstate(all="ignore"):
            return function(*arguments, **options)

    return quiet


def unit_of(values: FloatArray) -> float:
    """A power of two near the largest size. Dividing by it is exact, and makes squares safe."""
    low, high = scan.extremes(values.reshape(-1))
    return math.ldexp(1.0, max(math.frexp(max(-low, high))[1] - 1, -1000))
