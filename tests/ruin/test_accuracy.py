"""The renewal solver against closed forms and high-precision inversion, over hard cases."""

import math
import tracemalloc

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from riskcore import Grouped, RiskWarning, Sample, datasets, ruin
from riskcore.losses import Mixture, as_loss
from riskcore_reference import ruin as reference

EXPONENTIAL = ruin.CompoundPoisson(1, stats.expon())


def exponential_claims(u, premium, sigma, delta):
    """A sum of exponentials, whose rates are the negative roots of Lundberg's equation."""
    half = sigma**2 / 2
    roots = np.sort(np.roots([half, half + premium, premium - 1 - delta, -delta]).real)[:-1]
    shares = np.linalg.solve([[1, 1], 1 / (1 + roots)], [1, 1]) if sigma else 1 + roots
    return np.exp(np.outer(u, roots)) @ shares


def inverted(transform, u):
    with mp.workdps(20):
        return [float(mp.invertlaplace(transform, point, method="talbot")) for point in u]


def assert_within(curve, truth, tolerance):
    """The tolerance is met, and the reported error is no understatement."""
    error = np.abs(curve.value - truth)
    assert error.max() <= tolerance
    assert np.all(error <= curve.error + 1e-12)
    assert curve.error.max() <= tolerance


@pytest.mark.parametrize(
    ("premium", "sigma", "delta"),
    [
        (1.2, 0, 0),
        (1.2, 1e-3, 0),
        (1.2, 0.01, 0.05),
        (1.2, 100, 0),
        (1.0001, 0, 0),
        (1000, 0, 0),
        (1.2, 0, 1e-12),
        (1.2, 0, 1e3),
        (0.8, 0, 0.01),
        (0.8, 0.5, 1e-6),
    ],
)
def test_exponential_claims_from_the_boundary_layer_to_the_far_tail(premium, sigma, delta):
    u = np.array([0, 1e-9, 1e-7, 1e-5, 1e-3, 0.1, 1, 10, 100, 1000])
    curve = ruin.RiskProcess(premium, EXPONENTIAL, sigma=sigma).gerber_shiu_curve(u, delta=delta)
    assert_within(curve, exponential_claims(u, premium, sigma, delta), 1e-8)


# Each has expected claims of 1, and its Laplace exponent at a premium rate of 1.25.
MODELS = {
    "unbounded density": (
        ruin.RiskProcess(1.25, ruin.CompoundPoisson(1, stats.gamma(0.05, scale=20))),
        lambda s: 1.25 * s - 1 + (1 + 20 * s) ** -0.05,
    ),
    "infinite variance": (
        ruin.RiskProcess(1.25, ruin.CompoundPoisson(0.25, stats.lomax(1.25))),
        lambda s: 1.25 * s - 0.25 * s * mp.exp(s) * mp.expint(1.25, s),
    ),
    "two scales": (
        ruin.RiskProcess(
            1.25,
            ruin.CompoundPoisson(
                1, Mixture([stats.expon(scale=0.5), stats.expon(scale=500.5)], [999, 1])
            ),
        ),
        lambda s: 1.25 * s - 1 + (999 / (1 + s / 2) + 1 / (1 + 500.5 * s)) / 1000,
    ),
    "gamma process": (
        ruin.RiskProcess(1.25, ruin.GammaProcess(0.125, 0.125)),
        lambda s: 1.25 * s - mp.log(1 + 8 * s) / 8,
    ),
    "inverse Gaussian process": (
        ruin.RiskProcess(1.25, ruin.InverseGaussianProcess(1, 2)),
        lambda s: 1.25 * s - 2 * (mp.sqrt(1 + s) - 1),
    ),
    "stable near 1": (
        ruin.RiskProcess(1.25, EXPONENTIAL, shocks=ruin.Stable(1.05, 0.2)),
        lambda s: 1.25 * s - s / (1 + s) + 0.2 * s**1.05,
    ),
    "stable near 2, with a diffusion": (
        ruin.RiskProcess(1.25, EXPONENTIAL, sigma=0.5, shocks=ruin.Stable(1.9, 0.2)),
        lambda s: 1.25 * s - s / (1 + s) + 0.2 * s**1.9 + s * s / 8,
    ),
    "Poisson shocks": (
        ruin.RiskProcess(1.25, EXPONENTIAL, shocks=ruin.CompoundPoisson(0.5, stats.expon(scale=3))),
        lambda s: 1.25 * s - s / (1 + s) + 0.5 * (1 / (1 + 3 * s) - 1 + 3 * s),
    ),
}
U = [1e-4, 0.7, 30]


