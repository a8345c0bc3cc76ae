"""Prices of samples and histograms: the papers' figures, mpmath, and the laws they must obey."""

import tracemalloc

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import riskcore as rc
from riskcore import datasets, premium

DENTAL, GROUPED = datasets.dental(), datasets.dental_grouped()
HURRICANES = datasets.hurricanes().clip(max=500_000)
PRICES = pytest.mark.parametrize(("price", "h"), [(premium.esscher, 1e-3), (premium.wang, 0.4)])


def test_the_esscher_paper():
    assert premium.esscher(DENTAL, 0.001) == pytest.approx(603.31357592381, rel=1e-13)
    assert premium.esscher(GROUPED, 0.001) == pytest.approx(979.9688683085174, rel=1e-13)
    assert premium.mgf(GROUPED, 0.001) == pytest.approx(1.7847549606552147, rel=1e-13)
    assert premium.esscher(HURRICANES, 2e-5) == pytest.approx(493453.5208422935, rel=1e-13)
    assert round(premium.mgf(HURRICANES, 2e-5), 2) == 3346.03
    assert round(premium.esscher(stats.norm(HURRICANES.mean(), HURRICANES.std()), 2e-5)) == 758_759
    assert round(premium.esscher(stats.norm(335.5, DENTAL.std()), 0.001), 2) == 516.01
    table_2 = [0.073, 0.065, 0.066, 0.066, 0.090, 0.082, 0.087, 0.288, 0.071, 0.112]
    adjusted = premium.probabilities(DENTAL, 0.001, principle="esscher").adjusted
    assert adjusted.round(3).tolist() == table_2


def test_the_wang_paper():
    expected = [2.4444444444444446, 4.373785923806326, 5.568971789791664]
    assert_allclose(premium.wang([2, 4, 6, 0, 0, 3, 2, 0, 5], [0, 1, 2]), expected, 1e-14)
    series = [
        335.5,
        347.68343215926797,
        253.82412268616807,
        -13.284688327245599,
        -387.7912043564926,
    ]
    assert_allclose(premium.wang_series(DENTAL, 4), series, 1e-12)
    assert premium.wang(GROUPED, 0.25) == pytest.approx(462.31486810332524, rel=1e-12)


def test_the_pattern_of_the_wang_papers_table_2():
    """Its random data is not published, so its loadings can only be typical of such data."""
    weights, printed = [99_000] + [1] * 1000, [0.036, 0.19, 0.41, 0.99, 4.27, 22.35]
    claims = np.random.default_rng(1).lognormal(10, 2, (40, 1001)) * (np.arange(1001) > 0)
    h = [0, 0.01, 0.05, 0.1, 0.2, 0.5, 1]
    prices = np.array([premium.wang(rc.Sample(x, weights), h) for x in claims])
    low, high = np.quantile(prices[:, 1:] / prices[:, :1] - 1, [0.1, 0.9], axis=0)
    assert ((low < printed) & (printed < high)).all()


TILTS = [s * h for s in (-1, 1) for h in (1e-100, 1e-18, 1e-9, 1e-5, 1e-3, 0.04, 3.0, 1e6, 1e40)]


@pytest.mark.parametrize("h", TILTS)
def test_any_h_agrees_with_mpmath(h):
    weights = [3, 1e-9, 2, 0, 5, 1, 1, 1e-30, 4, 2]
    with mp.workdps(250):
        t = mp.mpf(h)
        for loss, w in ((DENTAL, [1] * 10), (rc.Sample(DENTAL, weights), weights)):
            terms = [mp.mpf(p) * mp.exp(t * x) for x, p in zip(DENTAL, w, strict=True)]
            mass = mp.fsum(terms)
            assert_allclose(premium.esscher(loss, h), float(mp.fdot(terms, DENTAL) / mass), 1e-13)
            assert_allclose(premium.cgf(loss, h), float(mp.log(mass / mp.fsum(w))), 1e-13)
        mass = amount = 0
        for a, b, n in zip(GROUPED.edges, GROUPED.edges[1:], GROUPED.counts, strict=False):
            density, low, high = mp.mpf(n) / 378 / (b - a), mp.exp(t * a), mp.exp(t * b)
            mass += density * (high - low) / t
            amount += density * (high * (b - 1 / t) - low * (a - 1 / t)) / t
        assert_allclose(premium.esscher(GROUPED, h), float(amount / mass), 1e-13)
        assert_allclose(premium.cgf(GROUPED, h), float(mp.log(mass)), 1e-13)


