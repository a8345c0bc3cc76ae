"""The rule for each kind of awkward triangle, and the Schedule P database, which has them all."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from riskcore import RiskWarning, datasets
from riskcore._selfcheck import reserving as selfcheck
from riskcore.reserving import Flag, Triangle, mack
from riskcore_reference import reserving as reference

NAN = np.nan
EXPLAINS_NAN = Flag.NO_FACTOR | Flag.NO_SIGMA | Flag.NO_TAIL | Flag.OUT_OF_RANGE
RESULTS = ("factors", "sigma", "factor_se", "ultimate", "reserve", "se", "total_se")


def flagged(triangle, flags, text="", **options):
    with pytest.warns(RiskWarning, match=re.escape(text) or None) as caught:
        fit = mack(triangle, **options)
    assert len(caught) == 1
    assert caught[0].filename == __file__
    assert fit.flags == flags
    return fit


def assert_totals(fit, reserve, se):
    assert (fit.total_reserve, fit.total_se) == pytest.approx((reserve, se), rel=1e-12)


def test_clean(small):
    assert_totals(mack(small), 5350.854411422879, 393.4815094549063)


def test_future_typed_as_zeros(small):
    with pytest.warns(RiskWarning, match="read as unobserved"):
        assert_totals(mack(np.nan_to_num(small)), 5350.854411422879, 393.4815094549063)


def test_flat_late_columns(small):
    small[:, 3:] = small[:, 2:3] + 0 * small[:, 3:]
    fit = mack(small)
    assert_totals(fit, 3425.7716727760126, 310.49152585056646)
    assert_array_equal(fit.sigma[2:], 0)


def test_more_ages_than_origins():
    assert_totals(mack(datasets.raa().values[:-1]), 35795.7857322098, 10070.854846147031)


def test_two_origins_of_one_age(small):
    fit = mack(np.vstack([small, small[-1]]))
    assert_totals(fit, 8586.628936772024, 565.8677941871845)
    assert fit.se[-1] == fit.se[-2]


def test_falling_values(small):
    small[0, 4:], small[1, 4] = (3350, 3310), 3600
    assert_totals(mack(small), 4065.8623470921884, 360.31169969207343)


def test_annual_origins_with_quarterly_ages():
    oldest = [2297, 3804, 4882, 5578, 6232, 6837, 7290, 7617, 7938, 8210, 8404, 8570]
    rows = [
        [*oldest, 8691, 8817, 8894, 8951],
        [1995, 3440, 4214, 5020, 5780, 6334, 6806, 7255, 7564, 7799, 8007, 8158],
        [1354, 2917, 3770, 4725, 5620, 6234, 6795, 7154],
        [1782, 3355, 4452, 5339],
    ]
    fit = mack(Triangle(rows, origins=range(2021, 2025), ages=range(3, 49, 3)))
    assert_totals(fit, 5290.297664548256, 367.2000323260396)
    assert fit.one_year().periods == 4
    assert fit.discounted(0.05).value == fit.discounted(0.05, periods_per_year=4).value


def test_zero_start(small):
    small[2, 0] = 0
    fit = flagged(small, Flag.ZERO_START, "origin 2, age 0")
    assert_totals(fit, 6403.01739044056, 1400.7315412919424)
    average = flagged(small, Flag.ZERO_START, variance_power=2)
    assert average.factors[0] == pytest.approx(
        np.mean([small[i, 1] / small[i, 0] for i in (0, 1, 3, 4)])
    )


def test_holes(small):
    small[0, 0] = small[1, 2] = NAN
    assert_totals(flagged(small, Flag.HOLES), 5367.404647132491, 437.3832182173236)


def test_zero_latest(small):
    small[5, 0] = 0
    fit = flagged(small, Flag.ZERO_LATEST, "bornhuetter_ferguson")
    assert fit.reserve[5] == fit.se[5] == 0


def test_a_zero_typed_in_the_last_age_is_flagged(small):
    small[0, 5] = 0
    fit = flagged(small, Flag.FACTOR_NOT_POSITIVE, "from age 4")
    assert_array_equal(fit.ultimate, 0)
    assert mack(small, factors={4: 1.01}).flags == 0


@pytest.mark.parametrize("power", [0, 0.5, 1, 2])
def test_negative_amounts_mirror_positive_ones(small, power):
    fit = flagged(-small, Flag.NEGATIVE, variance_power=power)
    mirror = mack(small, variance_power=power)
    assert_totals(fit, -mirror.total_reserve, mirror.total_se)


def test_empty_origin(small):
    fit = flagged(np.insert(small, 2, NAN, axis=0), Flag.EMPTY_ORIGIN, "origin 2")
    assert np.isnan([fit.reserve[2], fit.se[2]]).all()
    assert_totals(fit, 5350.854411422879, 393.4815094549063)


def test_all_zero(small):
    assert_totals(flagged(0 * small, Flag.ALL_ZERO), 0, 0)


def test_a_young_book_has_no_volume_at_old_ages(small):
    small[:2] *= 0
    fit = flagged(small, Flag.ZERO_START | Flag.ZERO_LATEST | Flag.NO_VOLUME, "too low")
    young = mack(small[2:, :4])
    assert_totals(fit, young.total_reserve, young.total_se)


def test_the_smallest_triangles():
    assert_totals(flagged([[100]], Flag.NO_VOLUME), 0, 0)
    two = flagged([[100, 150], [120]], Flag.NO_SIGMA, "last_sigma")
    assert two.total_reserve == pytest.approx(60)
    assert np.isnan(two.total_se)
    assert_totals(mack([[100, 150], [120]], last_sigma=2), 60, 2 * np.sqrt(120 + 120**2 / 100))
    three = flagged([[100, 150, 160], [120, 170], [130]], Flag.SIGMA_COPIED)
    assert three.sigma[1] == three.sigma[0] > 0


def test_following_each_flags_advice_ends_in_an_answer(small):
    options = {"exclude": [(0, 4)]}
    fit = flagged(small, Flag.NO_FACTOR, "factors=", **options)
    assert np.isnan(fit.reserve[1:]).all()
    options["factors"] = {4: 1.01}
    fit = flagged(small, Flag.NO_SIGMA, "factor_se", **options)
    assert np.isfinite(fit.total_reserve)
    fit = mack(small, factor_se={4: 0.005}, **options)
    assert fit.se[1] == pytest.approx(np.sqrt(3801 * fit.sigma[4] ** 2 + (3801 * 0.005) ** 2))


def test_an_unknown_factor_that_no_origin_needs_costs_nothing(small):
    small[:, 0] = np.where(np.arange(6) < 5, 0, NAN)
    fit = flagged(small[:5], Flag.ZERO_START | Flag.NO_FACTOR)
    rest = mack(small[:5, 1:])
    assert_totals(fit, rest.total_reserve, rest.total_se)


@pytest.mark.parametrize("scale", [1e-300, 1e-150, 1e150, 1e300])
@pytest.mark.parametrize("power", [0, 1, 2.5])
def test_any_unit(small, scale, power):
    fit, plain = mack(small * scale, variance_power=power), mack(small, variance_power=power)
    assert_allclose(fit.se / scale, plain.se, rtol=1e-11)


def test_beyond_floating_point(small):
    assert np.isnan(flagged(small, Flag.OUT_OF_RANGE, variance_power=1e4).total_se)
    assert flagged(small * 4e304, Flag.OUT_OF_RANGE, tail=1e3, tail_se=0, tail_sigma=0).flags


@pytest.fixture(scope="module", params=[0, 1, 2])
def whole_database(request, schedule_p):
    with pytest.warns(RiskWarning, match="425 of 779 triangles are flagged") as caught:
        fit = mack(schedule_p, variance_power=request.param)
    assert len(caught) == 1
    return fit


def test_schedule_p_has_no_unexplained_result(whole_database):
    fit = whole_database
    assert all(isinstance(flags, Flag) for flags in fit.flags)
    assert_array_equal(fit.flags == 0, ~(fit.triangle.values <= 0).any(axis=(1, 2)))
    explained = (fit.flags & EXPLAINS_NAN) != 0
    for result in (
        *(getattr(fit, name) for name in RESULTS),
        fit.covariance,
        fit.next_period().se,
        fit.discounted(0.03).se,
        fit.cash_flows().covariance,
        fit.one_year().se,
    ):
        assert np.isfinite(result[~explained]).all()
    assert np.isfinite(fit.total_se).sum() == (698 if fit.variance_power == 0 else 747)


def test_schedule_p_matches_the_reference(whole_database):
    fit, ours, theirs = whole_database, [], []
    for index in range(0, 779, 1 if fit.variance_power == 1 else 6):
        values = fit.triangle.values[index]
        by_origin, total = reference.reserves(reference.mack(values, fit.variance_power))
        theirs.append([[part.value, part.se] for part in (*by_origin, total)])
        own = zip(fit.reserve[index], fit.se[index], strict=True)
        ours.append([*own, (fit.total_reserve[index], fit.total_se[index])])
    assert_allclose(ours, theirs, rtol=1e-9, atol=1e-9)


@pytest.mark.filterwarnings("ignore::riskcore.RiskWarning")
@pytest.mark.parametrize("options", [{}, {"tail": "exponential", "diagonals": 6}])
def test_no_triangle_alters_another(schedule_p, options):
    fit = mack(schedule_p, **options)
    for index in range(0, 779, 7):
        label = schedule_p.segments[index]
        for alone in (mack(schedule_p.segment(label), **options), fit.segment(label)):
            assert alone.flags == fit.flags[index]
            for name in RESULTS:
                assert_array_equal(getattr(alone, name), getattr(fit, name)[index])


def test_self_check_on_schedule_p(schedule_p):
    found = list(selfcheck.on_data(schedule_p))
    assert len(found) >= 20 * 9
    assert [comparison for comparison in found if not comparison.passed] == []


def test_every_flag_is_explained_once():
    lines = [line for flag in Flag.__members__.values() for line in flag.explain()]
    assert [line.partition(":")[0] for line in lines] == list(Flag.__members__)
