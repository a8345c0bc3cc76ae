"""Sizes far above any real use, checked before anything is allocated."""

from __future__ import annotations

from ._errors import InputError

MAX_DRAWS = 10**9  # random values held in one result: 8 GB
MAX_GRID_POINTS = 2**25
MAX_TRIANGLE_SIDE = 2_400  # origins or ages: 200 years of months
MAX_TRIANGLE_CELLS = 2 * 10**8  # over a whole stack
MAX_FILE_BYTES = 2**31


def require_within(size: float, limit: int, what: str, remedy: str) -> None:
    if not size <= limit:
        raise InputError(f"{what} would be {size:,.0f}, above the limit of {limit:,}. {remedy}")
