"""Collect the columns below a header, and set aside the totals and notes among the rows."""

from __future__ import annotations

import math
from array import array
from collections import deque
from collections.abc import Collection, Sequence
from itertools import dropwhile, islice
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from .._errors import InputError, warn
from .._types import FloatArray
from ._grid import Cell, Grid, Row, Strip, across, cell_at, down, filled, quoted, text_of
from ._header import Header, is_value
from ._numbers import Numbers, form_of, read_numbers
from ._words import NOTE, STARTS_AS_SUM, SUMMARY, is_summary

_BATCH = 512  # small, so that rows are freed before the garbage collector would look at them
_FOOTER_ROWS = 30


class Body(NamedTuple):
    header: Header
    lines: Sequence[int]
    columns: dict[int, Strip]
    total: Row | None  # a last row that claims to be the sum of the others

    def numbers(
        self, indices: Sequence[int], decimal: str | None, usual: str | None = None
    ) -> list[Numbers]:
        strips = [self.columns[index] for index in indices]
        return read_numbers(strips, decimal, usual or usual_mark(self.header.grid))

    def check_total(self, index: int, values: FloatArray) -> None:
        """Warn if the totals row is not the column's sum: a row may be lost, or misread."""
        if self.total is None:
            return
        strip = across(self.header.grid, self.total, [index])
        if (form := form_of(strip.cells[0])) is None:
            return
        with np.errstate(all="ignore"):
            total, size = float(np.nansum(values)), float(np.nansum(np.abs(values)))
        # Each figure may have been rounded for display.
        slack = 1e-3 * size + (len(values) / 2 if (values == np.round(values)).any() else 0)
        stated = [read_numbers([strip], mark, None)[0].values[0] for mark in form.marks]
        if not any(math.isclose(value, total, abs_tol=slack) for value in stated):
            warn(
                f"{strip.describe(0)}, which is left out as a total, but the rows above it add "
                f"up to {total:,.10g}; check that none is missing."
            )


def usual_mark(grid: Grid) -> str | None:
    """Commas between cells go with a decimal point, unless some cell shows otherwise."""
    if grid.delimiter != ",":
        return None
    cells = (cell for _, row in grid.head for cell in row if "," in str(cell))
    return None if any(form and form.marks == "," for form in map(form_of, cells)) else "."


def _is_note(row: Row, previous_line: int, alone: bool) -> bool:
    """`alone`: the table has one column, so a note cannot be told by the cells that it lacks."""
    used = [row[1][index] for index in filled(row[1])]
    if NOTE.match(text_of(used[0])):
        return True
    if any(map(is_value, used)) or len(used) > 2:
        return False
    apart, is_sentence = row[0] > previous_line + 1, len(text_of(used[0]).split()) > 2
    return (apart and is_sentence) if alone else len(used) == 1 and (apart or is_sentence)


def _footer(tail: Sequence[Row], header: Header) -> list[Row]:
    """The totals and notes that end the table."""
    named = len(filled(header.names))
    for position in range(len(tail) - 1, -1, -1):
        cells = tail[position][1]
        used = [cells[index] for index in filled(cells)]
        before = tail[position - 1][0] if position else header.after
        sparse_sum = len(used) < named and STARTS_AS_SUM.match(text_of(used[0]))
        is_total = sparse_sum or is_summary(used[0]) or (
            len(used) <= 2 and is_summary(used[-1])
        )  # fmt: skip
        if not is_total and not _is_note(tail[position], before, named <= 1):
            return list(tail[position + 1 :])
    return list(tail)


def _padded(row: Row, header: Header, width: int) -> Row:
    line, cells = row
    if header.grid.unit == "line" and (used := filled(cells))[-1] >= width:
        if NOTE.match(text_of(cells[used[0]])) or not any(map(is_value, cells)):
            return line, [" ".join(map(text_of, cells)), *[""] * (width - 1)]
        raise InputError(
            f"{header.grid.at(line)} has {used[-1] + 1} cells, more than the {width} columns of "
            f"the table, ending in {quoted(cells[used[-1]])}. Name each column, and put quotation "
            "marks around a cell that contains the delimiter, or pass delimiter=."
        )
    return line, [*cells, *[""] * (width - len(cells))]


def _label(cells: Sequence[Cell]) -> str:
    for cell in cells:
        if cell != "":
            return cell if isinstance(cell, str) else ""
    return ""


def read_body(header: Header, indices: Sequence[int], repeating: Collection[int] = ()) -> Body:
    """The cells of the columns in `repeating` are stored once for each distinct value."""
    grid, width = header.grid, header.width()
    rows = dropwhile(lambda row: row[0] <= header.after, grid.rows())
    lines, tail, summaries = array("q"), deque[Row](maxlen=_FOOTER_ROWS), list[int]()
    columns: dict[int, list[Cell]] = {index: [] for index in indices}
    distinct: dict[Cell, Cell] = {}
    while batch := list(islice(rows, _BATCH)):
        batch = [row if len(row[1]) == width else _padded(row, header, width) for row in batch]
        tail.extend(batch)
        if found := {line for line, cells in batch if SUMMARY.fullmatch(_label(cells))}:
            summaries += sorted(found)
            batch = [row for row in batch if row[0] not in found]
        lines.extend(map(itemgetter(0), batch))
        for index, column in columns.items():
            cells = [row[index] for _, row in batch]
            column.extend(map(distinct.setdefault, cells, cells) if index in repeating else cells)
    footer = _footer(list(tail), header)
    end = footer[0][0] if footer else math.inf
    while lines and lines[-1] >= end:
        lines.pop()
    if not lines:
        raise grid.error("there are no rows below the header; check the export.")
    if inside := [line for line in summaries if line < end]:
        warn(
            f"{grid.at(inside[0])} is labelled as a total or an average. Each such row "
            f"({len(inside):,} in all) is left out."
        )
    strips = {}
    for index, column in columns.items():
        del column[len(lines) :]
        strips[index] = down(grid, index, cell_at(header.names, index), lines, column)
    sums = [row for row in footer if any(STARTS_AS_SUM.match(text_of(cell)) for cell in row[1])]
    return Body(header, lines, strips, sums[-1] if sums else None)
