"""Exponents, bounds, approximations, the series, the inverse problems and observed paths."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from riskcore import InputError, RiskWarning, datasets, ruin

EXPONENTIAL = ruin.CompoundPoisson(1, stats.expon())
CLASSICAL = ruin.RiskProcess(1.25, EXPONENTIAL)
PARETO = ruin.RiskProcess(1.1, ruin.CompoundPoisson(1, stats.lomax(2)))
STABLE = ruin.RiskProcess(1.5, EXPONENTIAL, shocks=ruin.Stable(1.5, 0.2))
HURRICANES = ruin.estimate(datasets.hurricanes(), period=32, premium_rate=3e5, sigma=5e4)
U = np.array([0, 0.5, 3, 20])


def test_laplace_exponent():
    s = np.array([-0.999, -0.2, -1e-9, 0, 1e-9, 1, 1e9])
    assert_allclose(CLASSICAL.laplace_exponent(s), 1.25 * s - s / (1 + s), 1e-9, atol=1e-14)
    assert CLASSICAL.laplace_exponent(-1.5) == PARETO.laplace_exponent(-1e-9) == math.inf


def test_the_transform_is_smooth_through_its_removable_point():
    rho = CLASSICAL.lundberg_exponent(0.75)
    s = np.append(rho * (1 + np.array([-1e-3, -1e-9, -1e-15, 0, 1e-15, 1e-9])), [1e-30, 1e30])
    assert_allclose(CLASSICAL.laplace_transform(s, delta=0.75), 0.4 / (s + 0.6), 1e-11)


def test_without_a_margin_the_lundberg_exponent_is_positive():
    assert ruin.RiskProcess(0.8, EXPONENTIAL).lundberg_exponent(0) == pytest.approx(0.25, 1e-11)
    assert CLASSICAL.lundberg_exponent(0) == 0


@pytest.mark.parametrize(
    ("claims", "premium", "growth", "top"),
    [
        (EXPONENTIAL, 40, lambda r: r / (1 - r), 1 - 1e-9),
        (ruin.CompoundPoisson(2, [1, 3]), 5, lambda r: math.expm1(r) + math.expm1(3 * r), 5),
        (ruin.GammaProcess(2, 2), 6, lambda r: -2 * math.log1p(-r / 2), 2 - 1e-9),
        (ruin.InverseGaussianProcess(1, 1), 1.9, lambda r: 1 - math.sqrt(1 - 2 * r), 0.5),
    ],
)
def test_adjustment_coefficient(claims, premium, growth, top):
    truth = optimize.brentq(lambda r: growth(r) - premium * r, 1e-6, top, xtol=1e-14)
    assert ruin.RiskProcess(premium, claims).adjustment_coefficient() == pytest.approx(truth, 1e-9)


@pytest.mark.parametrize(
    ("process", "why"),
    [
        (PARETO, "heavy"),
        (STABLE, "heavy"),
        (ruin.RiskProcess(2, ruin.CompoundPoisson(1, stats.lognorm(0.5))), "heavy"),
        (ruin.RiskProcess(1, EXPONENTIAL), "does not exceed"),
        (ruin.RiskProcess(3, ruin.InverseGaussianProcess(1, 1)), "outweighs"),
    ],
)
def test_a_missing_adjustment_coefficient_is_explained(process, why):
    with pytest.raises(InputError, match=why):
        process.adjustment_coefficient()
    for method in process.lundberg_bound, process.cramer_lundberg_approximation:
        with pytest.raises(InputError, match=why):
            method(1)


def test_bound_and_approximation_for_a_light_tail():
    u = np.array([0, 1e6, 5e6, 3e7])
    psi = HURRICANES.ruin_probability(u)
    assert_allclose(CLASSICAL.lundberg_bound(U), np.exp(-0.2 * U), 1e-11)
    assert np.all(psi[1:] < HURRICANES.lundberg_bound(u[1:]))
    assert HURRICANES.cramer_lundberg_approximation(3e7) == pytest.approx(psi[-1], 1e-6)
    with pytest.raises(InputError, match="light or bounded"):
        HURRICANES.heavy_tail_approximation(1)


@pytest.mark.parametrize("process", [PARETO, STABLE])
def test_the_heavy_tail_approximation_is_the_limit(process):
    u = [1e3, 1e4, 1e6]
    gaps = np.abs(process.heavy_tail_approximation(u) / process.ruin_probability(u) - 1)
    assert gaps[0] > gaps[1] > gaps[2]
    assert gaps[2] < 1e-3


@pytest.mark.parametrize("terms", [1, 2, 7, 500])
def test_pollaczek_khinchin_series(terms):
    """Term k of eq. 3.1 is the chance that record low number k + 1 is the first below 0."""
    k = np.arange(terms)[:, None]
    truth = (0.8 ** (k + 1) * stats.poisson.pmf(k, U)).sum(axis=0)
    assert_allclose(CLASSICAL.ruin_probability(U, terms=terms), truth, atol=1e-9)


def test_the_series_rises_to_the_answer_for_any_process():
    for process, u in (
        (HURRICANES, 1e6),
        (STABLE, 2),
        (ruin.estimate([1], period=1, premium_rate=2), 0.9),
    ):
        sums = [process.gerber_shiu(u, delta=0.02, terms=n) for n in (1, 2, 5, 400)]
        assert 0 < sums[0] < sums[1] < sums[2] < sums[3]
        assert sums[3] == pytest.approx(process.gerber_shiu(u, delta=0.02), abs=1e-8)


def test_required_capital():
    targets = np.array([0.9, 0.5, 0.005, 1e-12])
    assert_allclose(
        CLASSICAL.required_capital(targets), 5 * np.log(np.maximum(0.8 / targets, 1)), 1e-8
    )
    assert PARETO.required_capital(0.01134433713064556) == pytest.approx(1000, 1e-7)
    process = ruin.RiskProcess(1.1, EXPONENTIAL)
    assert process.required_capital(0.19056684049885772, horizon=10) == pytest.approx(5, 1e-6)


def test_a_target_below_the_accuracy_warns():
    with pytest.warns(RiskWarning, match="near the limit"):
        PARETO.required_capital(1e-10)


def test_required_premium_rate():
    assert CLASSICAL.required_premium_rate(0.1, u=0) == pytest.approx(10, 1e-8)
    rate = CLASSICAL.required_premium_rate(0.2380559855894327, u=1, horizon=1)
    assert rate == pytest.approx(1.1, 1e-6)
    shocks = ruin.CompoundPoisson(0.2, [1, 4])
    rate = ruin.RiskProcess(9, EXPONENTIAL, sigma=1, shocks=shocks).required_premium_rate(0.01, u=8)
    process = ruin.RiskProcess(rate, EXPONENTIAL, sigma=1, shocks=shocks)
    assert process.ruin_probability(8) == pytest.approx(0.01, 1e-6)
    with pytest.warns(RiskWarning, match="capital of 0"):
        assert STABLE.required_premium_rate(0.01, u=0) == math.inf


def test_the_gerber_shiu_process_is_the_function_until_ruin_and_the_penalty_after():
    times, surplus = [0, 2, 2, 3, 3, 9], [1, 3.5, 0.5, 1.75, -2, 5.5]
    value = CLASSICAL.gerber_shiu_process(times, surplus, penalty=lambda x, y: y, delta=0.75)
    before = np.exp(-0.75 * np.array(times[:4])) * 0.4 * np.exp(-0.6 * np.array(surplus[:4]))
    assert_allclose(value, [*before, 2 * math.exp(-2.25), 2 * math.exp(-2.25)], 1e-8)
