"""From one row per cell or per payment to cumulative amounts, in time linear in the rows."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._checks import real_array, require
from .._errors import InputError
from .._types import FloatArray, IntArray
from ._axes import Layout, Placed, place
from ._columns import Coded, Values, code, segments_of, take_columns
from ._triangle import Triangle, observed_lines, require_no_overflow, require_size


def _amounts(column: Values, name: str) -> FloatArray:
    # A list of plain numbers converts far faster as a list than object by object.
    amounts = real_array(column.tolist() if column.dtype == object else column, name, ndim=1)
    require(~np.isinf(amounts), amounts, name, "an amount must be finite")
    if np.isnan(amounts).all():
        raise InputError(f"{name} is missing in every row; pass at least one amount.")
    return amounts


def _refuse_repeats(cell: IntArray, rows: IntArray, origin: Coded, development: Coded) -> None:
    counts = np.bincount(cell)
    if counts.max() > 1:
        first, second = rows[cell == cell[np.argmax(counts[cell] > 1)]][:2]
        raise InputError(
            f"Rows {first} and {second} fall in the same cell ({origin.describe(second)}, "
            f"{development.describe(second)}), and cumulative amounts cannot be added. Pass "
            "cumulative=False if the rows are payments, or by= if they are different segments; "
            "to change the grain, read the data as it is and call to_grain()."
        )


def _trimmed(values: FloatArray, placed: Placed) -> tuple[FloatArray, list[Any], list[Any]]:
    """Without the origins that no segment has, nor ages that none has if they are only labels."""
    rows, columns = observed_lines(values)
    if placed.age_months is not None:
        columns = np.arange(columns[0], columns[-1] + 1)
    origins, ages = [placed.origins[i] for i in rows], [placed.ages[j] for j in columns]
    return values[:, rows][:, :, columns], origins, ages


def build(
    frame: Any,
    origin: str,
    development: str,
    value: str,
    by: str | Sequence[str] | None,
    cumulative: bool,
    layout: Layout,
) -> Triangle:
    keys = [] if by is None else list(by) if isinstance(by, (list, tuple)) else [by]
    columns = take_columns(frame, [origin, development, value, *keys])
    born, seen = code(columns[0], origin), code(columns[1], development)
    amounts = _amounts(columns[2], value)
    known = ~np.isnan(amounts)
    placed = place(born, seen, layout, known)
    segments, segment = None, np.zeros(1, dtype=np.int64)
    if keys:
        segments, segment = segments_of(list(map(code, columns[3:], keys)))
    shape = (len(segments or [0]), len(placed.origins), len(placed.ages))
    require_size(shape)

    past = placed.age <= placed.reach[placed.origin]
    if not cumulative:
        require(known | ~past, amounts, value, "give the payment, 0 if none, or remove the row")
    rows = np.flatnonzero(known & past)
    if not len(rows):
        raise InputError(f"valuation is {layout.valuation}, before every row; use a later one.")
    cell = ((segment * shape[1] + placed.origin) * shape[2] + placed.age)[rows]
    if cumulative:
        _refuse_repeats(cell, rows, born, seen)
        values = np.full(shape, np.nan)
        values.reshape(-1)[cell] = amounts[rows]
    else:
        with np.errstate(all="ignore"):
            values = np.bincount(cell, amounts[rows], math.prod(shape)).reshape(shape).cumsum(-1)
        require_no_overflow(np.where(np.isnan(values), np.inf, values))
        values[:, np.arange(shape[2]) > placed.reach[:, None]] = np.nan
    values, origins, ages = _trimmed(values, placed)
    triangle = Triangle._of(
        values if keys else values[0], origins, ages, segments, placed.age_months
    )
    if layout.grain is None or placed.at_grain:
        return triangle
    return triangle.to_grain(layout.grain, year_end=layout.year_end)
