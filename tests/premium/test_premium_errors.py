"""Standard errors, intervals, the bootstrap, and the test of a moment generating function."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import riskcore as rc
from riskcore import datasets, premium

CLAIMS = np.random.default_rng(1).gamma(2, 100, 400)
GROUPED = datasets.dental_grouped()
EACH_PRINCIPLE = pytest.mark.parametrize(("principle", "h"), [("esscher", 1e-3), ("wang", 0.4)])
FEW_IS_FINE = pytest.mark.filterwarnings("ignore:A few claims")


def se_by_differences(price, counts):
    """The infinitesimal jackknife, from nothing but the price at nearby weights."""
    steps = 1e-4 * np.diag(counts)
    slopes = np.array([price(counts + step) - price(counts - step) for step in steps]) / 2e-4
    return math.sqrt(np.sum(slopes**2 / np.maximum(counts, 1)) * counts.sum() / (counts.sum() - 1))


@FEW_IS_FINE
@EACH_PRINCIPLE
@pytest.mark.parametrize("payoff", [None, rc.Layer(120, 300), premium.Put(200), np.sqrt])
def test_the_delta_method_is_the_slope_of_the_price(principle, h, payoff):
    def price(loss):
        return getattr(premium, principle)(loss, h, payoff=payoff)

    def se(loss, **options):
        return premium.estimate(loss, h, principle=principle, payoff=payoff, **options).se

    x, counts = CLAIMS[:6].round(-2), np.array([30.0, 0, 7, 1, 12, 0])
    expected = se_by_differences(lambda w: price(rc.Sample(x, w)), counts)
    assert se(rc.Sample(x, counts), weighting="counts") == pytest.approx(expected, rel=1e-6)
    assert se(np.repeat(x, counts.astype(int))) == pytest.approx(expected, rel=1e-6)
    edges = [0, 50, 100, 250, 300, 900, 2000]
    expected = se_by_differences(lambda w: price(rc.Grouped(edges, w)), counts)
    tolerance = 1e-4 if payoff is np.sqrt else 1e-6  # a function is taken as piecewise linear
    assert se(rc.Grouped(edges, counts)) == pytest.approx(expected, rel=tolerance)


@EACH_PRINCIPLE
def test_without_a_tilt_it_is_the_textbook_interval(principle, h):
    found = premium.estimate(CLAIMS, 0, principle=principle, level=0.9)
    interval = stats.norm(CLAIMS.mean(), stats.sem(CLAIMS)).interval(0.9)
    assert_allclose([found.low, found.high], interval, 1e-12)
    assert found.effective_size == pytest.approx(400)


@EACH_PRINCIPLE
def test_intervals_cover_the_true_price(principle, h):
    law, price = stats.beta(2, 5, scale=1000), getattr(premium, principle)
    samples, truth = law.rvs((800, 200), random_state=2), price(law, h)
    found = [premium.estimate(x, h, principle=principle) for x in samples]
    assert np.mean([each.low < truth < each.high for each in found]) == pytest.approx(
        0.95, abs=0.03
    )
    assert np.mean([each.se for each in found]) == pytest.approx(
        price(samples, h, axis=1).std(), rel=0.1
    )


@EACH_PRINCIPLE
def test_the_bootstrap_agrees_with_scipys(principle, h):
    price = getattr(premium, principle)
    theirs = stats.bootstrap(
        (CLAIMS,), lambda x, axis: price(x, h, axis=axis), n_resamples=6000, random_state=1
    )
    ours = premium.estimate(
        CLAIMS, h, principle=principle, method="bootstrap", resamples=20_000, rng=1
    )
    assert ours.se == pytest.approx(theirs.standard_error, rel=0.04)
    assert_allclose([ours.low, ours.high], theirs.confidence_interval, atol=0.15 * ours.se)


@FEW_IS_FINE
@EACH_PRINCIPLE
@pytest.mark.parametrize(
    ("loss", "weighting"),
    [
        (GROUPED, None),
        (rc.Sample(GROUPED.edges[1:], GROUPED.counts), "counts"),
        (rc.Sample(CLAIMS, 1 / (100 + CLAIMS)), "importance"),
    ],
    ids=["histogram", "counts", "importance"],
)
def test_the_bootstrap_of_weighted_data_agrees_with_the_delta_method(principle, h, loss, weighting):
    options = {"principle": principle, "weighting": weighting, "resamples": 400, "rng": 1}
    delta = premium.estimate(loss, h / 4, **options)
    assert premium.estimate(loss, h / 4, method="bootstrap", **options).se == pytest.approx(
        delta.se, rel=0.12
    )


@FEW_IS_FINE
@EACH_PRINCIPLE
@pytest.mark.parametrize("loss", [CLAIMS, GROUPED], ids=["claims", "histogram"])
def test_the_bootstrap_gives_the_same_bits_wherever_it_runs(principle, h, loss, dask_client):
    def run(rng=5, **options):
        resamples, payoff = 700 if loss is CLAIMS else 40, rc.Layer(50, 500)
        options |= {"method": "bootstrap", "resamples": resamples, "payoff": payoff}
        return premium.estimate(loss, [h, -h], principle=principle, rng=rng, **options).to_dict()

    with ThreadPoolExecutor(2) as pool:
        assert run() == run(workers=2) == run(executor=pool) == run(executor=dask_client)
    assert run() != run(rng=6)


def test_it_warns_when_the_weights_have_no_variance():
    claims = stats.expon.ppf((np.arange(20_000) + 0.5) / 20_000)
    assert premium.estimate(claims, 0.45, principle="esscher").notes == ()
    with pytest.warns(rc.RiskWarning, match="too heavy-tailed"):
        assert premium.estimate(claims, 0.55, principle="esscher").carrying_claims > 30


def test_it_warns_when_a_few_claims_carry_the_price():
    with pytest.warns(rc.RiskWarning, match="A few claims carry the price"):
        found = premium.estimate(CLAIMS, 0.01, principle="esscher")
    weights = np.exp(0.01 * CLAIMS)
    assert found.effective_size == pytest.approx(weights.sum() ** 2 / (weights**2).sum())
    assert "A few claims" in repr(found)
    with pytest.warns(rc.RiskWarning, match="in effect 1.0 of 400"):
        premium.estimate(CLAIMS, 0.1, principle="wang", payoff=rc.Layer(np.sort(CLAIMS)[-2]))
    with pytest.warns(rc.RiskWarning, match="No claim pays"):
        premium.estimate(CLAIMS, 0.1, principle="wang", payoff=rc.Layer(1e6), method="bootstrap")


@pytest.mark.parametrize(
    ("loss", "options", "message"),
    [
        (stats.expon(), {}, "no sampling error"),
        ([5], {}, "at least two"),
        (rc.Sample([1, 2], [1, 2]), {}, "say what they are"),
        (rc.Grouped([0, 1, 2], [0.5, 0.5]), {}, r"counts\[0\] is 0.5"),
        (CLAIMS, {"level": 95}, "level is 95"),
        (CLAIMS, {"method": "jackknife"}, "method is 'jackknife'"),
        (CLAIMS, {"resamples": 10**12}, "resamples is"),
    ],
)
def test_what_has_no_estimate(loss, options, message):
    with pytest.raises(rc.InputError, match=message):
        premium.estimate(loss, 0.1, principle="wang", **options)


def test_the_papers_statistics():
    capped, dental = datasets.hurricanes().clip(max=500_000), datasets.dental()
    found = premium.mgf_test(capped, 2e-5, "normal", rng=1)
    assert found.statistic == pytest.approx(-4.39639702842268, rel=1e-12)
    found = premium.mgf_test(dental, 0.001, stats.norm(335.5, math.sqrt(923_880)))
    assert found.statistic == pytest.approx(-1.9162152987725618, rel=1e-12)
    assert found.pvalue == pytest.approx(2 * stats.norm.cdf(-1.9162152987725618))
    assert round(premium.mgf_test(dental, 0.001, "normal", rng=1).statistic, 3) == 0.132


@pytest.mark.parametrize(
    ("law", "h", "n", "null", "resamples"),
    [
        (stats.gamma(2), 0.05, 500, None, None),
        (stats.gamma(2), 0.3, 15, None, 99),
        (stats.gamma(2), 0.2, 30, "gamma", 99),
    ],
)
def test_the_mgf_test_holds_its_size(law, h, n, null, resamples):
    source, null = np.random.default_rng(7), null or rc.losses.as_loss(law)
    pvalues = [
        premium.mgf_test(x, h, null, resamples=resamples, rng=source).pvalue
        for x in law.rvs((300, n), random_state=source)
    ]
    assert np.mean(np.less_equal(pvalues, 0.1)) == pytest.approx(0.1, abs=0.045)


def test_the_mgf_test_has_power():
    assert premium.mgf_test(CLAIMS, 0.003, "normal", rng=1).pvalue < 0.01
    assert premium.mgf_test(CLAIMS, 0.002, "exponential", rng=1).pvalue < 0.01
    assert premium.mgf_test(CLAIMS, 0.001, stats.gamma(2, scale=130)).pvalue < 0.01


def test_every_way_to_name_a_fitted_null_agrees():
    def outcome(null):
        found = premium.mgf_test(CLAIMS[:50], 0.002, null, resamples=39, rng=1)
        return pytest.approx((found.statistic, found.pvalue), rel=1e-6)

    assert outcome("normal") == outcome(stats.norm).expected
    assert outcome("gamma") == outcome(lambda x: stats.gamma(*stats.gamma.fit(x, floc=0))).expected


def test_nulls_that_cannot_be_tested():
    with pytest.warns(rc.RiskWarning, match="no variance"):
        premium.mgf_test(CLAIMS, 0.006, stats.gamma(2, scale=100))
    for arguments, message in (
        ((CLAIMS, 0.001, stats.lognorm(1)), "no finite MGF"),
        ((CLAIMS, 0, "normal"), "h is 0"),
        (([3, 3], 0.1, "normal"), "two different values"),
        (([3, -1], 0.1, "gamma"), r"sample\[1\] is -1"),
        ((CLAIMS, 0.1, "pareto"), "null is 'pareto'"),
    ):
        with pytest.raises(rc.InputError, match=message):
            premium.mgf_test(*arguments)
