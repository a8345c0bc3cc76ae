"""Parquet, through PyArrow or Polars."""

from __future__ import annotations

import io
from collections.abc import Iterator
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from .._errors import InputError
from .._limits import require_within
from ._grid import MAX_CELLS, Grid, Row, batched, filled, typed_cell

_BATCH = 1 << 14


def _frame(data: bytes, name: str) -> Any:
    def require_size(cells: int) -> None:
        require_within(cells, MAX_CELLS, f"The number of cells in {name}", "Keep fewer columns.")

    if find_spec("pyarrow"):
        arrow = import_module("pyarrow")
        faults: tuple[type[BaseException], ...] = (arrow.ArrowException, OSError)

        def load() -> Any:
            file = import_module("pyarrow.parquet").ParquetFile(arrow.BufferReader(data))
            require_size(file.metadata.num_rows * file.metadata.num_columns)
            return file.read(use_threads=False)

    elif find_spec("polars"):
        polars = import_module("polars")
        faults = (polars.exceptions.PolarsError, OSError)

        def load() -> Any:
            lazy = polars.scan_parquet(io.BytesIO(data))
            require_size(lazy.select(polars.len()).collect().item() * len(lazy.collect_schema()))
            return lazy.collect()

    else:
        raise ImportError("Reading Parquet needs PyArrow or Polars: pip install pyarrow")
    try:
        return load()
    except faults as error:
        raise InputError(f"{name} cannot be read as Parquet ({error}); export it again.") from None


def parquet_grid(data: bytes, name: str, span: range) -> Grid:
    """Row 1 holds the names, as it would in a spreadsheet."""
    import narwhals

    frame = narwhals.from_native(_frame(data, name), eager_only=True)

    def rows() -> Iterator[Row]:
        yield 1, frame.columns
        for start in range(0, len(frame), _BATCH):
            batch = frame[start : start + _BATCH].iter_columns()
            columns = [map(typed_cell, column.to_list()) for column in batch]
            for line, cells in enumerate(zip(*columns, strict=True), start + 2):
                if line in span:  # a row of nulls is a record here, not spacing
                    yield line, cells if filled(cells) else ["null"] * len(cells)

    return Grid(name, lambda: batched(rows()))