@pytest.mark.parametrize("name", MODELS)
def test_every_kind_of_model(name):
    process, exponent = MODELS[name]
    truth = inverted(lambda s: 1 / s - 0.25 / exponent(s), U)
    assert_within(process.gerber_shiu_curve(U), truth, 1e-8)
    assert process.laplace_exponent(0.3) == pytest.approx(float(exponent(mp.mpf(0.3))), rel=1e-11)


@pytest.mark.parametrize("name", ["gamma process", "stable near 2, with a diffusion"])
def test_a_penalty_with_infinitely_many_small_jumps(name):
    """exp(-y) has a closed transform, by the exponential martingale."""
    process, exponent = MODELS[name]
    rho, one = mp.findroot(lambda s: exponent(s) - 0.1, 0.3), exponent(mp.mpf(1))

    def transform(s):
        return ((exponent(s) - one) / (s - 1) - (0.1 - one) / (rho - 1)) / (exponent(s) - 0.1)

    curve = process.gerber_shiu_curve(U, penalty=lambda x, y: np.exp(-y), delta=0.1)
    assert_within(curve, inverted(transform, U), 1e-8)


def whole_claims(u, rates, premium):
    """The exact finite sum for claims of whole sizes, which needs many digits."""
    with mp.workdps(150):
        total, survival = sum(map(mp.mpf, rates.values())), 0
        for k in range(int(u) + 1):
            time = (k - mp.mpf(u)) / premium
            masses = [mp.exp(-total * time)]
            for n in range(1, k + 1):
                terms = (
                    size * mp.mpf(r) * masses[n - size] for size, r in rates.items() if size <= n
                )
                masses.append(time / n * sum(terms))
            survival += masses[k]
        mean = sum(size * mp.mpf(rate) for size, rate in rates.items())
        return float(1 - (1 - mean / premium) * survival)


def test_observed_claims_on_and_beside_their_kinks():
    u = [0, 0.5, 1 - 1e-6, 1, 1 + 1e-3, 2, 3, 6.999, 7, 8, 14, 30.5]
    curve = ruin.estimate([1, 1, 2, 7], period=4, premium_rate=3.5).gerber_shiu_curve(u)
    assert_within(curve, [whole_claims(x, {1: 0.5, 2: 0.25, 7: 0.25}, 3.5) for x in u], 1e-6)


def test_tiny_probabilities_keep_four_digits():
    u = np.linspace(0, 80, 9)
    truth = exponential_claims(u, 2, 0.5, 0)
    assert truth[-1] < 1e-12
    assert_allclose(ruin.RiskProcess(2, EXPONENTIAL, sigma=0.5).ruin_probability(u), truth, 1e-5)
    u = [10, 20, 26.5]
    truth = [whole_claims(x, {1: 1}, 2) for x in u]
    assert truth[-1] < 1e-12
    assert_allclose(ruin.estimate([1], period=1, premium_rate=2).ruin_probability(u), truth, 1e-5)


