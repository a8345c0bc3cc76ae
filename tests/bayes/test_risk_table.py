import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import riskcore as rc
from riskcore import bayes, datasets
from riskcore_reference import bayes as reference

LINES = datasets.loss_ratios()
X = LINES["line_2"]


def measures(table):
    return np.array([table.mean, table.var, table.tvar])


@settings(max_examples=20)
@given(
    st.integers(0, 999),
    st.sampled_from([2, 3, 10, 80]),
    st.floats(0.01, 1.5),
    st.sampled_from(["jeffreys", "flat"]),
    st.floats(0.8, 50),
)
def test_against_the_reference(seed, n, spread, prior, cap):
    x = np.random.default_rng(seed).lognormal(0, spread, n)
    ours = measures(bayes.risk_table(x, prior=prior, cap=cap))
    assert_allclose(ours, reference.risk_table(x, prior, cap), rtol=1e-8, atol=1e-9)


@pytest.mark.parametrize(("var_level", "tvar_level"), [(0.995, 0.99), (0.3, 0.6)])
def test_each_setting_is_the_public_distribution(var_level, tvar_level):
    families, levels = (
        ["gamma", "normal", "weibull"],
        {"var_level": var_level, "tvar_level": tvar_level},
    )
    table, avg = bayes.risk_table(X, families, cap=0.9, **levels), bayes.average(X, families)
    fits = avg.posteriors.values()
    laws = [*(f.plug_in for f in fits), *(f.predictive for f in fits), avg.predictive]
    for law, column in zip(laws, measures(table).T, strict=True):
        law = law.capped(0.9)
        expected = law.mean(), law.ppf(var_level), rc.tail_value_at_risk(law, tvar_level)
        assert_allclose(column, expected, rtol=1e-9)
    assert table.settings[::3] == ("(a) gamma plug-in", "(d) gamma predictive", "(g) model average")


def test_without_a_cap_infinite_measures_are_inf_with_one_warning():
    with pytest.warns(rc.RiskWarning, match=r"\(d\).*\(e\).*capped\(limit\)") as caught:
        table = bayes.risk_table(X)
    assert [warning.filename for warning in caught] == [__file__]
    assert_array_equal(np.isinf(measures(table)), [[0, 0, 0, 1, 1], [0] * 5, [0, 0, 0, 1, 1]])
    assert_allclose(measures(table)[:, :3], measures(bayes.risk_table(X, cap=1e6))[:, :3])
    assert (table.var_less_mean[4], table.tvar_less_mean[4]) == (-np.inf, np.inf)
    assert_allclose(table.capital, bayes.risk_table(X, cap=3).capital)
    assert table.to_dict()["mean"][4] == "Infinity"


@pytest.mark.parametrize("split", ["var", "tvar"])
def test_capital_is_split_as_documented(split):
    table = bayes.risk_table(X, cap=3, split=split)
    a, b, c, d, e = getattr(table, split)
    p = table.probabilities["normal"]
    steps = np.diff([X.mean(), p * a + (1 - p) * b, p * c + (1 - p) * d, e])
    assert_allclose(table.capital, steps, atol=1e-15)
    assert_allclose([*table.shares.values()], steps / (e - X.mean()), atol=1e-14)
    assert [*table.shares] == ["process", "parameter", "model"]


def test_one_model_has_no_model_risk_and_much_data_no_parameter_risk():
    assert abs(bayes.risk_table(X, ["normal"]).shares["model"]) < 1e-14
    assert 0 < bayes.risk_table(np.tile(X, 1000), cap=3).shares["parameter"] < 1e-3


def test_a_cap_below_every_loss_leaves_no_capital():
    table = bayes.risk_table(X, ["lognormal"], cap=1e-9)
    assert_allclose(measures(table), 1e-9)
    assert table.shares == {"process": 0, "parameter": 0, "model": 0}


@pytest.mark.parametrize("form", ["pandas", "polars", "pyarrow", "matrix", "mapping"])
def test_many_lines(form):
    if form in ("matrix", "mapping"):
        data = LINES if form == "mapping" else np.column_stack([*LINES.values()])
    else:
        library = pytest.importorskip(form)
        data = (library.table if form == "pyarrow" else library.DataFrame)(LINES)
    table = bayes.risk_table(data, cap=3)
    assert table.lines == ((0, 1) if form == "matrix" else tuple(LINES))
    for at, line in enumerate(LINES.values()):
        alone = bayes.risk_table(line, cap=3)
        assert_array_equal(measures(table)[:, at], measures(alone))
        assert table.shares["parameter"][at] == alone.shares["parameter"]
    if form not in ("matrix", "mapping"):
        assert table.to_frame(form).shape == (10, 7)


def test_a_series_is_one_line_and_lines_may_differ_in_length():
    pandas = pytest.importorskip("pandas")
    series = bayes.risk_table(pandas.Series(X, index=range(2010, 2020)), cap=3)
    assert series.lines is None
    assert_array_equal(bayes.risk_table({"old": X, "new": X[:4]}, cap=3).var[0], series.var)


def test_labels_stay_text():
    table = bayes.risk_table({"=1+1": X, "<b>": X}, cap=3)
    assert "<b>" not in table._repr_html_()
    assert table.to_csv().splitlines()[1].startswith("'=1+1,")


RESULTS = {
    "poisson": lambda: bayes.fit([1, 4], "poisson", exposures=[1, 2]),
    "constant": lambda: bayes.fit([1, 1], "normal", prior=bayes.GammaNormalPrior(1, 1, 0, 1)),
    "lomax": lambda: bayes.fit(X, "lomax"),
    "average": lambda: bayes.average(X, ["lognormal", "gamma"]),
    "table": lambda: bayes.risk_table(LINES, cap=3),
    "simulated": lambda: bayes.simulate(X, 5000, rng=1),
}


@pytest.mark.parametrize("name", RESULTS)
def test_results_are_frozen_and_pickle(name):
    result = RESULTS[name]()
    quantile = result.predictive.ppf(0.9) if hasattr(result, "predictive") else None
    copy = pickle.loads(pickle.dumps(result))
    assert repr(copy) == repr(result)
    assert json.loads(json.dumps(copy.to_dict(), allow_nan=False)) == result.to_dict()
    assert quantile is None or copy.predictive.ppf(0.9) == quantile
    with pytest.raises(AttributeError):
        result.n = 3


def test_threads_and_a_strict_error_mode_change_nothing():
    def work(_):
        with np.errstate(all="raise"):
            table = bayes.risk_table(X, ["normal", "lognormal", "gamma", "weibull"], cap=3)
            return table.to_dict(), shared.predictive.sample(99, 1).tolist(), shared.interval()

    shared = bayes.fit(X, "weibull")
    with ThreadPoolExecutor(16) as pool:
        assert [*pool.map(work, range(16))] == [work(0)] * 16
