"""The price table, what every result can do, and the pictures."""

import json
import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

import riskcore as rc
from riskcore import datasets, premium

CLAIMS = np.random.default_rng(1).gamma(2, 10_000, 500)
RESULTS = {
    "quote": lambda: premium.quote(CLAIMS),
    "estimate": lambda: premium.estimate(CLAIMS, [0.1, 0.2], principle="wang"),
    "test": lambda: premium.mgf_test(CLAIMS, 1e-5, "gamma", resamples=19, rng=1),
    "series": lambda: premium.wang_approximation(CLAIMS, [0.1, 1], 3),
    "probabilities": lambda: premium.probabilities(stats.norm(), 0.5, principle="wang"),
    "allocation": lambda: premium.allocate(CLAIMS.reshape(-1, 2), 0.2, principle="wang"),
}


def drawn(result):
    figure = Figure()
    ax = result.plot(figure.subplots())
    figure.draw_without_rendering()
    assert ax.get_xlabel()
    assert ax.get_ylabel()
    return ax, {line.get_label(): line.get_xydata() for line in ax.lines}


@pytest.mark.parametrize("make", RESULTS.values(), ids=RESULTS)
def test_results_print_pickle_and_convert(make):
    result = make()
    copy = pickle.loads(pickle.dumps(result))
    assert repr(copy) == repr(result)
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False)) == copy.to_dict()
    assert len(result.to_frame()) == result.to_csv().count("\n") - 1
    arrays = [value for value in vars(copy).values() if isinstance(value, np.ndarray)]
    assert not any(array.flags.writeable for array in arrays)


def test_a_quote_holds_the_prices_loadings_and_errors():
    layer = rc.Layer(10_000, 20_000)
    found, mean = (
        premium.quote(CLAIMS, esscher=1e-5, wang=[0, 0.3], payoff=layer),
        layer(CLAIMS).mean(),
    )
    prices = [premium.esscher(CLAIMS, 1e-5, payoff=layer), *premium.wang(layer(CLAIMS), [0, 0.3])]
    assert found.principle == ("esscher", "wang", "wang")
    assert_allclose(found.price, prices, 1e-13)
    assert_allclose(found.risk_premium, found.price - mean, atol=1e-9)
    assert_allclose(found.loading, found.price / mean - 1, atol=1e-13)
    assert found.se[2] == premium.estimate(CLAIMS, 0.3, principle="wang", payoff=layer).se
    assert "the layer 20,000 xs 10,000 on 500 losses" in repr(found)


def test_the_usual_h_price_a_normal_loss_alike():
    found = premium.quote(stats.norm(1000, 200))
    assert_allclose(found.price, [1020, 1050, 1100] * 2)
    assert found.se is None


def test_a_quote_of_a_heavy_tail():
    found = premium.quote(stats.lognorm(1))
    assert set(found.principle) == {"wang"}
    assert "too heavy for an Esscher premium" in repr(found)
    with pytest.raises(rc.InputError, match="no finite mean"):
        premium.quote(stats.pareto(0.9))


def test_a_quote_warns_of_few_claims():
    with pytest.warns(rc.RiskWarning, match="A few claims"):
        assert "A few claims" in repr(premium.quote(datasets.hurricanes()))


def test_price_against_h():
    ax, lines = drawn(premium.quote(CLAIMS))
    h, price = lines["Wang"].T
    assert_allclose(price, premium.wang(CLAIMS, h))
    h, price = lines["Esscher"].T
    assert_allclose(price, premium.esscher(CLAIMS, h / CLAIMS.std()))
    h, price = lines["Wang, Hermite series to order 2"].T
    assert_allclose(price, premium.wang_approximation(CLAIMS, h, 2).approximation)
    assert "24,000" in [label.get_text() for label in ax.get_yticklabels()]
    series = premium.wang_approximation(CLAIMS, [1, 0, 0.5], 6)
    assert_allclose(
        drawn(series)[1]["Hermite series to order 6"][:, 1], np.sort(series.by_order[6])
    )


def test_real_against_adjusted_probabilities():
    dental = datasets.dental()
    lines = drawn(premium.probabilities(dental, 0.001, principle="esscher"))[1]
    assert_allclose(lines["Real"][:, 1], 0.1)
    assert_allclose(lines["Risk-adjusted"][-1], [1511, 0.288], atol=5e-4)
    for loss in (CLAIMS, datasets.dental_grouped(), stats.norm(), stats.poisson(3)):
        ax = drawn(premium.probabilities(loss, 0.5, principle="wang"))[0]
        assert [text.get_text() for text in ax.get_legend().get_texts()] == [
            "Real",
            "Risk-adjusted",
        ]
        for patch in ax.patches:
            heights, edges, _ = patch.get_data()
            assert heights @ np.diff(edges) == pytest.approx(1, abs=0.011)
