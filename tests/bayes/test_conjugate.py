"""Families with closed forms, against SciPy's distributions and mpmath."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

import riskcore as rc
from riskcore import bayes, datasets

X, CLAIMS = datasets.loss_ratios()["line_2"], datasets.dental()
COUNTS, EXPOSURES = [3, 0, 7, 4], [1.0, 0.5, 2.5, 2.0]
LEVELS = np.array([1e-9, 0.01, 0.4, 0.5, 0.9, 0.995, 1 - 1e-9])


def assert_same_law(ours, theirs):
    x = theirs.ppf(LEVELS)
    for name, at in [("ppf", LEVELS), ("cdf", x), ("sf", x), ("pdf", x)]:
        assert_allclose(getattr(ours, name)(at), getattr(theirs, name)(at), rtol=1e-8, err_msg=name)
    with np.errstate(divide="ignore"):
        if theirs.dist.name != "betaprime":  # which SciPy leaves undefined at 0
            assert_allclose(ours.pdf(0), theirs.pdf(0), rtol=1e-10)
    assert_allclose([ours.mean(), ours.var()], theirs.stats(), rtol=1e-10)
    shortfall = theirs.expect(lb=theirs.ppf(0.95), conditional=True, epsabs=0, epsrel=1e-10)
    assert_allclose(rc.tail_value_at_risk(ours, 0.95), shortfall, rtol=1e-8)
    low, cap = theirs.ppf([0.5, 0.98])
    layer = integrate.quad(theirs.sf, low, cap, epsabs=0, epsrel=1e-11)[0]
    assert_allclose(ours.capped(cap).stop_loss(low), layer, rtol=1e-9)
    above = theirs.expect(lambda v: v - cap, lb=cap, epsabs=0, epsrel=1e-10)
    assert_allclose(ours.capped(cap).mean(), theirs.mean() - above, rtol=1e-9)


def test_plug_ins():
    assert_same_law(bayes.fit(X, "normal").plug_in, stats.norm(*stats.norm.fit(X)))
    lognormal = stats.lognorm(*stats.lognorm.fit(X, floc=0))
    assert_same_law(bayes.fit(X, "lognormal").plug_in, lognormal)
    for data in (X, CLAIMS / 1000):
        assert_same_law(
            bayes.fit(data, "gamma").plug_in, stats.gamma(*stats.gamma.fit(data, floc=0))
        )
    assert_same_law(bayes.fit(X, "gamma", shape=3).plug_in, stats.gamma(3, scale=X.mean() / 3))


@pytest.mark.parametrize(
    ("family", "law"), [("weibull", stats.weibull_min), ("lomax", stats.lomax)]
)
def test_plug_ins_that_need_a_search(family, law):
    x = np.random.default_rng(4).pareto(3.5, 300)
    post = bayes.fit(x, family)
    shape, scale = post.mle.values()
    assert_allclose([shape, 0, scale], law.fit(x, floc=0), rtol=1e-3)
    for step in np.exp(1e-5 * np.eye(2)):
        up, down = (
            law.logpdf(x, a, 0, s).sum() for a, s in [shape, scale] * np.array([step, 1 / step])
        )
        assert abs(up - down) / 2e-5 < 1e-6
    assert_same_law(post.plug_in, law(shape, scale=scale))


def test_a_lomax_of_light_tailed_data_is_its_exponential_limit():
    post = bayes.fit(X, "lomax")
    assert post.mle == {"shape": np.inf, "scale": np.inf}
    assert_same_law(post.plug_in, stats.expon(scale=X.mean()))


@pytest.mark.parametrize(("prior", "dof"), [("jeffreys", 10), ("flat", 11)])
def test_the_normal_under_improper_priors(prior, dof):
    post, squares = bayes.fit(X, "normal", prior=prior), 10 * X.var()
    assert_same_law(post.predictive, stats.t(dof, X.mean(), np.sqrt(1.1 * squares / dof)))
    mu, variance = (
        stats.t(dof, X.mean(), np.sqrt(squares / dof / 10)),
        stats.invgamma(dof / 2, 0, squares / 2),
    )
    assert_allclose(post.interval(0.9)["mu"], mu.interval(0.9), rtol=1e-9)
    assert_allclose(post.interval(0.9)["sigma"], np.sqrt(variance.interval(0.9)), rtol=1e-10)
    assert_allclose([*post.mean.values()], [X.mean(), variance.expect(np.sqrt)], rtol=1e-7)


def test_the_gamma_normal_posterior_is_proportional_to_prior_times_likelihood():
    """This is what shows that example 2.6 of the paper drops a square."""
    prior = bayes.GammaNormalPrior(3, 0.02, 0.6, 4)
    mu, tau = np.random.default_rng(0).uniform([0.2, 20], [0.6, 300], (9, 2)).T

    def log_density(p):
        spread = (p.delta * tau) ** -0.5
        return stats.gamma.logpdf(tau, p.alpha, 0, 1 / p.beta) + stats.norm.logpdf(
            mu, p.gamma, spread
        )

    for family, values, jacobian in [("normal", X, 0), ("lognormal", np.log(X), np.log(X).sum())]:
        post = bayes.fit(X, family, prior=prior)
        joint = log_density(prior) + stats.norm.logpdf(values[:, None], mu, tau**-0.5).sum(axis=0)
        evidence = joint - jacobian - log_density(post.conjugate)
        assert_allclose(evidence, post._model.log_evidence, rtol=1e-11)


def test_the_lognormal_predictive_is_the_exponential_of_the_normal_one():
    ours, logs = bayes.fit(X, "lognormal").predictive, bayes.fit(np.log(X), "normal").predictive
    x = np.exp(logs.ppf(LEVELS))
    assert_allclose(ours.ppf(LEVELS), x, rtol=1e-12)
    assert_allclose([ours.sf(x), ours.pdf(x) * x], [logs.sf(np.log(x)), logs.pdf(np.log(x))], 1e-11)
    assert_array_equal(
        [ours.cdf([-1, 0, np.inf]), ours.pdf([-1, 0, np.inf])], [[0, 0, 1], [0, 0, 0]]
    )


@pytest.mark.parametrize("cap", [0.1, 0.33, 3, 1e6, 1e30])
def test_the_capped_lognormal_predictive_against_mpmath(cap):
    centre, scale = np.log(X).mean(), np.log(X).std() * np.sqrt(1.1)
    peak, top = mp.gamma(5.5) / mp.gamma(5) / mp.sqrt(10 * mp.pi), (np.log(cap) - centre) / scale

    def loss(t):
        return min(mp.exp(centre + scale * t), cap) * peak * (1 + t * t / 10) ** -5.5

    edges = sorted([-mp.inf, -9, 0, 9, top - 200, top - 40, top - 9, top, abs(top) * 2, mp.inf])
    with mp.workdps(25):
        exact = float(mp.quad(loss, edges))
    assert_allclose(bayes.fit(X, "lognormal").predictive.capped(cap).mean(), exact, rtol=1e-9)


@pytest.mark.parametrize("n", [2, 10, 300])
@pytest.mark.parametrize("q", [1e-5, 1e-30, 1e-250])
def test_far_student_quantiles_against_mpmath(n, q):
    law = bayes.fit(np.resize([-1, 1], n), "normal").predictive
    t = mp.mpf(law.isf(q)) / mp.sqrt(1 + mp.mpf(1) / n)
    exact = mp.betainc(n / 2, 0.5, 0, n / (n + t * t), regularized=True) / 2
    assert_allclose([float(exact), law.sf(law.isf(q))], q, rtol=1e-10)


@pytest.mark.parametrize(
    ("prior", "alpha", "beta"), [("jeffreys", 0, 0), ("flat", 1, 0), (bayes.GammaPrior(2, 3), 2, 3)]
)
@pytest.mark.parametrize("shape", [0.6, 1, 30])
def test_the_gamma_with_known_shape(prior, alpha, beta, shape):
    post = bayes.fit(X, "gamma", shape=shape, prior=prior)
    alpha, beta = alpha + 10 * shape, beta + X.sum()
    assert_allclose(post.interval()["rate"], stats.gamma(alpha, 0, 1 / beta).interval(0.95), 1e-11)
    assert_same_law(post.predictive, stats.betaprime(shape, alpha, 0, beta))


def assert_same_counts(ours, theirs):
    k = np.arange(-1.0, 400)
    for name in ("pmf", "cdf", "sf"):
        assert_allclose(getattr(ours, name)(k), getattr(theirs, name)(k), 1e-10, 1e-250)
    assert_array_equal(ours.ppf(LEVELS), theirs.ppf(LEVELS))
    assert_allclose([ours.mean(), ours.var()], theirs.stats(), rtol=1e-12)
    worst = np.diff(np.maximum(theirs.cdf(k), 0.95)) @ k[1:] / 0.05
    assert_allclose(rc.tail_value_at_risk(ours, 0.95), worst, rtol=1e-10)
    assert_allclose(ours.capped(6.5).mean(), theirs.pmf(k) @ np.minimum(k, 6.5), rtol=1e-10)
    assert ours.pmf(2.5) == 0


@pytest.mark.parametrize(
    ("prior", "alpha", "beta"),
    [("jeffreys", 0.5, 0), ("flat", 1, 0), (bayes.GammaPrior(2, 3), 2, 3)],
)
@pytest.mark.parametrize(("exposures", "total"), [(None, 4), (EXPOSURES, 6)])
def test_the_poisson(prior, alpha, beta, exposures, total):
    post = bayes.fit(COUNTS, "poisson", prior=prior, exposures=exposures, future_exposure=3)
    alpha, beta = alpha + 14, beta + total
    assert post.conjugate == bayes.GammaPrior(alpha, beta)
    assert_allclose(post.interval()["rate"], stats.gamma(alpha, 0, 1 / beta).interval(0.95), 1e-11)
    assert_same_counts(post.predictive, stats.nbinom(alpha, beta / (beta + 3)))
    assert_same_counts(post.plug_in, stats.poisson(3 * 14 / total))


def test_no_claims_at_all():
    post = bayes.fit([0, 0, 0], "poisson")
    assert_same_counts(post.predictive, stats.nbinom(0.5, 0.75))
    plug_in = post.plug_in
    assert (plug_in.ppf(0.999), plug_in.mean(), plug_in.pmf(0), plug_in.sf(0)) == (0, 0, 1, 0)
    assert not plug_in.sample(9, 1).any()


def test_the_tail_of_ten_million_claims_is_the_sum_of_its_probabilities():
    post = bayes.fit([1e7], "poisson")
    for law in (post.plug_in, post.predictive):
        start = law.isf(1e-7)
        k = np.arange(start + 1, start + 40_000)
        assert_allclose(law.sf(start), law.pmf(k).sum(), rtol=1e-8)
        assert_allclose(law.stop_loss(start), law.pmf(k) @ (k - start), rtol=1e-8)


@pytest.mark.parametrize(
    ("family", "options"),
    [
        ("normal", {"prior": bayes.GammaNormalPrior(3, 0.02, 0.6, 4)}),
        ("lognormal", {"prior": "flat"}),
        ("gamma", {"shape": 2}),
        ("poisson", {}),
    ],
)
def test_a_posterior_serves_as_the_next_prior(family, options):
    x = np.round(20 * X) if family == "poisson" else X
    first, whole = bayes.fit(x[:4], family, **options), bayes.fit(x, family, **options)
    chained = bayes.fit(x[4:], family, **{**options, "prior": first.conjugate})
    assert_allclose([*vars(chained.conjugate).values()], [*vars(whole.conjugate).values()], 1e-12)


@pytest.mark.parametrize("family", ["normal", "lognormal", "gamma", "weibull", "lomax"])
def test_updating_equals_fitting_all_at_once(family):
    updated = bayes.fit(CLAIMS[:4], family).update(CLAIMS[4:9]).update(CLAIMS[9:])
    assert updated.to_dict() == bayes.fit(CLAIMS, family).to_dict()


def test_updating_with_exposures():
    first = bayes.fit(COUNTS[:1], "poisson", exposures=EXPOSURES[:1], future_exposure=6)
    updated = first.update(COUNTS[1:], exposures=EXPOSURES[1:])
    assert (updated.conjugate, updated.plug_in.mean()) == (bayes.GammaPrior(14.5, 6), 14)
