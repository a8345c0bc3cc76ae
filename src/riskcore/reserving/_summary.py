"""Results in the shape of the user's stack, and their tables."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._tables import Column, Table
from .._types import FloatArray
from ._flags import Flag, names
from ._triangle import Triangle


def shaped(triangle: Triangle, rows: FloatArray) -> Any:
    """`rows` is (quantity, triangle, ...). For one triangle, numbers come back as floats."""
    if triangle.values.ndim == 2:
        return rows[:, 0].tolist() if rows.ndim == 2 else rows[:, 0]
    return rows.reshape(len(rows), *triangle.shape[:-2], *rows.shape[2:])


def summary_columns(triangle: Triangle, amounts: Mapping[str, tuple[Any, Any]]) -> list[Column]:
    """From (by origin, total) pairs: a row per origin and a total, or a row per segment."""
    if triangle.values.ndim > 2:
        totals = [Column(name, np.ravel(total)) for name, (_, total) in amounts.items()]
        return [triangle._segment_column(), *totals]
    rows = [Column(name, np.append(*pair)) for name, pair in amounts.items()]
    return [Column("Origin", [*triangle._origin_texts(), "Total"]), *rows]


def same_decimals(columns: Sequence[Column]) -> list[Column]:
    """Amounts that share a table are easier to compare with one number of decimals."""
    amounts = [c for c in columns if c.style == "amount" and isinstance(c.values, np.ndarray)]
    sizes = np.abs(np.concatenate([column.values for column in amounts]))
    top = sizes[np.isfinite(sizes)].max(initial=0.0)
    if not 1e-4 <= top < 1e16:
        return list(columns)
    style = f",.{max(0, 4 - math.floor(math.log10(top)))}f"
    return [c._replace(style=style) if any(c is a for a in amounts) else c for c in columns]


def ratio_column(name: str, top: Column, bottom: Column) -> Column:
    """Blank where there is nothing to divide by."""
    pairs = zip(top.items(), bottom.items(), strict=True)
    return Column(name, [a / b if b else None for a, b in pairs], ".1%")


def flagged_table(title: str, columns: Sequence[Column], flags: Any, *notes: str) -> Table:
    columns = same_decimals(columns)
    if isinstance(flags, Flag):
        return Table(title, columns, [*notes, *flags.explain()])
    return Table(title, [*columns, Column("Flags", [names(int(x)) for x in flags.flat])], notes)