@pytest.mark.parametrize(
    "severity",
    [
        stats.uniform(1, 2),
        stats.lognorm(0.5),
        stats.poisson(3),
        Grouped([0, 1, 4, 5], [3, 0, 1]),
        as_loss(stats.lomax(0.8)).capped(10),
        Mixture([stats.expon(), Sample([0, 2])], [1, 1]),
    ],
    ids=["uniform", "lognormal", "Poisson", "histogram", "capped", "density and atoms"],
)
def test_any_loss_is_a_severity(severity):
    """Against the reference on the severity's quantiles, which are within 1e-5 of it."""
    loss, count = as_loss(severity), 2**12 if isinstance(severity, Mixture) else 2**17
    claims = loss.ppf((np.arange(count) + 0.5) / count)
    u, premium = np.array([0.5, 2, 9]), 1.25 * loss.mean()
    ours = ruin.RiskProcess(premium, ruin.CompoundPoisson(1, severity)).ruin_probability([0, *u])
    assert ours[0] == pytest.approx(0.8, abs=1e-9)
    theirs = reference.ruin_probability(u, claims, count, 1.25 * claims.mean(), 2**12)
    assert_allclose(ours[1:], theirs, atol=10 / count)


@pytest.mark.parametrize(("money", "time"), [(1e9, 1 / 365), (1e-30, 1e20), (3e40, 1e-15)])
def test_units_do_not_matter(money, time):
    def answers(money, time):
        u, sigma = money * np.array([0, 0.01, 1, 8]), 0.4 * money / math.sqrt(time)
        claims = ruin.CompoundPoisson(1 / time, stats.gamma(2, scale=money / 2))
        smooth = ruin.RiskProcess(1.3 * money / time, claims, sigma=sigma)
        sizes = datasets.hurricanes() * (money / 1e5)
        observed = ruin.estimate(sizes, period=32 * time, premium_rate=3 * money / time)
        cover = ruin.deficit_cover(limit=2 * money, share=1 / money)
        return [
            smooth.gerber_shiu(u, delta=0.04 / time),
            smooth.ruin_probability(u, horizon=3 * time),
            observed.gerber_shiu(u, delta=0.04 / time, penalty=cover),
            observed.gerber_shiu(u + money, delta=0.04 / time, method="regularised", m=20),
        ]

    assert_allclose(answers(money, time), answers(1, 1), rtol=0, atol=1e-9)


def test_a_million_claims_fit_in_memory_and_match_the_reference():
    claims = np.random.default_rng(1).lognormal(0, 1.5, 10**6)
    u, premium = np.linspace(0, 120 * claims.mean(), 200), 1.2 * claims.mean()
    tracemalloc.start()
    try:
        process = ruin.estimate(claims, period=1e6, premium_rate=premium)
        plain, one = process.ruin_probability(u), process.gerber_shiu(u, penalty=lambda x, y: x**0)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 150e6
    assert_allclose(plain, reference.ruin_probability(u, claims, 1e6, premium, 2**17), atol=1e-6)
    assert_allclose(one, plain, atol=1e-7)


@pytest.mark.parametrize(
    ("premium", "severity"), [(1, stats.expon()), (0.9, [1.0]), (50, stats.lomax(0.9))]
)
def test_ruin_is_certain_without_a_margin(premium, severity):
    process = ruin.RiskProcess(premium, ruin.CompoundPoisson(1, severity))
    with pytest.warns(RiskWarning, match="Ruin is certain"):
        assert process.ruin_probability([0, 1e6]).tolist() == [1, 1]
    with pytest.warns(RiskWarning, match="Ruin is certain"):
        assert process.gerber_shiu(3, method="regularised", m=12) == 1
    with pytest.warns(RiskWarning, match="Ruin is certain"):
        assert process.required_capital(0.01) == math.inf


def test_the_shape_and_order_of_u_are_kept():
    process, u = ruin.RiskProcess(1.25, EXPONENTIAL), np.array([[5, 0, 5], [1, 40, 2]]).T
    assert_allclose(process.ruin_probability(u), 0.8 * np.exp(-0.2 * u), 1e-9)
    assert type(process.ruin_probability(1)) is float
