"""Tables of scenarios, and data that comes in chunks."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import riskcore as rc
from riskcore import premium

SOURCE = np.random.default_rng(1)
TABLE = SOURCE.poisson([1, 2, 4], (300, 3)) * 0.1  # many ties, some of them only up to rounding
WEIGHTS = SOURCE.exponential(size=300)
CLAIMS = SOURCE.lognormal(5, 1, 20_000)
PRINCIPLES = [
    ("esscher", {"h": 2.0}, premium.esscher),
    ("wang", {"h": 0.5}, premium.wang),
    ("tvar", {"level": 0.9}, rc.tail_value_at_risk),
]


def test_multivariate_esscher():
    h = np.array([0.5, -1, 2])
    tilted = WEIGHTS * np.exp(TABLE @ h)
    found = premium.multivariate_esscher(TABLE, h, weights=WEIGHTS)
    assert_allclose(found, np.average(TABLE, axis=0, weights=tilted), 1e-13)
    best = premium.multivariate_esscher(TABLE, h, weights=WEIGHTS, payoff=lambda t: t.max(axis=1))
    assert best == pytest.approx(np.average(TABLE.max(axis=1), weights=tilted))
    assert premium.multivariate_esscher([[1, 5], [2, 3]], [1e300, 0]).tolist() == [2, 3]


def test_a_normal_vector_moves_by_its_covariance_times_h():
    covariance, h = np.array([[1, 0.6], [0.6, 2]]), np.array([0.3, -0.2])
    table = np.random.default_rng(2).multivariate_normal([1, 2], covariance, 200_000)
    assert_allclose(premium.multivariate_esscher(table, h), [1, 2] + covariance @ h, atol=0.01)


@pytest.mark.parametrize(("principle", "parameter", "whole"), PRINCIPLES)
@pytest.mark.parametrize("weights", [None, WEIGHTS], ids=["equal", "weighted"])
def test_an_allocation_adds_up_and_ignores_order(principle, parameter, whole, weights):
    def parts(table, w=weights):
        return premium.allocate(table, principle=principle, weights=w, **parameter).price

    total = whole(rc.Sample(TABLE.sum(axis=1), weights), *parameter.values())
    assert parts(TABLE).sum() == pytest.approx(total, rel=1e-13)
    backwards = parts(TABLE[::-1, ::-1], None if weights is None else weights[::-1])
    assert_allclose(backwards[::-1], parts(TABLE), 1e-13)


@pytest.mark.parametrize(("principle", "parameter", "whole"), PRINCIPLES[1:])
def test_an_allocation_is_the_marginal_price_of_each_line(principle, parameter, whole):
    table = np.random.default_rng(3).gamma(2, size=(55, 3))
    prices = [whole(table @ (1 + step), *parameter.values()) for step in 1e-7 * np.eye(4, 3)]
    found = premium.allocate(table, principle=principle, **parameter)
    assert_allclose(found.price, np.subtract(prices[:3], prices[3]) / 1e-7, 1e-6)


def test_tied_scenarios_share_alike_and_lines_keep_their_names():
    frame = pd.DataFrame({"fire": [10, 0, 1], "wind": [0, 10, 1]})
    found = premium.allocate(frame, principle="tvar", level=0.9)
    assert (found.lines, found.price.tolist(), found.total) == (("fire", "wind"), [5, 5], 10)


def test_bad_tables():
    with pytest.raises(rc.InputError, match="one per line"):
        premium.multivariate_esscher(TABLE, [1, 2])
    with pytest.raises(rc.InputError, match=r"table\[1, 0\] is NaN"):
        premium.allocate([[1, 2], [np.nan, 3]], 0.1, principle="wang")
    with pytest.raises(rc.InputError, match="takes level="):
        premium.allocate(TABLE, 0.9, principle="tvar")
    with pytest.raises(rc.InputError, match=r"weights\[0\] is -1"):
        premium.allocate([[1, 2]], 0.1, principle="wang", weights=[-1])


@given(st.lists(st.integers(0, 3000), max_size=12), st.booleans(), st.booleans())
def test_chunks_merge_to_the_price_of_the_whole(cuts, weighted, layered):
    x, h = np.sort(CLAIMS[:3000]), [-5, -1e-3, 0, 1e-15, 1e-3, 5]
    w, payoff = x**-3 if weighted else None, rc.Layer(20, 900) if layered else None
    halves = [premium.TiltedSums(h, payoff=payoff) for _ in range(2)]
    for index, rows in enumerate(np.split(np.arange(x.size), sorted(cuts))):
        halves[index % 2].add(x[rows], None if w is None else w[rows])
    sums = halves[0].merge(pickle.loads(pickle.dumps(halves[1])))
    assert sums.count == x.size
    assert_allclose(sums.price, premium.esscher(rc.Sample(x, w), h, payoff=payoff), 1e-12)
    assert_allclose(sums.cgf, premium.cgf(rc.Sample(x, w), h), 1e-12, 1e-28)


def test_sums_refuse_what_does_not_fit_and_stay_usable():
    sums = premium.TiltedSums(0.1)
    with pytest.raises(rc.InputError, match="No value"):
        _ = sums.price
    sums.add([3.0])
    for call, message in (
        (lambda: sums.add([1, np.nan]), r"values\[1\] is NaN"),
        (lambda: sums.add([1, 2], [1]), "weights has 1 elements"),
        (lambda: sums.merge(premium.TiltedSums(0.2)), "same h"),
        (lambda: sums.merge(premium.TiltedSums(0.1, payoff=rc.Layer(1))), "same payoff"),
    ):
        with pytest.raises(rc.InputError, match=message):
            call()
    assert (sums.count, sums.price) == (1, 3)


def test_a_dask_array_is_priced_where_it_lives(dask_client):
    import dask
    import dask.array as da

    h, layer = [-1e-3, 1e-3, 1], rc.Layer(100, 500)
    blocks = da.from_array(CLAIMS, chunks=((7000, 0, 13_000),))
    spoilt = da.from_array(np.array([1, 2, 3, np.nan]), chunks=2)
    with dask.config.set(scheduler="synchronous"):
        local = premium.esscher(blocks, h)
    with dask.config.set(scheduler=dask_client):
        assert premium.esscher(blocks, h).tolist() == local.tolist()
        paid = premium.esscher(blocks[blocks > 50], h, payoff=layer)
        with pytest.raises(rc.InputError, match=r"loss.blocks\[1\]\[1\] is NaN"):
            premium.esscher(spoilt, h)
    assert_allclose(local, premium.esscher(CLAIMS, h), 1e-14)
    assert_allclose(paid, premium.esscher(CLAIMS[CLAIMS > 50], h, payoff=layer), 1e-14)
