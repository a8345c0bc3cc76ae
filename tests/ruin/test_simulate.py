"""Simulated paths against the deterministic methods and against exact laws."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

from riskcore import RiskWarning, Sample, ruin

EXPONENTIAL = ruin.CompoundPoisson(1, stats.expon())
PERTURBED = ruin.RiskProcess(1.25, EXPONENTIAL, sigma=0.8)
U = [0.3, 2]


def penalty(x, y):
    return 1 + np.minimum(x, 3) + np.minimum(y, 2) ** 2


def assert_agrees(paths, truth):
    assert np.all(np.abs(paths.value - truth) < 3.5 * paths.se)
    assert np.all(paths.se < 0.02 * np.abs(truth))


@pytest.mark.parametrize(
    "process",
    [
        PERTURBED,
        ruin.RiskProcess(0.9, ruin.CompoundPoisson(1, stats.gamma(2, scale=0.5))),
        ruin.estimate([0.2, 0.5, 0.9, 3], period=4, premium_rate=1.4, sigma=0.5, shock_sizes=[2]),
        ruin.RiskProcess(1.4, ruin.CompoundPoisson(1, Sample([0, 1, 5], [1, 6, 1])), sigma=1),
    ],
    ids=["diffusion", "no margin", "observed with shocks", "weighted"],
)
def test_with_a_penalty_and_interest(process):
    options = {"horizon": 6, "penalty": penalty, "delta": 0.1}
    paths = process.simulate(U, size=200_000, rng=1, **options)
    assert_agrees(paths, process.gerber_shiu(U, **options))


@pytest.mark.parametrize(
    ("process", "threshold"),
    [
        (ruin.RiskProcess(1.2, ruin.GammaProcess(1, 1), sigma=0.3), 0.01),
        (ruin.RiskProcess(1.3, ruin.InverseGaussianProcess(1, 1)), 0.01),
        (ruin.RiskProcess(1.5, EXPONENTIAL, shocks=ruin.Stable(1.5, 0.2)), 0.05),
    ],
    ids=["gamma", "inverse Gaussian", "stable"],
)
def test_infinitely_many_small_jumps(process, threshold):
    paths = process.simulate(U, horizon=3, delta=0.1, size=60_000, threshold=threshold, rng=2)
    assert_agrees(paths, process.gerber_shiu(U, horizon=3, delta=0.1))


def test_strong_discounting_reaches_the_infinite_horizon():
    options = {"penalty": ruin.perpetual_put(strike=3, exercise_price=2), "delta": 1.0}
    paths = PERTURBED.simulate(U, horizon=14, rng=3, **options)
    assert_agrees(paths, PERTURBED.gerber_shiu(U, **options))


def test_a_crossing_between_claims_is_found_and_timed_exactly():
    """One Brownian bridge spans the whole horizon, so a time step would show."""
    process = ruin.RiskProcess(0.5, ruin.CompoundPoisson(1e-9, [1.0]), sigma=1)
    paths = process.simulate(1, horizon=50, delta=1, size=400_000, rng=4)
    assert_agrees(paths, math.exp(-0.5 - math.sqrt(0.25 + 2)))


def test_the_running_minimum():
    """Ruin from u with a minimum above 1 is a fall below 1 that overshoots by more than 1."""
    options = {"horizon": 8, "delta": 0.05}
    paths = PERTURBED.simulate(
        3, penalty=lambda x, y, z: z > 1, running_minimum=True, rng=5, **options
    )
    assert_agrees(paths, PERTURBED.gerber_shiu(2, penalty=lambda x, y: y > 1, **options))


def test_the_standard_error_is_the_spread_of_the_estimates():
    runs = [PERTURBED.simulate(1, horizon=2, penalty=penalty, size=500, rng=n) for n in range(200)]
    spread = np.std([run.value for run in runs], ddof=1)
    assert spread == pytest.approx(np.mean([run.se for run in runs]), rel=0.15)


def test_too_few_ruined_paths_warn():
    with pytest.warns(RiskWarning, match="Only 0 of 100"):
        paths = PERTURBED.simulate(200, horizon=1, size=100, rng=1)
    assert (paths.value, paths.ruined) == (0, 0)


def test_threads_and_clusters_give_the_same_bits(dask_client):
    def run(rng=6, **where):
        cover = ruin.deficit_cover(limit=2)
        paths = PERTURBED.simulate(
            U, horizon=4, penalty=cover, delta=0.1, size=70_000, rng=rng, **where
        )
        return [paths.value, paths.se, paths.ruined]

    alone = run()
    with ThreadPoolExecutor(2) as pool:
        for where in {"workers": 3}, {"executor": pool}, {"executor": dask_client.get_executor()}:
            assert_array_equal(run(**where), alone)
    assert not np.array_equal(run(rng=7), alone)
