"""The ranges within which the solvers neither overflow nor run out of memory."""

from __future__ import annotations

import math
from collections.abc import Sized
from typing import Any

from .._checks import positive_scalar
from .._errors import InputError
from .._limits import MAX_GRID_POINTS, require_within

_EXTREME = 1e100


def moderate_scalar(value: Any, name: str) -> float:
    """A positive number whose square and cube are still floats."""
    number = positive_scalar(value, name)
    if not 1 / _EXTREME <= number <= _EXTREME:
        raise InputError(
            f"{name} is {number:.3g}, outside 1e-100 to 1e100; use other units of money or time."
        )
    return number


def few_enough(points: Any, name: str) -> Any:
    """`points` as given. A range or a broadcast array is refused before it is written out."""
    count, item = 1, points
    for _ in range(64):  # NumPy's most dimensions
        if isinstance(item, list | tuple) and item:
            count, item = count * len(item), item[0]
    if isinstance(shape := getattr(item, "shape", None), tuple):
        count *= math.prod(shape)
    elif isinstance(item, Sized):
        count *= len(item)
    require_within(count, MAX_GRID_POINTS, f"The number of values of {name}", "Use fewer.")
    return points
