"""The paper's tables, and figures computed independently of riskcore."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import riskcore as rc
from riskcore import bayes, datasets
from riskcore._selfcheck import bayes as selfcheck

LINES = datasets.loss_ratios()

# Tables 2 to 4, in per cent: settings (a) to (e) for line 1 and line 2.
PRINTED = {
    "mean": [[52.3, 52.3, 52.3, 52.3, 52.3], [32.8, 32.9, 32.8, 33.0, 32.9]],
    "var": [[55.4, 55.5, 55.9, 56.0, 56.0], [46.7, 49.5, 49.0, 53.1, 50.0]],
    "tvar": [[55.1, 55.1, 55.5, 55.5, 55.5], [45.1, 47.3, 46.9, 50.2, 47.8]],
    "var_less_mean": [[3.1, 3.2, 3.6, 3.7, 3.7], [13.9, 16.7, 16.1, 20.1, 17.2]],
    "tvar_less_mean": [[2.8, 2.8, 3.2, 3.3, 3.2], [12.3, 14.4, 14.1, 17.2, 14.9]],
}

# P(normal), then VaR 99% and TVaR 95% capped at 3 for the normal, lognormal and average.
EXACT = {
    ("line_1", "jeffreys"): (
        0.48503745043241697,
        [0.5618209986611358, 0.5628853362848493, 0.5623678857340897],
        [0.5568164952597394, 0.5576268819514661, 0.5572351096905325],
    ),
    ("line_1", "flat"): (
        0.6417200193258048,
        [0.5593962231977111, 0.5602958476895068, 0.5597173647418839],
        [0.5547517187836963, 0.5554291616272072, 0.5549952572504304],
    ),
    ("line_2", "jeffreys"): (
        0.48854670535762634,
        [0.5006536665765041, 0.5491366557737569, 0.5257574928859928],
        [0.4785179650345599, 0.5166764995645631, 0.4987456239781853],
    ),
    ("line_2", "flat"): (
        0.7463774261418972,
        [0.4899285053264639, 0.531288251566326, 0.5003478810829959],
        [0.4693851356335838, 0.5016805050821741, 0.4779817675197038],
    ),
}


@pytest.mark.parametrize("measure", PRINTED)
def test_the_flat_prior_with_a_cap_gives_the_printed_tables(measure):
    table = bayes.risk_table(LINES, prior="flat", cap=3)
    missed = np.argwhere(np.abs(100 * getattr(table, measure) - PRINTED[measure]) > 0.1)
    assert missed.tolist() == ([[1, 1]] if measure == "var_less_mean" else [])


def test_the_one_cell_missed_is_a_closed_form_that_the_print_contradicts():
    """Line 2 (b) involves no prior. Table 4 has 16.7; table 3 less table 2 is 16.6, as we get."""
    logs = np.log(LINES["line_2"])
    law = stats.lognorm(logs.std(), scale=np.exp(logs.mean()))
    ours = bayes.risk_table(LINES["line_2"], prior="flat", cap=3).var_less_mean[1]
    assert_allclose(ours, law.ppf(0.99) - law.mean(), rtol=1e-12)
    assert_allclose(100 * ours, PRINTED["var"][1][1] - PRINTED["mean"][1][1], atol=0.005)


def test_the_stated_jeffreys_prior_does_not():
    assert 100 * bayes.risk_table(LINES["line_2"], cap=3).var[4] > PRINTED["var"][1][4] + 2


@pytest.mark.parametrize(("line", "prior"), EXACT)
def test_exact_values(line, prior):
    probability, var, tvar = EXACT[line, prior]
    avg = bayes.average(LINES[line], ["normal", "lognormal"], prior=prior)
    assert_allclose(avg.probabilities["normal"], probability, rtol=1e-12)
    fits = [bayes.fit(LINES[line], family, prior=prior) for family in avg.families]
    laws = [result.predictive for result in (*fits, avg)]
    assert_allclose([rc.value_at_risk(law, 0.99) for law in laws], var, rtol=1e-10)
    assert_allclose([rc.tail_value_at_risk(law.capped(3), 0.95) for law in laws], tvar, rtol=1e-9)
    table = bayes.risk_table(LINES[line], prior=prior, cap=3)
    assert_allclose(np.array([table.var, table.tvar])[:, 2:], [var, tvar], rtol=1e-9)


def test_gamma_with_both_parameters_unknown():
    post = bayes.fit(datasets.dental(), "gamma")
    assert_allclose(post.mean["shape"], 0.8001709813824839, rtol=1e-10)
    assert_allclose(rc.value_at_risk(post.predictive, 0.99), 2655.9893090531637, rtol=1e-10)


def test_the_self_check_passes():
    found = [*selfcheck.comparisons()]
    assert len(found) > 10
    assert [comparison for comparison in found if not comparison.passed] == []


@pytest.mark.parametrize("data", [LINES, datasets.hurricanes(), [1, 2], [1, 1.0001, 1.0003]])
def test_the_self_check_passes_on_a_users_data(data):
    assert {comparison.passed for comparison in selfcheck.on_data(data)} == {True}


def test_the_self_check_can_fail(monkeypatch):
    monkeypatch.setattr(selfcheck.reference, "probability_normal", lambda x, prior: 0.5)
    assert not all(comparison.passed for comparison in selfcheck.on_data(LINES["line_2"]))


def test_the_self_check_names_bad_data():
    with pytest.raises(rc.InputError, match=r"loss_ratios\[1\] is 0"):
        [*selfcheck.on_data([0.5, 0.0, 0.7])]