@pytest.mark.parametrize("h", [-30, -8, -1e-12, 1e-12, 0.5, 8, 30])
def test_wang_at_any_h_agrees_with_mpmath(h):
    def score(q):
        return mp.sqrt(2) * mp.erfinv(2 * q - 1)

    x = np.sort(np.append(DENTAL, 0))
    with mp.workdps(30):
        exact = sum(g * mp.ncdf(h - score(mp.mpf(i) / 11)) for i, g in enumerate(np.diff(x), 1))
        assert_allclose(premium.wang(x, h), float(exact), 1e-12)
        # Two bins: a quarter of the probability on (0, 1), and the rest on (1, 10).
        join = score(mp.mpf(1) / 4)
        cuts = sorted({join, *(c + k for c in (h, h / 2) for k in range(-12, 13, 3))})

        def quantile(z):
            return 4 * mp.ncdf(z) if z < join else 10 - 12 * mp.ncdf(-z)

        size = max(quantile(z) * mp.npdf(z - h) for z in cuts)  # quad's tolerance is absolute
        exact = size * mp.quad(
            lambda z: quantile(z) * mp.npdf(z - h) / size, cuts, method="gauss-legendre"
        )
    assert_allclose(premium.wang(rc.Grouped([0, 1, 10], [1, 3]), h), float(exact), 1e-12)


def test_ten_million_values_keep_twelve_digits_and_need_no_temporary():
    source = np.random.default_rng(3)
    values = source.lognormal(8, 1.5, 1000)
    picks = source.integers(1000, size=10**7, dtype=np.int16)
    x, counts = values[picks], np.bincount(picks).tolist()
    h = np.array([-1e-2, 1e-12, 2e-5, 1e-2])
    weighted = rc.Sample(x, np.full(x.size, 0.1))
    tracemalloc.start()
    ours = [premium.esscher(x, h), premium.esscher(weighted, h)]
    ours.append(premium.esscher(x, np.tile(h, 8), workers=2)[:4])
    ours.append([premium.esscher(x, t) for t in h])
    cgf = premium.cgf(x, h)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < x.nbytes / 20
    with mp.workdps(40):
        for k, t in enumerate(h):
            terms = [n * mp.exp(mp.mpf(t) * v) for v, n in zip(values, counts, strict=True)]
            exact = float(mp.fdot(terms, values) / mp.fsum(terms))
            assert_allclose([prices[k] for prices in ours], exact, 1e-13)
            assert_allclose(cgf[k], float(mp.log(mp.fsum(terms) / x.size)), 1e-13)


@pytest.mark.parametrize("order", [np.copy, np.sort])
def test_workers_change_no_bit(order):
    x = order(np.random.default_rng(1).gamma(2, 100, 1_100_000))
    for price, h in ((premium.esscher, 0.01), (premium.wang, 1.0)):
        for tilts in (h, np.linspace(-h, h, 15)):
            assert_array_equal(price(x, tilts, workers=2), price(x, tilts))


def test_a_large_wang_price_equals_the_sum_over_its_distinct_values():
    x = np.random.default_rng(2).negative_binomial(2, 0.01, 500_000)
    h = np.array([-3, 0, 0.25, 6])
    values, counts = np.unique(x, return_counts=True)
    above = 1 - np.cumsum(counts)[:-1] / x.size
    expected = stats.norm.cdf(stats.norm.ppf(above) + h[:, None]) @ np.diff(values) + values[0]
    assert_allclose(premium.wang(x, h), expected, 1e-11)


AMOUNTS = st.floats(-1e6, 1e6)
PAIRS = st.lists(st.tuples(AMOUNTS, AMOUNTS, st.floats(0.01, 9)), min_size=1, max_size=40)


@given(PAIRS, st.floats(0, 5), AMOUNTS, st.floats(0, 1), st.booleans())
def test_wang_is_coherent(rows, h, c, share, weighted):
    """Propositions 2.9 and 2.10, and remark 4.5."""
    x, y, w = np.transpose(rows)
    w, slack = w if weighted else None, 1e-8

    def price(values, h=h):
        return premium.wang(rc.Sample(values, w), h)

    assert price(0 * x + c) == c
    assert price(x) <= price(x + np.abs(y)) + slack
    assert price(x + c) == pytest.approx(price(x) + c, abs=slack)
    assert price(abs(c) * x) == pytest.approx(abs(c) * price(x), abs=slack * (1 + abs(c)))
    assert price(share * x + (1 - share) * y) <= share * price(x) + (1 - share) * price(y) + slack
    assert price(x + y) <= price(x) + price(y) + slack
    assert price(x, 0) == pytest.approx(np.average(x, weights=w), abs=slack)
    assert price(x, 0) - slack <= price(x) <= price(x, h + share) + slack
    assert premium.wang_series(rc.Sample(x, w), 1)[1] <= rc.Sample(x, w).std() + slack


