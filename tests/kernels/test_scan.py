import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_array_equal

from riskcore._kernels import scan
from riskcore_reference import elementary

pytestmark = pytest.mark.kernel


@given(
    arrays(float, st.integers(0, 300), elements=st.floats(allow_nan=False, allow_infinity=False))
)
def test_extremes_match_the_reference(x):
    assert scan.extremes(x) == elementary.extremes(x)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_a_value_that_is_not_finite_is_found_anywhere(bad):
    for place in range(131):
        x = np.arange(131.0)
        x[place] = bad
        assert_array_equal(scan.extremes(x), elementary.extremes(x))
