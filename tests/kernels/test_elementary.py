"""The error of each vector function in ulps, against mpmath, over its whole range."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from riskcore._kernels import elementary

pytestmark = pytest.mark.kernel
rng = np.random.default_rng(1)
N = 1000


def between(low, high):
    return np.append(rng.uniform(low, high, N), [low, high])


def magnitudes(low, high):
    return np.append(np.exp(rng.uniform(np.log(low), np.log(high), N)), [low, high])


def quantile(p):
    from scipy.special import ndtri

    z = mp.mpf(float(ndtri(float(p))))
    for _ in range(2):
        z -= (mp.ncdf(z) - p) / mp.npdf(z)
    return z


HUGE = np.finfo(float).max
SMALL = np.append(magnitudes(5e-324, 1), -magnitudes(5e-324, 0.999))
TURNS = [between(-1, 1), between(-1e6, 1e6), magnitudes(1e-300, 2e15), np.arange(-8, 9) / 4]
CASES = {
    "exp": (mp.exp, 1.5, [between(-746, 709.78), between(-2, 2), SMALL]),
    "exp_flushed": (mp.exp, 1.5, [between(-708, 709), between(-2, 2), SMALL]),
    "expm1": (mp.expm1, 2.5, [between(-746, 709.78), between(-2, 2), between(-40, 40), SMALL]),
    "log": (mp.log, 1.5, [magnitudes(5e-324, HUGE), between(0.5, 2), 1 + between(-1e-9, 1e-9)]),
    "log_positive": (mp.log, 1.5, [magnitudes(2.3e-308, HUGE), between(0.5, 2)]),
    "log1p": (
        mp.log1p,
        2,
        [magnitudes(1, HUGE), between(-0.999, 2), magnitudes(2e-16, 1) - 1, SMALL],
    ),
    "sin_turn": (lambda t: mp.sinpi(2 * t), 3, TURNS),
    "cos_turn": (lambda t: mp.cospi(2 * t), 3, TURNS),
    "normal_pdf": (mp.npdf, 4, [between(-40, 40), between(-3, 3), SMALL]),
    "normal_cdf": (mp.ncdf, 8, [between(-40, 10), between(-3, 3), SMALL]),
    "normal_quantile": (
        quantile,
        8,
        [between(1e-9, 0.999), magnitudes(5e-324, 0.5), 1 - magnitudes(2e-16, 0.5)],
    ),
}


def apply(name, x):
    x = np.asarray(x, dtype=float)
    out = np.empty_like(x)
    getattr(elementary, name)(x, out)
    return out


@pytest.mark.parametrize("name", CASES)
def test_error_in_ulps(name):
    exact, bound, ranges = CASES[name]
    x = np.concatenate(ranges)
    worst = 0.0
    with mp.workdps(40):
        for point, value in zip(x, apply(name, x), strict=True):
            truth = exact(mp.mpf(float(point)))
            assert np.isfinite(value)
            worst = max(worst, float(abs(float(value) - truth) / np.spacing(abs(float(truth)))))
    print(f"{name}: {worst:.2f} ulps")
    assert worst <= bound


@pytest.mark.parametrize(
    ("name", "x", "expected"),
    [
        ("exp", [-np.inf, -1e300, 0, 710, np.inf, np.nan], [0, 0, 1, np.inf, np.inf, np.nan]),
        ("exp_flushed", [-np.inf, -1e300, -708.1, 0, np.nan], [0, 0, 0, 1, np.nan]),
        ("expm1", [-np.inf, 0, 710, np.inf, np.nan], [-1, 0, np.inf, np.inf, np.nan]),
        ("log", [-np.inf, -1, 0, 1, np.inf, np.nan], [np.nan, np.nan, -np.inf, 0, np.inf, np.nan]),
        ("log1p", [-2, -1, 0, np.inf, np.nan], [np.nan, -np.inf, 0, np.inf, np.nan]),
        ("normal_pdf", [-np.inf, 1e300, np.nan], [0, 0, np.nan]),
        ("normal_cdf", [-np.inf, 0, np.inf, np.nan], [0, 0.5, 1, np.nan]),
        ("normal_quantile", [0, 0.5, 1, 2, np.nan], [-np.inf, 0, np.inf, np.nan, np.nan]),
    ],
)
def test_special_values(name, x, expected):
    assert_array_equal(apply(name, np.repeat(x, 19)), np.repeat(expected, 19))


@pytest.mark.parametrize("name", CASES)
def test_a_value_does_not_depend_on_its_place_in_the_array(name):
    x = np.random.default_rng(2).uniform(0, 1, 37)
    assert_array_equal(apply(name, x), [apply(name, [point])[0] for point in x])