@PRICES
def test_weights_count_claims(price, h):
    counts = [2, 0, 1, 3, 1, 1, 5, 0, 1, 2]
    assert_allclose(price(rc.Sample(DENTAL, counts), h), price(np.repeat(DENTAL, counts), h), 1e-14)


@PRICES
def test_the_result_has_the_shape_of_h(price, h):
    assert type(price(DENTAL, h)) is float
    assert price(GROUPED, np.full((2, 3), h)).shape == (2, 3)
    assert price(DENTAL.astype(np.int32), [h]).tolist() == [price(DENTAL.tolist(), h)]


@PRICES
@pytest.mark.parametrize("length", [7, 9000])
def test_many_samples_in_one_call(price, h, length):
    table, layer = np.random.default_rng(4).gamma(2, 100, (2, length, 3)), rc.Layer(100, 200)
    found = price(table, [h, -h], axis=1, payoff=layer)
    assert found.shape == (2, 3, 2)
    for i, j in np.ndindex(2, 3):
        assert_allclose(found[i, j], price(table[i, :, j], [h, -h], payoff=layer), 1e-13)
    assert_allclose(price([DENTAL, [1, 2]], h, axis=-1), [price(DENTAL, h), price([1, 2], h)])


@pytest.mark.parametrize("loss", [DENTAL, GROUPED], ids=["sample", "histogram"])
def test_derivatives_agree_with_mpmath(loss):
    def mgf(t):
        if loss is DENTAL:
            return mp.fsum(mp.exp(t * x) for x in DENTAL) / 10
        bins = zip(loss.edges, loss.edges[1:], loss.counts, strict=False)
        return mp.fsum(
            n * (mp.exp(t * b) - mp.exp(t * a)) / (378 * t * (b - a)) for a, b, n in bins
        )

    with mp.workdps(40):
        for k in range(5):
            exact = mp.diff(mgf, 0.001, k), mp.diff(lambda t: mp.log(mgf(t)), 0.001, k)
            ours = premium.mgf(loss, 0.001, derivative=k), premium.cgf(loss, 0.001, derivative=k)
            assert_allclose(ours, np.array(exact, float), 1e-11)


@pytest.mark.parametrize("loss", [DENTAL, GROUPED, stats.gamma(2, scale=3), stats.poisson(4)])
def test_the_series_converges_to_the_price(loss):
    found = premium.wang_approximation(loss, [-1, 0.1, 1.5], 60)
    assert_allclose(found.approximation, premium.wang(loss, found.h), 1e-10)
    assert_array_equal(found.error, found.approximation - found.price)
    errors = np.abs(found.by_order[[0, 1, 2, 4], 1] - found.price[1])
    assert (np.diff(errors) < 0).all()


@PRICES
@pytest.mark.parametrize(
    ("loss", "message"),
    [
        ([], "loss is empty"),
        (np.empty(0), "loss is empty"),
        ([1, np.nan], r"loss\[1\] is NaN"),
        (np.array([1, 2, np.inf]), r"loss\[2\] is inf"),
        (np.ma.array([1.0, 2], mask=[0, 1]), r"loss\[1\] is NaN"),
        (np.ones((2, 2)), "loss must be one-dimensional"),
        ([1, "a"], r"loss\[1\] is the text"),
        (5.0, "loss must be one-dimensional"),
    ],
)
def test_a_bad_loss_is_named(price, h, loss, message):
    with pytest.raises(rc.InputError, match=message):
        price(loss, h)


@PRICES
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"h": [0, np.nan]}, r"h\[1\] is NaN"),
        ({"h": []}, "h is empty"),
        ({"h": "big"}, "h is the text"),
        ({"workers": 0}, "workers is 0"),
        ({"axis": 1}, "axis is 1"),
        ({"payoff": 100}, "payoff is 100"),
        ({"payoff": np.sum}, "one amount for each"),
        ({"payoff": lambda x: np.where(x > 1000, np.nan, x)}, r"payoff\(1511\) is nan"),
    ],
)
def test_a_bad_option_is_named(price, h, options, message):
    with pytest.raises(rc.InputError, match=message):
        price(DENTAL, **{"h": h, **options})


def test_an_open_last_bin_is_refused_with_the_remedy():
    with pytest.raises(rc.InputError, match="close it at the policy limit"):
        premium.esscher(rc.Grouped([0, 100, np.inf], [5, 1]), 0.001)


@PRICES
def test_input_is_left_alone_and_numpys_error_mode_does_not_matter(price, h):
    def spoiler(x):
        x *= 2
        return x

    x = DENTAL.copy()
    with np.errstate(all="raise"):
        assert price(x, h, payoff=spoiler) == pytest.approx(2 * price(x, h))
        assert price(rc.Sample(x, x), [-1e300, 1e300]).tolist() == [16, 1511]
    assert_array_equal(x, DENTAL)
