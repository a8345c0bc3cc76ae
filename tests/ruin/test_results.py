"""Curves and simulations as tables, data and pictures; and the self-check."""

import json
import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import riskcore as rc
from riskcore import datasets, ruin
from riskcore._selfcheck import ruin as selfcheck

HURRICANES = ruin.estimate(datasets.hurricanes(), period=32, premium_rate=450_000)
PARETO = ruin.RiskProcess(1.1, ruin.CompoundPoisson(1, stats.lomax(2)))


@pytest.fixture(scope="module")
def curve():
    return HURRICANES.ruin_curve([2e6, 0, 1e6], level=0.9, size=19, rng=1)


def test_the_table(curve):
    lines = str(curve).splitlines()
    assert lines[1].split() == [
        "Capital",
        "Ruin",
        "probability",
        "Lower",
        "Upper",
        "Lundberg",
        "bound",
    ]
    assert lines[4].split()[:2] == ["0", f"{datasets.hurricanes().sum() / 32 / 450_000:.6f}"]
    assert "90% pointwise bootstrap band" in lines[6]
    assert "a loading of 100.8%" in lines[7]


def test_results_are_frozen_and_travel(curve):
    paths = HURRICANES.simulate([0, 1e5], horizon=1, size=500, rng=1)
    for result in curve, paths, HURRICANES.gerber_shiu_curve([1e6], method="regularised"):
        copy = pickle.loads(pickle.dumps(result))
        assert json.loads(json.dumps(copy.to_dict(), allow_nan=False)) == result.to_dict()
        assert len(result.to_frame()) == result.u.size
        assert not copy.u.flags.writeable


@pytest.mark.parametrize(
    "process", [HURRICANES, PARETO, ruin.RiskProcess(1.2, ruin.GammaProcess(2, 2))]
)
def test_a_used_process_pickles(process):
    before = process.ruin_probability([1, 5])
    assert_array_equal(pickle.loads(pickle.dumps(process)).ruin_probability([1, 5]), before)


@pytest.mark.parametrize(
    ("process", "horizon"), [(HURRICANES, None), (HURRICANES, 1), (PARETO, None)]
)
def test_the_default_capitals_are_round_and_reach_rare_ruin(process, horizon):
    curve = process.ruin_curve(horizon=horizon)
    assert 20 <= curve.u.size <= 41
    assert f"{curve.u[1]:.1e}"[:3] in ("1.0", "2.0", "2.5", "5.0")
    assert curve.probability[-1] < 0.02 * curve.probability[0]
    assert (curve.lundberg_bound is None) == (process is PARETO)


def test_the_picture_has_the_curve_its_band_and_the_bound(curve):
    ax = curve.plot(Figure().subplots())
    ax.figure.draw_without_rendering()
    line, bound = ax.lines
    assert_array_equal(line.get_ydata(), curve.probability[[1, 2, 0]])
    assert_allclose(bound.get_ydata(), HURRICANES.lundberg_bound(bound.get_xdata()))
    assert set(ax.collections[0].get_paths()[0].vertices[:, 1]) == {*curve.lower, *curve.upper}
    labels = {text.get_text() for text in ax.get_legend().get_texts()}
    assert labels == {"Ruin probability", "90% pointwise bootstrap band", "Lundberg bound"}
    assert "1,000,000" in [text.get_text() for text in ax.get_xticklabels()]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Initial capital", "Probability of ruin")


def test_other_pictures():
    ax = PARETO.ruin_curve([1, 10, 100]).plot(Figure().subplots(), log=True)
    assert (len(ax.lines), ax.get_yscale()) == (1, "log")
    curve = HURRICANES.gerber_shiu_curve([0, 1e6], penalty=ruin.deficit_cover())
    assert_array_equal(curve.plot(Figure().subplots()).lines[0].get_ydata(), curve.value)


def test_the_users_error_mode_is_neither_felt_nor_changed():
    with np.errstate(all="raise"):
        process = ruin.estimate(datasets.hurricanes(), period=32, premium_rate=3e5, sigma=10)
        curve = process.ruin_curve([0, 1e10], level=0.5, size=3, rng=1, workers=2)
        assert process.ruin_probability(1e6, horizon=1, workers=2) < 0.1
        assert process.gerber_shiu(1e6, method="regularised", workers=2) < 1
        assert np.geterr()["under"] == "raise"
    assert curve.probability.tolist() == [1, 0]


@pytest.mark.kernel
def test_the_self_check_passes():
    assert [row for row in selfcheck.comparisons() if not row.passed] == []


@pytest.mark.parametrize(
    "claims", [[5.0], [0, 0, 1e-6, 3e-6], 1e9 * np.random.default_rng(1).pareto(0.8, 3000)]
)
def test_the_self_check_on_a_users_claims(claims):
    assert rc.self_check(claim_sizes=claims).passed
