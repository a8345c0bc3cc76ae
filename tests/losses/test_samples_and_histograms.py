import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

import riskcore as rc
from riskcore.losses import as_loss

whole_samples = st.lists(st.integers(-20, 20), min_size=1, max_size=30)


def exact_measures(values, level):
    """VaR and TVaR in rational arithmetic, from the definition by quantiles."""
    values, n = sorted(values), len(values)
    var = next(x for i, x in enumerate(values) if Fraction(i + 1, n) >= level)
    shares = [max(Fraction(i + 1, n) - max(Fraction(i, n), level), 0) for i in range(n)]
    return var, float(sum(s * x for s, x in zip(shares, values, strict=True)) / (1 - level))


@given(whole_samples, st.integers(1, 99))
def test_risk_measures_are_exact_at_atoms(values, percent):
    var, tvar = exact_measures(values, Fraction(percent, 100))
    distinct, counts = np.unique(values, return_counts=True)
    singles = rc.losses.Mixture([[x] for x in distinct], counts)
    table = stats.rv_discrete(values=(distinct, counts / counts.sum()))
    for loss in (values, rc.Sample(distinct, 0.1 * counts), singles, table):
        assert rc.value_at_risk(loss, percent / 100) == var
        assert rc.tail_value_at_risk(loss, percent / 100) == pytest.approx(tvar, abs=1e-12)


@pytest.mark.parametrize("weights", [None, np.full(100, 0.01)])
def test_every_percent_of_a_hundred_values_lands_on_its_step(weights):
    sample, k = rc.Sample(np.arange(1, 101), weights), np.arange(1, 100)
    assert_array_equal(sample.ppf(k / 100), k)
    assert_array_equal(sample.isf(k / 100), 100 - k)


def test_a_million_weights_do_not_drift_off_their_steps():
    sample = rc.Sample(np.arange(1, 10**6 + 1), np.full(10**6, 0.1))
    assert_array_equal(sample.ppf([0.3, 0.9, 0.995]), [300_000, 900_000, 995_000])


def test_tiny_and_zero_weights():
    sample = rc.Sample([1, 2, 1e6, 1e300], [1, 1, 2e-30, 0])
    assert sample.support() == (1, 1e6)
    assert sample.sf(5) == pytest.approx(1e-30, rel=1e-14, abs=0)
    assert sample.isf(1e-31) == 1e6
    assert sample.var() == pytest.approx(0.25)
    assert rc.Sample([1, 3], [1e308, 1e308]).mean() == 2
    assert rc.Sample([1e308, 1e308]).mean() == 1e308


def test_sample_methods():
    sample = rc.Sample([3, 1, 3, 9])
    assert_array_equal(sample.cdf([-np.inf, 1, 2, 3, 9]), [0, 0.25, 0.25, 0.75, 1])
    assert_array_equal(sample.pmf([[3, 4], [9, 10]]), [[0.5, 0], [0.25, 0]])
    assert_array_equal(sample.stop_loss([0, 2, 3, 20]), [4, 2.25, 1.5, 0])
    assert (sample.mean(), sample.std(), sample.capped(3).mean()) == (4, 3, 2.5)
    assert np.mean(sample.sample(10**5, rng=1) == 3) == pytest.approx(0.5, abs=0.005)
    with pytest.raises(rc.InputError, match="use pmf"):
        sample.pdf(3)


def test_histogram_agrees_with_scipy():
    ours = rc.datasets.dental_grouped()
    theirs = stats.rv_histogram((ours.counts, ours.edges), density=False)
    x, q = np.linspace(-10, 4100, 200), np.linspace(0, 1, 41)
    for name, points in (("cdf", x), ("sf", x), ("pdf", x), ("ppf", q), ("isf", q)):
        assert_allclose(getattr(ours, name)(points), getattr(theirs, name)(points), 1e-12, 1e-15)
    assert_allclose([ours.mean(), ours.var()], theirs.stats(), 1e-12)
    area = integrate.quad(theirs.sf, 120, 4000, points=ours.edges[4:-1])[0]
    assert ours.stop_loss(120) == pytest.approx(area, rel=1e-12)
    assert ours.capped(120).mean() == pytest.approx(ours.mean() - area, rel=1e-12)
    assert as_loss(theirs(loc=5, scale=2)).mean() == pytest.approx(5 + 2 * ours.mean())


