import io

import numpy as np
import pytest
from numpy.testing import assert_allclose

from riskcore import bayes, datasets

Figure = pytest.importorskip("matplotlib.figure").Figure
X = datasets.loss_ratios()["line_2"]


def drawn(result, **options):
    """The axes, the labelled curves, and where the stems stand."""
    ax = Figure().subplots()
    assert result.plot(ax, **options) is ax
    ax.figure.savefig(io.BytesIO(), format="png", dpi=30)
    curves = {line.get_label(): line for line in ax.lines if "VaR" in line.get_label()}
    return ax, curves, [line.get_xdata()[0] for line in ax.lines if line.get_marker() == "v"]


def test_plug_in_against_predictive():
    post = bayes.fit(X, "normal")
    ax, curves, stems = drawn(post)
    assert [*curves] == ["Plug-in: VaR 99% = 0.4667", "Predictive: VaR 99% = 0.5007"]
    assert_allclose(stems, [post.plug_in.ppf(0.99), post.predictive.ppf(0.99)])
    for line, law in zip(curves.values(), (post.plug_in, post.predictive), strict=True):
        assert_allclose(line.get_ydata(), law.pdf(line.get_xdata()))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Next observation", "Density")


def test_counts_are_drawn_at_whole_numbers():
    post = bayes.fit([3, 9, 4], "poisson")
    ax, curves, _ = drawn(post, level=0.995)
    x, y = curves["Predictive: VaR 99.5% = 14"].get_data()
    assert (x == np.round(x)).all()
    assert_allclose(y, post.predictive.pmf(x))
    assert ax.get_ylabel() == "Probability"


def test_an_average_and_amounts_in_thousands():
    ax, curves, stems = drawn(bayes.average(datasets.dental(), ["gamma", "lomax"]))
    assert len(curves) == len(stems) == 3
    assert "1,000" in [label.get_text() for label in ax.get_xticklabels()]


def test_a_table_draws_the_line_asked_for_and_its_name_is_not_mathtext():
    table = bayes.risk_table({"a": X + 1, r"$\bad{$": X}, cap=0.52)
    ax, _, stems = drawn(table, line=r"$\bad{$")
    assert_allclose(stems, table.var[1])
    assert ax.get_title("left").endswith(r"\$\bad{\$")
