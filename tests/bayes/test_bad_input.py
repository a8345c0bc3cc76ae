import numpy as np
import pytest

import riskcore as rc
from riskcore import bayes, datasets

X = datasets.loss_ratios()["line_2"]
POSITIVE = ["lognormal", "gamma", "weibull", "lomax"]
NORMAL_PRIOR = bayes.GammaNormalPrior(1, 1, 0, 1)
POST = bayes.fit(X, "normal")


@pytest.mark.parametrize(
    "call", [lambda x: bayes.fit(x, "lognormal"), bayes.average, bayes.risk_table]
)
@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([], "data is empty"),
        ([1, np.nan], r"data\[1\] is NaN"),
        ([1, 2, np.inf], r"data\[2\] is inf"),
        ([1, "52%"], r"data\[1\] is the text"),
        (np.ones((2, 2, 2)), "one-dimensional"),
        (0.5, "one-dimensional"),
        ([0.5], "only one value.*no proper posterior"),
        ([0.1] * 7, "constant at 0.1"),
        ([1, 2, -3], r"data\[2\] is -3.*positive"),
    ],
)
def test_data(call, data, message):
    with pytest.raises(rc.InputError, match=message):
        call(data)


@pytest.mark.parametrize("family", POSITIVE)
def test_every_positive_family_refuses_zero_and_constant_data(family):
    with pytest.raises(rc.InputError, match=rf"data\[0\] is 0; a {family} model needs positive"):
        bayes.fit([0, 1, 2], family)
    with pytest.raises(rc.InputError, match="constant"):
        bayes.fit([2, 2, 2], family)


REFUSALS = {
    r"data\[1\] is 2.5.*whole": lambda: bayes.fit([1, 2.5], "poisson"),
    r"data\[0\] is -1.*non-negative": lambda: bayes.fit([-1], "poisson"),
    r"exposures\[1\] is 0": lambda: bayes.fit([1, 2], "poisson", exposures=[1, 0]),
    "needs 2: one per count": lambda: bayes.fit([1, 2], "poisson", exposures=[1]),
    "future_exposure is 0": lambda: bayes.fit([1], "poisson", future_exposure=0),
    "same unit": lambda: bayes.fit([1], "poisson", future_exposure=1e20),
    "only to the .poisson": lambda: bayes.fit(X, "normal", exposures=X),
    "both or neither": lambda: bayes.fit([1], "poisson").update([1], exposures=[2]),
    "family is 'Normal'; use one of": lambda: bayes.fit(X, "Normal"),
    'use "lomax"': lambda: bayes.fit(X, "pareto"),
    "known shape of a": lambda: bayes.fit(X, "weibull", shape=2),
    "shape is -2": lambda: bayes.fit(X, "gamma", shape=-2),
    "vary so little": lambda: bayes.fit([1, 1 + 1e-9], "gamma"),
    "prior is 'uniform'": lambda: bayes.fit(X, "normal", prior="uniform"),
    "or a ShapeScalePrior": lambda: bayes.fit(X, "gamma", prior=bayes.GammaPrior(1, 1)),
    "weibull no proper posterior": lambda: bayes.fit(X, "weibull", prior="flat"),
    "rate is 0": lambda: bayes.GammaPrior(1, 0),
    "gamma is nan": lambda: bayes.GammaNormalPrior(1, 1, np.nan, 1),
    "pass a GammaPrior": lambda: bayes.ShapeScalePrior(2, 1, 1),
    "no maximum-likelihood": lambda: bayes.fit([1], "normal", prior=NORMAL_PRIOR).plug_in,
    "not of a conjugate form": lambda: bayes.fit(X, "gamma").conjugate,
    "level is 95.*0.99": lambda: POST.interval(95),
    "level is 1;": lambda: rc.value_at_risk(POST.predictive, 1),
    "var_level is 0;": lambda: bayes.risk_table(X, var_level=0),
    "tvar_level is 1.5": lambda: bayes.simulate(X, 10**4, tvar_level=1.5),
    "size is -1": lambda: POST.sample(-1),
    "at most 1,000,000,000": lambda: POST.predictive.sample(10**12),
    "above the limit": lambda: POST.sample(10**9),
    "needs 2,000": lambda: bayes.simulate(POST.predictive, 1999),
    "rng is 'seed'": lambda: POST.sample(5, "seed"),
    "workers is 0": lambda: POST.predictive.sample(5, workers=0),
    "list of names": lambda: bayes.average(X, "normal"),
    "each family once": lambda: bayes.average(X, ["normal", "normal"]),
    "depend on the unit": lambda: bayes.average([1, 2, 4], ["normal", "poisson"]),
    "improper for gamma.*arbitrary": lambda: bayes.average(
        X, ["normal", "gamma"], prior={"normal": NORMAL_PRIOR, "gamma": "jeffreys"}
    ),
    "prior has keys": lambda: bayes.average(X, prior={"normal": "flat"}),
    r"probabilities\['normal'\] is -1": lambda: bayes.average(X, prior_probabilities=[-1, 2]),
    "has 3 elements": lambda: bayes.average(X, prior_probabilities=[1, 1, 1]),
    "fraction is 1;": lambda: bayes.average(X, fraction=1),
    "at least 2/10": lambda: bayes.average(X, fraction=0.1),
    "2 of the 3 values": lambda: bayes.average([1, 2], POSITIVE),
    "cap is nan": lambda: bayes.risk_table(X, cap=np.nan),
    "split is 'mean'": lambda: bayes.risk_table(X, split="mean"),
    "infinite here; pass cap": lambda: bayes.risk_table(X, split="tvar"),
    "no lines": lambda: bayes.risk_table({}),
    r"data\['b'\]\[1\] is NaN": lambda: bayes.risk_table({"a": X, "b": [1, None]}),
    r"data\[:, 1\] is constant": lambda: bayes.risk_table([[1, 5], [2, 5]]),
    r"data\['b'\] is constant.*plug-in": lambda: bayes.risk_table(
        {"b": [1, 1]}, ["normal"], prior=NORMAL_PRIOR
    ),
    "line is 'c'": lambda: bayes.risk_table({"a": X}, cap=3).plot(line="c"),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_options(message):
    with pytest.raises(rc.InputError, match=message):
        REFUSALS[message]()


def test_one_prior_for_both_the_data_and_their_logarithms_is_doubtful():
    with pytest.warns(rc.RiskWarning, match="on different scales"):
        bayes.average(X, prior=NORMAL_PRIOR)


def test_the_data_are_neither_changed_nor_kept():
    x = X.copy()
    post = bayes.fit(x, "normal")
    assert (x == X).all()
    x[:] = 0
    assert post.update([0.3]).mle == bayes.fit([*X, 0.3], "normal").mle


@pytest.mark.parametrize("family", ["normal", *POSITIVE])
@pytest.mark.parametrize(
    "data", [[1e-200, 1, 3, 1e200], [3e300, 5e300, 4e299], [3e-318, 1e-317, 2e-317]]
)
def test_extreme_data_give_no_nan(family, data):
    post = bayes.fit(data, family)
    draws = [*post.sample(999, 1).values(), post.predictive.sample(999, 1)]
    assert not np.isnan(draws).any()
    assert post.predictive.cdf(min(data)) < 0.5 < post.predictive.cdf(max(data))
