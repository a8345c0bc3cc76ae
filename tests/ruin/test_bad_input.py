"""Each refusal names the argument, and limits are met before memory is."""

import re
import tracemalloc

import numpy as np
import pytest
from scipy import stats

from riskcore import InputError, ruin

CLAIMS = ruin.CompoundPoisson(1, stats.expon())
MODEL, GAMMA = ruin.RiskProcess(1.25, CLAIMS), ruin.RiskProcess(1.2, ruin.GammaProcess(2, 2))
DATA = ruin.estimate([1, 2, 4], period=5, premium_rate=2)


def estimate(claims=(1, 2), **options):
    return ruin.estimate(claims, **{"period": 1, "premium_rate": 5, **options})


REFUSALS = {
    "claim_sizes is empty": lambda: estimate([]),
    "claim_sizes[1] is -2": lambda: estimate([1, -2]),
    "claim_sizes[1] is NaN": lambda: estimate([1, np.nan]),
    "claim_sizes[0] is inf": lambda: estimate([np.inf]),
    "claim_sizes[1] is the text": lambda: estimate([1, "2"]),
    "claim_sizes must be one-dimensional": lambda: estimate([[1, 2]]),
    "No value of claim_sizes is above 0": lambda: estimate([0, 0]),
    "No value of claim_sizes is above 3": lambda: estimate(threshold=3),
    "shock_sizes[0] is -1": lambda: estimate(shock_sizes=[-1]),
    "period is 0": lambda: estimate(period=0),
    "period is -1": lambda: estimate(period=-1),
    "premium_rate is nan": lambda: estimate(premium_rate=np.nan),
    "sigma is -1": lambda: estimate(sigma=-1),
    "use other units": lambda: estimate([1e200]),
    "severity[0] is -1": lambda: ruin.CompoundPoisson(1, [-1, 2]),
    "severity can be as low as -inf": lambda: ruin.CompoundPoisson(1, stats.norm(9)),
    "rate is 0": lambda: ruin.CompoundPoisson(0, [1]),
    "shape is -1": lambda: ruin.GammaProcess(-1, 1),
    "mean is 0": lambda: ruin.InverseGaussianProcess(0, 1),
    "alpha is 2": lambda: ruin.Stable(2, 1),
    "claims is [1, 2]": lambda: ruin.RiskProcess(1, [1, 2]),
    "shocks is 0.5": lambda: ruin.RiskProcess(1, CLAIMS, shocks=0.5),
    "centred on their mean": lambda: ruin.RiskProcess(
        1, CLAIMS, shocks=ruin.CompoundPoisson(1, stats.lomax(1))
    ),
    "u is empty": lambda: MODEL.ruin_probability([]),
    "u[1] is -1": lambda: MODEL.ruin_probability([1, -1]),
    "u[0, 1] is NaN": lambda: MODEL.ruin_probability([[1, np.nan]]),
    "horizon is 0": lambda: MODEL.ruin_probability(1, horizon=0),
    "cause is 'fire'": lambda: MODEL.ruin_probability(1, cause="fire"),
    "terms is 0": lambda: MODEL.ruin_probability(1, terms=0),
    "infinite horizon only": lambda: MODEL.ruin_probability(1, terms=3, horizon=1),
    "workers is 0": lambda: MODEL.gerber_shiu(1, workers=0),
    "delta is -0.1": lambda: MODEL.gerber_shiu(1, delta=-0.1),
    "method is 'talbot'": lambda: MODEL.gerber_shiu(1, method="talbot"),
    "m and theta apply only": lambda: MODEL.gerber_shiu(1, m=12),
    "m has no default": lambda: MODEL.gerber_shiu(1, method="regularised"),
    "u[0] is 0; the regularised": lambda: DATA.gerber_shiu([0], method="regularised"),
    "exp(theta u) overflows": lambda: DATA.gerber_shiu(1e3, method="regularised", theta=1),
    "penalty is 3": lambda: MODEL.gerber_shiu(1, penalty=3),
    "is NaN; it must be finite": lambda: MODEL.gerber_shiu(1, penalty=lambda x, y: np.log(y - 1)),
    "penalty returned shape ()": lambda: DATA.gerber_shiu(1, penalty=lambda x, y: 1.0),
    "penalty returned shape (2,": lambda: DATA.gerber_shiu(1, penalty=lambda x, y: [x, y]),
    "element by element": lambda: DATA.gerber_shiu(1, penalty=lambda x, y: min(x, y)),
    "no joint density": lambda: DATA.gerber_shiu(
        1, penalty=ruin.joint_density(surplus=1, deficit=1)
    ),
    "above the strike": lambda: ruin.perpetual_put(strike=1, exercise_price=2),
    "limit is -1": lambda: ruin.deficit_cover(limit=-1),
    "s[0] is 0": lambda: MODEL.laplace_transform([0]),
    "probability is 99": lambda: MODEL.required_capital(99),
    "cost is 3": lambda: MODEL.operating_costs(1, cost=3, delta=0.1),
    "needs data": lambda: MODEL.ruin_curve([1], level=0.9),
    "level is 95": lambda: DATA.ruin_curve([1], level=95),
    "size is 10; it must be at least 39": lambda: DATA.ruin_curve([1], level=0.95, size=10),
    "horizon must be finite": lambda: MODEL.simulate(1, horizon=np.inf),
    "Pass a threshold": lambda: GAMMA.simulate(1, horizon=1),
    "threshold is not needed": lambda: MODEL.simulate(1, horizon=1, threshold=0.1),
    "penalty failed on 2": lambda: MODEL.simulate(1, horizon=1, penalty=lambda x, y, z: z),
    "times[2] is 1": lambda: MODEL.gerber_shiu_process([0, 2, 1], [1, 1, 1]),
    "times has 2 values and surplus has 1": lambda: MODEL.gerber_shiu_process([0, 1], [1]),
    "jump_times[0] is 9": lambda: ruin.estimate_sigma([0, 1, 2], [1, 2, 3], [1], jump_times=[9]),
    "m is 0.3": lambda: ruin.regularised_inverse(np.exp, 1, 0.3),
    "t[1] is 0": lambda: ruin.regularised_inverse(np.exp, [1, 0], 12),
    "transform is 1": lambda: ruin.regularised_inverse(1, 1, 12),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_refusal(message):
    with pytest.raises(InputError, match=re.escape(message)):
        REFUSALS[message]()


HUGE = np.broadcast_to(1.0, 10**10)


@pytest.mark.parametrize(
    "call",
    [
        lambda: DATA.ruin_probability(HUGE),
        lambda: DATA.ruin_probability([HUGE[: 10**7]] * 100),
        lambda: DATA.ruin_curve(range(10**10)),
        lambda: DATA.laplace_transform(HUGE),
        lambda: DATA.laplace_exponent(HUGE),
        lambda: DATA.required_capital(HUGE),
        lambda: DATA.gerber_shiu_process(HUGE, HUGE),
        lambda: ruin.regularised_inverse(np.exp, HUGE, 12),
        lambda: DATA.ruin_curve([1, 2], level=0.9, size=10**9),
        lambda: DATA.simulate(1, horizon=1e9),
        lambda: DATA.simulate(1, horizon=1e5, size=10**9),
        lambda: DATA.simulate(np.ones(10**4), horizon=1e-9, size=10**7 - 1),
    ],
)
def test_limits_are_checked_before_allocating(call):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="above the limit"):
            call()
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()
