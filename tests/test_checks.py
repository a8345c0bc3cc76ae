from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

import riskcore as rc
from riskcore import _checks


def misaligned(values):
    return np.frombuffer(b"\0" + np.array(values, float).tobytes(), float, offset=1)


@pytest.mark.parametrize(
    "value",
    [
        [1, 2, 3],
        range(1, 4),
        [Decimal(1), Fraction(2), 3],
        np.array([1, 2, 3], np.uint8),
        np.array([1, 2, 3], ">f8"),
        np.array([1, 2, 3], np.longdouble),
        np.array([3.0, 0, 2, 0, 1])[::-2],
        misaligned([1, 2, 3]),
        np.ma.masked_array([1, 2, 3]),
        pd.Series([1, 2, 3], index=[7, 8, 9], dtype="Int64"),
        pl.Series([1, 2, 3]),
        pa.chunked_array([[1], [2, 3]]),
    ],
    ids=lambda value: type(value).__name__,
)
def test_any_real_array_becomes_what_a_kernel_takes(value):
    array = _checks.finite_array(value, "x", ndim=1)
    assert_array_equal(array, [1, 2, 3])
    assert (array.dtype, array.flags.c_contiguous, array.flags.aligned) == (float, True, True)


def test_contiguous_float64_is_not_copied_or_frozen():
    values = np.arange(5.0)
    assert np.shares_memory(rc.Sample(values).values, values)
    assert values.flags.writeable


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ([], "x is empty"),
        ([1, np.nan], r"x\[1\] is NaN"),
        ([[1, 2], [-np.inf, 4]], r"x\[1, 0\] is -inf"),
        ([1, "2"], r"x\[1\] is the text '2'"),
        ([1, None], r"x\[1\] is NaN"),
        ([1, 2j], r"x\[1\] is the complex"),
        ([1, 10**400], r"x\[1\] is the int"),
        ([[1, 2], [3]], "same length"),
        (np.ma.masked_array([1, 2], [0, 1]), r"x\[1\] is NaN"),
        (pd.Series([1, None], dtype="Int64"), r"x\[1\] is NaN"),
        (np.array(["2020-01-01"], "datetime64[D]"), "dates"),
        ({1: 2}, "x is the dict"),
    ],
)
def test_bad_arrays_are_named_with_their_position(value, message):
    with pytest.raises(rc.InputError, match=message):
        _checks.finite_array(value, "x")


@pytest.mark.parametrize("value", [True, 1.5, "3", None, -1, 10**10, np.nan])
def test_bad_sizes_are_refused(value):
    with pytest.raises(rc.InputError, match="size is"):
        rc.Sample([1]).sample(value)


def test_a_bad_seed_is_refused():
    with pytest.raises(rc.InputError, match="rng is -1"):
        rc.Sample([1]).sample(1e3, rng=-1)


def test_a_warning_points_at_the_callers_line():
    from scipy import stats

    with pytest.warns(rc.RiskWarning) as caught:
        rc.tail_value_at_risk(stats.lomax(1), 0.9)
    assert caught[0].filename == __file__
