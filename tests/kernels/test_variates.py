import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from riskcore._kernels import variates
from riskcore_reference.streams import Stream, splitmix

pytestmark = pytest.mark.kernel
words = st.integers(0, 2**64 - 1)


def draw(name, n, key=7, index=0):
    out = np.empty(n)
    getattr(variates, name)(key, index, out)
    return out


def gamma(shape, key=7, index=0):
    out = np.empty(len(shape))
    variates.gamma(key, index, shape, out)
    return out


def test_the_generators_give_their_published_outputs():
    assert splitmix(1234567, 1) == 6457827717110365317
    stream = Stream(0, 0)
    stream.state = tuple(np.array([[1], [2], [3], [4]], dtype=np.uint64))
    outputs = [int(stream.bits()[0]) for _ in range(4)]
    assert outputs == [41943041, 58720359, 3588806011781223, 3591011842654386]


@given(words, words, st.integers(0, 700))
def test_streams_match_the_reference(key, index, n):
    assert_array_equal(draw("uniform", n, key, index), Stream(key, index).uniform(n))
    for name in ("exponential", "normal"):
        expected = getattr(Stream(key, index), name)(n)
        assert_allclose(draw(name, n, key, index), expected, rtol=1e-14, atol=1e-14)


@given(words, st.integers(0, 700), st.floats(-2, 5))
def test_gamma_matches_the_reference(key, n, magnitude):
    shape = 10**magnitude * np.random.default_rng(n).exponential(size=n)
    assert_allclose(gamma(shape, key), Stream(key, 0).gamma(shape), rtol=1e-11, atol=1e-300)


@pytest.mark.parametrize(
    ("name", "law"),
    [("uniform", stats.uniform), ("exponential", stats.expon), ("normal", stats.norm)],
)
def test_variates_follow_their_law(name, law):
    values = draw(name, 400_001)
    assert stats.kstest(values, law.cdf).pvalue > 1e-3
    assert stats.binomtest(int((values > law.isf(1e-4)).sum()), values.size, 1e-4).pvalue > 1e-3


@pytest.mark.parametrize("shape", [0.03, 0.5, 1.0, 2.5, 1e6])
def test_gamma_follows_its_law(shape):
    assert stats.kstest(gamma(np.full(200_000, shape)), stats.gamma(shape).cdf).pvalue > 1e-3


def test_neighbouring_streams_are_uncorrelated():
    streams = [draw("normal", 40_000, key, index) for key in range(3) for index in range(3)]
    assert np.abs(np.corrcoef(streams) - np.eye(9)).max() < 4 / 200


def test_gamma_ends_on_degenerate_shapes():
    values = gamma(np.array([0.0, np.nan, np.inf, 5e-324, -3.0]))
    assert_array_equal(values[:4], [0, np.nan, np.inf, 0])
