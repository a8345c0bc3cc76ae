import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import riskcore as rc
from riskcore import bayes, datasets, premium

X, CLAIMS = datasets.loss_ratios()["line_2"], datasets.dental()
ALL = ["normal", "lognormal", "gamma", "weibull", "lomax"]
SHAPE_SCALE = bayes.ShapeScalePrior(bayes.GammaPrior(3, 2), scale=300, weight=2.5)
PROPER = {
    "normal": bayes.GammaNormalPrior(2, 2e5, 300, 1),
    "lognormal": bayes.GammaNormalPrior(2, 2, 5, 1),
    **dict.fromkeys(ALL[2:], SHAPE_SCALE),
}


def values(mapping):
    return np.array([*mapping.values()])


def test_a_million_observations_do_not_underflow():
    x = np.random.default_rng(0).normal(10, 1, 10**6)
    odds = (mp.mpf(x.var()) / np.log(x).var()) ** 500_000 / mp.exp(np.log(x).sum())
    avg = bayes.average(x)
    assert avg.probabilities == {"normal": 1.0, "lognormal": 0.0}
    assert_allclose(avg.log_probabilities["lognormal"], float(mp.log(odds)), rtol=1e-10)
    assert_allclose(avg.predictive.ppf(0.99), stats.norm(*stats.norm.fit(x)).ppf(0.99), rtol=1e-5)
    # The lognormal's weight is below the least float, and its tail still rules.
    with pytest.warns(rc.RiskWarning, match=r"capped\(limit\)"):
        assert avg.predictive.mean() == rc.tail_value_at_risk(avg.predictive, 0.9) == np.inf
    assert_allclose(avg.predictive.capped(100).mean(), x.mean(), rtol=1e-12)


def test_prior_probabilities_multiply_the_odds():
    even = values(bayes.average(X).probabilities) * [3, 1]
    for given in ([0.75, 0.25], {"lognormal": 10, "normal": 30}):
        avg = bayes.average(X, prior_probabilities=given)
        assert_allclose(values(avg.probabilities), even / even.sum(), rtol=1e-13)
        assert_allclose(values(avg.prior_probabilities), [0.75, 0.25])


@pytest.mark.parametrize("shape", [None, 0.8])
def test_under_proper_priors_each_observation_multiplies_the_odds_by_its_predictive(shape):
    priors = {**PROPER, "gamma": bayes.GammaPrior(2, 500)} if shape else PROPER
    before = bayes.average(CLAIMS[:-1], ALL, prior=priors, shape=shape)
    densities = [post.predictive.logpdf(CLAIMS[-1]) for post in before.posteriors.values()]
    after = before.update(CLAIMS[-1:])
    assert after.fraction is None
    expected = special.softmax(values(before.log_probabilities) + densities)
    assert_allclose(values(after.probabilities), expected, rtol=1e-9)


def test_the_marginal_likelihood_of_one_observation_is_the_prior_predictive():
    priors = {"normal": PROPER["normal"], "gamma": bayes.GammaPrior(2, 500)}
    avg = bayes.average([250], priors, prior=priors, shape=0.8)
    densities = np.array(
        [stats.t.pdf(250, 4, 300, np.sqrt(2e5)), stats.betaprime.pdf(250, 0.8, 2, 0, 500)]
    )
    assert_allclose(values(avg.probabilities), densities / densities.sum(), rtol=1e-12)


@pytest.mark.parametrize("unit", [100, 1e-200, 1e200])
def test_under_jeffreys_nothing_depends_on_the_unit(unit):
    for families in (ALL[:2], ALL):
        one, other = (bayes.risk_table(X * k, families, cap=3 * k) for k in (1, unit))
        assert_allclose(values(other.probabilities), values(one.probabilities), rtol=1e-9)
        for name in ("mean", "var", "tvar"):
            assert_allclose(getattr(other, name) / unit, getattr(one, name), rtol=1e-9)
        assert_allclose(values(other.shares), values(one.shares), atol=1e-9)


def test_under_the_flat_prior_it_does_and_the_table_says_so():
    assert bayes.average(100 * X, prior="flat").probabilities["normal"] < 0.03
    assert "depend on the unit" in repr(bayes.average(X, prior="flat"))


def test_fractional_factors_are_used_only_where_needed_or_asked_for():
    assert bayes.average(X).fraction is None
    assert bayes.average(X, ["gamma"]).probabilities == {"gamma": 1.0}
    assert bayes.average(X, ALL).fraction == 0.2
    assert bayes.average(X, prior={"normal": "flat", "lognormal": "jeffreys"}).fraction == 0.2
    full, half = (values(bayes.average(X, fraction=b).log_probabilities) for b in (None, 0.5))
    assert_allclose(np.diff(half), np.diff(full) / 2, rtol=1e-10)


@pytest.mark.parametrize(
    ("family", "law"),
    [
        ("normal", stats.norm(4)),
        ("lognormal", stats.lognorm(0.6)),
        ("gamma", stats.gamma(3)),
        ("weibull", stats.weibull_min(2)),
        ("lomax", stats.lomax(2)),
    ],
)
def test_the_true_family_wins(family, law):
    x = law.ppf((np.arange(3000) + 0.5) / 3000)
    assert bayes.average(x, ALL).probabilities[family] > 0.99


def test_the_predictive_is_the_weighted_sum_and_its_quantiles_invert_it():
    avg = bayes.average(CLAIMS, ALL)
    law, q = avg.predictive, np.array([1e-12, 1e-3, 0.3, 0.5])
    for name, x in (("cdf", law.ppf(q)), ("sf", law.isf(q))):
        parts = [getattr(post.predictive, name)(x) for post in avg.posteriors.values()]
        assert_allclose(values(avg.probabilities) @ parts, q, rtol=1e-9)
    assert law.ppf([0, 1]).tolist() == [-np.inf, np.inf]


def test_updating_equals_fitting_all_at_once():
    updated = bayes.average(X[:5], ALL[1:4]).update(X[5:])
    assert updated.to_dict() == bayes.average(X, ALL[1:4]).to_dict()


def distorted_mean(law, h, low, high):
    """The area under the Wang transform of the survival function, by Simpson's rule."""
    x = np.linspace(low, np.nextafter(high, 0), 4001)
    return low + integrate.simpson(special.ndtr(special.ndtri(law.sf(x)) + h), x=x)


def test_a_predictive_goes_straight_into_wang():
    student = bayes.fit(X, "normal").predictive
    same = stats.t(10, X.mean(), X.std() * np.sqrt(1.1))
    assert_allclose(premium.wang(student, 0.5), distorted_mean(same, 0.5, -4, 12), rtol=1e-8)
    for result in (bayes.average(X), bayes.fit(X, "gamma")):
        law = result.predictive
        assert_allclose(premium.wang(law.capped(3), 0.5), distorted_mean(law, 0.5, -3, 3), 1e-8)
        layer = premium.wang(law, 0.5, payoff=rc.Layer(0.4, 0.2))
        assert_allclose(layer, distorted_mean(law, 0.5, 0.4, 0.6) - 0.4, rtol=1e-8)
        with pytest.warns(rc.RiskWarning, match="capped"):
            assert premium.wang(law, 0.5) == np.inf
    counts = bayes.fit([3, 4], "poisson").predictive
    steps = special.ndtr(special.ndtri(stats.nbinom.sf(np.arange(200), 7.5, 2 / 3)) + 0.5)
    assert_allclose(premium.wang(counts, 0.5), steps.sum(), rtol=1e-9)
