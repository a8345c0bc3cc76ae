"""The gamma, Weibull and Lomax, against a plain integral over both parameters.

The plain integral uses no conjugacy. Its variables are u = log(shape) and v = log(scale).
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import riskcore as rc
from riskcore import bayes, datasets

X = datasets.dental() / 300
PROPER = bayes.ShapeScalePrior(bayes.GammaPrior(3, 2), scale=1.5, weight=2.5)
SCIPY = {"gamma": stats.gamma, "weibull": stats.weibull_min, "lomax": stats.lomax}
CASES = [(family, prior) for family in SCIPY for prior in ("jeffreys", PROPER)]
CASES.append(("gamma", "flat"))


def log_density(family, x, u, v):
    a, z = np.exp(u), np.log(x) - v
    if family == "gamma":
        return a * z - np.exp(z) - special.gammaln(a) - np.log(x)
    if family == "weibull":
        return u + a * z - np.exp(a * z) - np.log(x)
    return u - a * np.logaddexp(0, z) - np.logaddexp(0, -z) - np.log(x)


def log_prior(family, prior, u, v):
    """As a density of (u, v)."""
    a = np.exp(u)
    if prior == "flat":
        return u - v
    if prior == "jeffreys" and family == "gamma":
        return u + np.log(np.maximum(a * special.polygamma(1, a) - 1, 1e-300)) / 2
    if prior == "jeffreys":
        return u if family == "weibull" else u - np.log((a + 1) * np.sqrt(a * (a + 2)))
    power, c = a if family == "weibull" else 1, prior.weight
    w = power * (np.log(prior.scale) - v)
    given = np.log(power) + c * (np.log(c) + w - np.exp(w)) - special.gammaln(c)
    return u + stats.gamma.logpdf(a, prior.shape.shape, 0, 1 / prior.shape.rate) + given


def rule(*edges):
    edges = np.unique(np.concatenate(edges))
    nodes, weights = np.polynomial.legendre.leggauss(8)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()


def plain_posterior(family, prior, cuts=((), ()), fraction=1.0):
    """Nodes u and v, their probabilities, and the log of the integral."""
    near, far = np.append(np.arange(-4, 4, 0.4), np.arange(-30, 30)), 30 * 2.0 ** np.arange(36)
    (u, du), (v, dv) = rule(near, cuts[0]), rule(near, far, -far, cuts[1])
    u, v = u[:, None], v[None]
    with np.errstate(all="ignore"):
        joint = fraction * sum(log_density(family, x, u, v) for x in X)
        mass = np.exp(joint + log_prior(family, prior, u, v)) * np.outer(du, dv)
    kept = mass > 1e-32 * mass.sum()
    u, v = (np.broadcast_to(w, mass.shape)[kept] for w in (u, v))
    return u, v, mass[kept] / mass.sum(), np.log(mass.sum())


@pytest.mark.parametrize("family", SCIPY)
def test_the_plain_integral_has_scipys_density_and_the_root_of_fishers_determinant(family):
    law, ratios = SCIPY[family], []
    assert_allclose(log_density(family, X, 0.3, 0.7), law.logpdf(X, np.exp(0.3), 0, np.exp(0.7)))
    log_x, weights = rule(np.arange(-70, 70, 0.25))
    for point in np.array([[-0.5, 0.0], [0.3, 1.0], [1.0, -2.0]]):
        with np.errstate(all="ignore"):
            chance = weights * np.exp(log_density(family, np.exp(log_x), *point) + log_x)
        x, chance = np.exp(log_x[chance > 0]), chance[chance > 0]
        score = np.array([
            log_density(family, x, *(point + step)) - log_density(family, x, *(point - step))
            for step in 1e-5 * np.eye(2)
        ])  # fmt: skip
        root = np.sqrt(np.linalg.det(score * chance @ score.T))
        ratios.append(root / np.exp(log_prior(family, "jeffreys", *point)))
    assert_allclose(ratios, ratios[0], rtol=1e-7)


@pytest.mark.parametrize(("family", "prior"), CASES)
def test_posterior_and_predictive(family, prior):
    post = bayes.fit(X, family, prior=prior)
    cuts = np.log([*post.interval(0.9).values()])
    cuts[1] = -cuts[1, ::-1] if family == "gamma" else cuts[1]
    u, v, p, log_evidence = plain_posterior(family, prior, cuts)
    outside = [
        [p[w < low].sum(), p[w > high].sum()] for w, (low, high) in zip((u, v), cuts, strict=True)
    ]
    assert_allclose(outside, 0.05, rtol=1e-8)
    if prior == PROPER:  # an improper prior leaves its level arbitrary
        assert_allclose(post._model.log_evidence, log_evidence, rtol=0, atol=1e-9)

    for mean, logs in zip(post.mean.values(), (u, -v if family == "gamma" else v), strict=True):
        if mean < np.inf:
            assert_allclose(mean, p @ np.exp(logs), rtol=1e-8)

    law, a = post.predictive, np.exp(u)
    for level in (1e-4, 0.5, 0.99, 1 - 1e-6):
        x = law.ppf(level)
        with np.errstate(all="ignore"):
            z, density = np.log(x) - v, p @ np.exp(log_density(family, x, u, v))
            beyond = {
                "gamma": lambda z: special.gammaincc(a, np.exp(z)),
                "weibull": lambda z: np.exp(-np.exp(a * z)),
                "lomax": lambda z: np.exp(-a * np.logaddexp(0, z)),
            }[family](z)
        assert_allclose([p @ beyond, p @ (1 - beyond)], [1 - level, level], rtol=1e-8)
        assert_allclose([law.sf(x), law.cdf(x), law.pdf(x)], [1 - level, level, density], rtol=1e-8)

    start = law.ppf(0.95)
    below, above = (
        integrate.quad(lambda y: np.exp(y) * law.sf(np.exp(y)), *ends, epsabs=0, epsrel=1e-10)[0]
        for ends in [(-40, np.log(start)), (np.log(start), np.log(500))]
    )
    assert_allclose(law.capped(500).mean(), below + above, rtol=1e-9)
    assert_allclose(rc.tail_value_at_risk(law.capped(500), 0.95), start + above / 0.05, rtol=1e-9)


@pytest.mark.parametrize("family", SCIPY)
def test_fractional_bayes_factors(family):
    def log_normal_integral(b):
        # Of tau^(-1/2) times the likelihood to the power b.
        m = 10 * b
        return special.gammaln(m / 2) - m / 2 * np.log(np.pi * m * X.var()) - np.log(m) / 2

    whole, part = (plain_posterior(family, "jeffreys", fraction=b)[3] for b in (1, 0.2))
    expected = whole - part - log_normal_integral(1) + log_normal_integral(0.2)
    logs = bayes.average(X, [family, "normal"]).log_probabilities
    assert_allclose(logs[family] - logs["normal"], expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize("family", SCIPY)
def test_under_jeffreys_the_mean_is_infinite(family):
    law = bayes.fit(X, family).predictive
    with pytest.warns(rc.RiskWarning, match=r"capped\(limit\)"):
        assert law.mean() == rc.tail_value_at_risk(law, 0.95) == np.inf
    # x P(X > x) is a lower bound of the mean.
    assert 1e30 * law.sf(1e30) > 1e10


def test_a_gamma_predictive_has_the_moments_that_its_prior_allows():
    flat, proper = (bayes.fit(X, "gamma", prior=prior).predictive for prior in ("flat", PROPER))
    assert_allclose(flat.mean(), X.mean(), rtol=1e-12)
    with pytest.warns(rc.RiskWarning, match="variance"):
        assert flat.var() == np.inf
    u, v, p, _ = plain_posterior("gamma", PROPER)
    mean, square = p @ np.exp(u + v), p @ (np.exp(u + 2 * v) * (np.exp(u) + 1))
    assert_allclose([proper.mean(), proper.var()], [mean, square - mean**2], rtol=1e-8)
    a, z = np.exp(u), 4 * np.exp(-v)
    excess = np.exp(u + v) * special.gammaincc(a + 1, z) - 4 * special.gammaincc(a, z)
    assert_allclose(proper.stop_loss(4), p @ excess, rtol=1e-8)


def test_a_cap_beyond_the_reach_of_the_quadrature_is_reported():
    law = bayes.fit(np.random.default_rng(0).gamma(3, size=1000), "gamma").predictive
    assert_allclose(law.capped(1e15).mean(), law.capped(1e3).mean(), rtol=1e-9)
    with pytest.warns(rc.RiskWarning, match="lower the cap"):
        law.capped(1e40).mean()


@pytest.mark.parametrize("family", SCIPY)
def test_with_much_data_parameter_risk_vanishes(family):
    post = bayes.fit(SCIPY[family](2.5).rvs(100_000, random_state=1), family)
    low, high = post.interval(0.999)["shape"]
    assert low < 2.5 < high < 1.12 * low
    assert_allclose(post.predictive.ppf(0.99), post.plug_in.ppf(0.99), rtol=1e-3)


def test_a_gamma_of_nearly_constant_data_is_a_normal():
    x = 1 + 1e-4 * np.random.default_rng(0).normal(size=10)
    gamma, normal = (bayes.fit(x, family).predictive for family in ("gamma", "normal"))
    points = normal.ppf([0.01, 0.5, 0.99])
    assert_allclose(gamma.sf(points), normal.sf(points), rtol=2e-3)
    assert_allclose(gamma.pdf(points), normal.pdf(points), rtol=2e-3)
    assert_allclose(gamma.capped(1.001).mean(), normal.capped(1.001).mean(), rtol=1e-8)