def test_empty_bins_are_skipped():
    histogram = rc.Grouped([0, 1, 2, 3, 4, 5], [0, 1, 0, 1, 0])
    assert histogram.support() == (1, 4)
    assert_array_equal(histogram.ppf([0, 0.5, 0.75, 1]), [1, 2, 3.5, 4])
    assert_array_equal(histogram.isf([1, 0.5, 0.25, 0]), [1, 2, 3.5, 4])
    assert rc.tail_value_at_risk(histogram, 0.5) == 3.5


@pytest.mark.parametrize(
    "values",
    [
        (1, 2, 6),
        np.array([1, 2, 6], dtype=np.int8),
        np.array([1, 2, 6], dtype=">f4"),
        np.array([1, 0, 2, 0, 6.0])[::2],
        np.frombuffer(b"\0" + np.array([1.0, 2, 6]).tobytes(), offset=1),
        [Decimal(1), Fraction(2), 6],
        pd.Series([1, 2, 6], dtype="Int64"),
        pl.Series([1, 2, 6]),
        np.ma.array([1, 2, 6]),
    ],
)
def test_any_real_array_is_a_loss(values):
    assert as_loss(values).mean() == 3


def test_float64_is_neither_copied_nor_locked():
    values = np.array([3.0, 1.0])
    sample = rc.Sample(values)
    sample.ppf(0.5)
    assert np.shares_memory(sample.values, values)
    assert values.flags.writeable
    assert_array_equal(values, [3, 1])
    assert not pickle.loads(pickle.dumps(sample)).values.flags.writeable


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: as_loss([]), "loss is empty"),
        (lambda: as_loss([1, np.nan]), r"loss\[1\] is NaN"),
        (lambda: as_loss([1, 2, -np.inf]), r"loss\[2\] is -inf"),
        (lambda: as_loss([1, None]), r"loss\[1\] is NaN"),
        (lambda: as_loss(pd.Series([1, pd.NA], dtype=object)), r"loss\[1\] is NaN"),
        (lambda: as_loss(np.ma.array([1, 2], mask=[0, 1])), r"loss\[1\] is NaN"),
        (lambda: as_loss([1, "2"]), r"loss\[1\] is the text '2'"),
        (lambda: as_loss("gamma"), "loss is the text 'gamma'"),
        (lambda: as_loss([1, 2j]), r"loss\[1\] is the complex"),
        (lambda: as_loss(np.array(["2020"], "M8[Y]")), "loss holds dates"),
        (lambda: as_loss({1, 2}), "loss is the set"),
        (lambda: as_loss([[1, 2], [3]]), "loss is not a rectangular"),
        (lambda: as_loss([[1, 2]]), r"loss must be one-dimensional, but it has shape \(1, 2\)"),
        (lambda: as_loss(5), "loss must be one-dimensional"),
        (lambda: rc.Sample([1, 2], [1, -1]), r"weights\[1\] is -1"),
        (lambda: rc.Sample([1, 2], [1]), "weights has 1 elements, but needs 2"),
        (lambda: rc.Sample([1, 2], [0, 0]), "weights is zero throughout"),
        (lambda: rc.Grouped([0, 1, np.inf], [1, 1]), r"edges\[2\] is inf; an open-ended.*close"),
        (lambda: rc.Grouped([0, 2, 2], [1, 1]), r"edges\[2\] is 2; each edge must be above"),
        (lambda: rc.Grouped([0, 1], [1, 1]), "counts has 2 elements"),
        (lambda: rc.Grouped([0], [1]), "edges has one element"),
        (lambda: rc.value_at_risk([1], 99), "level is 99;.*0.99"),
        (lambda: rc.tail_value_at_risk([1], [0.5, 1]), r"level\[1\] is 1"),
        (lambda: rc.Sample([1]).ppf(2), "q is 2"),
        (lambda: rc.Sample([1]).cdf(np.nan), "x is NaN"),
        (lambda: rc.Sample([1]).sample(10**12), "size is 1,000,000,000,000"),
        (lambda: rc.Sample([1]).sample(3, rng="a"), "rng is 'a'"),
        (lambda: rc.Layer(1, 0), "limit is 0"),
        (lambda: rc.Layer(np.nan, 1), "attachment is nan"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(rc.InputError, match=message):
        call()
