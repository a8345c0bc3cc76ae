import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, stats

from riskcore import InputError, RiskWarning, datasets
from riskcore.reserving import mack


def upper(squares):
    origins, ages = squares.shape[-2:]
    return np.where(np.add.outer(range(origins), range(ages)) < origins, squares, np.nan)


@pytest.mark.parametrize("power", [0, 1, 2.5])
def test_squared_residuals_add_up_to_the_degrees_of_freedom(taylor_ashe, power):
    weights = np.random.default_rng(1).uniform(0.5, 2, (10, 9))
    fit = mack(taylor_ashe, variance_power=power, weights=weights, exclude=[(3, 12)])
    residuals = np.asarray(fit.residuals())
    assert_allclose(np.nansum(residuals**2, axis=0), [7, 7, 6, 5, 4, 3, 2, 1, 0])
    assert np.isnan([residuals[2, 0], residuals[0, 8]]).all()


def test_the_profile_is_the_likelihood_of_the_error_contrasts():
    """Computed from scratch: the normal density of the part of y that the factor cannot reach."""
    triangle, powers, heights = datasets.raa(), [-1, 0, 1, 2], []
    for power in powers:
        total = 0.0
        for link in range(8):
            x, y = triangle.values[: 9 - link, link : link + 2].T / 1e4
            basis = linalg.null_space(x[None])
            z, shape = basis.T @ y, basis.T @ np.diag(x**power) @ basis
            scale = z @ np.linalg.solve(shape, z) / len(z)
            total += stats.multivariate_normal(cov=scale * shape).logpdf(z)
        heights.append(total)
    result = mack(triangle).profile(powers)
    assert_allclose(np.diff(result.log_likelihood), np.diff(heights), rtol=1e-8)


@pytest.mark.parametrize("power", [0, 1, 2])
def test_the_profile_finds_the_true_power(simulate, power):
    sigma = np.full(5, 0.03 * 1000 ** (1 - power / 2))
    square = simulate(np.geomspace(300, 30_000, 60), [1.3] * 5, sigma, power, 1, seed=power)[0]
    fit = mack(upper(square))
    result = fit.profile(level=0.99)
    assert power - 0.5 < result.lower < power < result.upper < power + 0.5
    ends = fit.profile([result.lower, result.best, result.upper]).log_likelihood
    drop = stats.chi2(1).ppf(0.99) / 2
    assert_allclose(ends, [-drop, 0, -drop], atol=1e-6)


def test_profiles_that_say_little(taylor_ashe):
    flat = mack(taylor_ashe).profile()
    assert (flat.lower, flat.upper) == (-np.inf, np.inf)
    with pytest.warns(RiskWarning, match="an end of powers"):
        assert mack(taylor_ashe).profile([2, 3]).best == 2
    with pytest.raises(InputError, match=r"powers\[1\] is 0; the powers must increase"):
        mack(taylor_ashe).profile([1, 0])
    with pytest.raises(InputError, match="says nothing"):
        mack([[1, 2], [2, 3], [3]]).profile()


def test_the_calendar_test_finds_a_shock(simulate):
    square, *others = simulate([1000] * 15, [1.2] * 14, [0.5] * 14, 1, 201, seed=1)
    false_alarms = sum(mack(upper(other)).calendar_test().pvalue < 0.05 for other in others)
    assert stats.binomtest(false_alarms, 200, 0.05).pvalue > 0.01
    diagonal = np.add.outer(range(15), range(15))
    shocked = square * 1.1 ** (diagonal >= 9) * 1.1 ** (diagonal >= 11) * 1.1 ** (diagonal >= 13)
    assert mack(upper(shocked)).calendar_test().pvalue < 0.001


def test_the_correlation_test_averages_spearmans_with_ties(small):
    small[1, :3] = small[0, :3]
    ratios = small[:, 1:] / small[:, :-1]
    rho = [stats.spearmanr(ratios[: 4 - k, k], ratios[: 4 - k, k + 1])[0] for k in range(2)]
    result = mack(small[:, :4]).correlation_test()
    assert (result.t, result.variance) == pytest.approx((np.average(rho, weights=[3, 2]), 1 / 5))
    assert result.pvalue == pytest.approx(2 * stats.norm.sf(abs(result.t) * np.sqrt(5)))


@pytest.mark.parametrize("test", ["calendar_test", "correlation_test"])
def test_rank_tests_need_links(test):
    with pytest.raises(InputError, match="too few distinct link ratios"):
        getattr(mack([[1, 2], [2, 3], [3]]), test)()


@pytest.mark.parametrize("held", [1, 3])
def test_a_backtest_is_a_refit_and_a_window(taylor_ashe, held):
    options, size = {"variance_power": 2, "diagonals": 4, "exclude": [(4, 12)]}, 10 - held
    result = mack(taylor_ashe, tail=1.05, **options).backtest(held)
    known = taylor_ashe.values[:size, :size]
    earlier = mack(upper(known), **{**options, "exclude": [(3, 0)]})
    stop = (earlier.latest_column + held).clip(max=size - 1)
    forecast = earlier.payments(stop=stop)
    actual = known[np.arange(size), stop] - earlier.latest
    assert result.origins == tuple(range(1, size + 1))
    assert_array_equal(result.actual, actual)
    assert_allclose([result.expected, result.se], [forecast.by_origin, forecast.se_by_origin])
    assert result.total_z == pytest.approx((actual.sum() - forecast.value) / forecast.se)


def test_a_backtest_needs_something_left(small):
    with pytest.raises(InputError, match="diagonals is 5, which leaves no link"):
        mack(small).backtest(5)
    with pytest.warns(RiskWarning, match="NO_SIGMA"):
        assert np.isnan(mack(small).backtest(4).total_se)
