"""Triangles from arrays, lists and wide frames, and what can be done with one."""

import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

from riskcore import InputError, RiskWarning
from riskcore.reserving import Triangle, mack

NAN = np.nan
YEARS, AGES = tuple(range(2019, 2025)), tuple(range(12, 73, 12))


def test_zero_is_an_amount_and_nan_is_not():
    triangle = Triangle([[0, 5, 10], [4, 0], [None]])
    assert_array_equal(triangle.latest, [10, 0, NAN])
    assert_array_equal(triangle.incremental, [[0, 5, 5], [4, -4, NAN], [NAN] * 3])
    assert_array_equal(triangle.link_ratios, [[NAN, 2], [0, NAN], [NAN] * 2])


def test_the_input_is_neither_changed_nor_shared(small):
    before, triangle = small.copy(), Triangle(small)
    mack(small)
    assert_array_equal(small, before)
    small[0, 0] = 1
    assert_array_equal(triangle, before)


def test_incremental(small):
    payments = np.diff(small, prepend=0)
    assert_array_equal(Triangle(payments, cumulative=False), small)
    with pytest.warns(RiskWarning, match="read as unobserved"):
        assert_array_equal(Triangle(np.nan_to_num(payments), cumulative=False), small)
    with pytest.warns(RiskWarning, match=r"triangle\[0, 1\] is blank"):
        assert_array_equal(Triangle([[5, None, 2]], cumulative=False), [[5, 5, 7]])


def test_payments_that_cancel_leave_exactly_zero():
    assert 100.1 + 200.2 - 300.3 != 0
    assert Triangle([[100.1, 200.2, -300.3, 7]], cumulative=False).values[0, 2] == 0
    assert Triangle([[[100.1]], [[200.2]], [[-300.3]]]).total().values[0, 0] == 0
    assert Triangle([[1e9, 0.01, -1e9]], cumulative=False).latest == pytest.approx(0.01, rel=1e-4)


def test_a_finished_square_with_late_zeros_stays_whole():
    payments = [[5, 3, 1, 0], [6, 2, 0, 1], [4, 4, 1, 0], [7, 3, 1, 0]]
    assert not np.isnan(Triangle(payments, cumulative=False).values).any()


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pl.LazyFrame, pa.table])
def test_wide_frames(small, make):
    cells = {
        str(age): [None if np.isnan(x) else int(x) for x in small[:, k]]
        for k, age in enumerate(AGES)
    }
    triangle = Triangle(make({"origin": YEARS, **dict(reversed(cells.items()))}))
    assert (triangle.origins, triangle.ages) == (YEARS, AGES)
    assert_array_equal(triangle, small)


@pytest.mark.parametrize("dtype", ["float64", "Int64", object])
def test_a_pandas_index(small, dtype):
    triangle = Triangle(pd.DataFrame(small, YEARS, AGES).astype(dtype))
    assert (triangle.origins, triangle.ages) == (YEARS, AGES)
    assert_array_equal(triangle, small)


@pytest.mark.parametrize("backend", ["pandas", "polars", "pyarrow"])
def test_a_triangle_survives_its_own_frame(small, backend):
    again = Triangle(Triangle(small, origins=YEARS, ages=AGES).to_frame(backend))
    assert (again.origins, again.ages) == (YEARS, AGES)
    assert_array_equal(again, small)


@pytest.mark.parametrize("columns", [YEARS, [f"{year}-12-31" for year in YEARS]])
@pytest.mark.parametrize("blank", [NAN, 0])
def test_calendar_columns_become_ages(small, columns, blank):
    cells = np.nan_to_num([np.roll(row, i) for i, row in enumerate(small)], nan=blank)
    triangle = Triangle(pd.DataFrame(cells, YEARS, columns))
    assert triangle.ages == AGES
    assert_array_equal(triangle, small)


def test_segments(small):
    young = np.where(np.arange(6)[:, None] < 2, NAN, small)
    stack = Triangle([small, young], segments=["old", "young"])
    assert_array_equal(stack.segment("young"), young)
    assert_array_equal(stack.total(), small * np.array([1, 1, 2, 2, 2, 2])[:, None])
    with pytest.raises(InputError, match="label is 'new'; use a segment's, such as 'old'"):
        stack.segment("new")


@pytest.mark.parametrize("first_age", [0, 3])
def test_quarters_to_years(first_age):
    rows = [np.arange(1.0, 9 - i).tolist() for i in range(8)]
    origins = [f"{year}Q{quarter}" for year in (2023, 2024) for quarter in range(1, 5)]
    quarterly = Triangle(rows, origins=origins, ages=range(first_age, first_age + 24, 3))
    annual = quarterly.to_grain("year")
    assert (annual.origins, annual.ages) == ((2023, 2024), (12, 24))
    assert_array_equal(annual, [[1 + 2 + 3 + 4, 5 + 6 + 7 + 8], [1 + 2 + 3 + 4, NAN]])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Triangle([]), "triangle is empty"),
        (lambda: Triangle([1, 2, 3]), r"shape \(3,\)"),
        (lambda: Triangle("claims.csv"), "the text 'claims.csv'"),
        (lambda: Triangle([[1, "25S5"], [3]]), r"triangle\[0, 1\] is the text '25S5'"),
        (lambda: Triangle([[1, 2], [np.inf]]), r"triangle\[1, 0\] is inf"),
        (lambda: Triangle([[NAN]]), "NaN throughout"),
        (lambda: Triangle([[1e308, 1e308]], cumulative=False), "larger unit"),
        (lambda: Triangle([[1]], cumulative="no"), "cumulative is 'no'"),
        (lambda: Triangle([[1, 2]], origins=[1, 2]), "origins has 2 labels"),
        (lambda: Triangle([[1], [2]], origins=[1, 1]), r"origins\[1\] repeats 1"),
        (lambda: Triangle([[1, 2]], ages=[24, 12]), "ages must increase"),
        (lambda: Triangle([[1, 2]], segments=["a"]), "segments needs"),
        (lambda: Triangle(pd.DataFrame({"12": [1, 2], "Total": [1, 2]})), "leave the totals out"),
        (lambda: Triangle([[1, 2], [3, 4]], origins=YEARS[:2], ages=YEARS[:2]), "before it began"),
        (lambda: Triangle([[1, 2]], origins=[2020], ages=[12, 24]).to_grain("month"), "no finer"),
        (lambda: Triangle([[1, 2]]).to_grain("week"), "grain is 'week'"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Triangle(np.broadcast_to(1.0, (10, 20_000))), "ages would be 20,000"),
        (lambda: Triangle(np.broadcast_to(1.0, (20_000, 10))), "origins would be 20,000"),
        (lambda: Triangle(np.broadcast_to(1.0, (10**7, 10, 10))), "cells would be 1,000,000,000"),
        (lambda: Triangle([[1] * 20_000] + [[1]] * 2000), "ages would be 20,000"),
        (
            lambda: Triangle([[1, 2]], origins=["1021-01"], ages=["2021-01", "2021-02"]),
            "ages would",
        ),
    ],
)
def test_limits_are_refused_before_allocating(make, message):
    Triangle([[1]], ages=[1])
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            make()
        assert tracemalloc.get_traced_memory()[1] < 10**6
    finally:
        tracemalloc.stop()
