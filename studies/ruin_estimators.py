"""How far are the two estimators from the truth, as the observation period grows?

Claims are exponential with mean 1 and rate 1, the premium rate is 1.5 and sigma is 0.5. The error
is the root mean square over the trials and over 20 capitals from 0.5 to 10.
"""

from __future__ import annotations

import warnings

import numpy as np
from scipy import stats

from riskcore import RiskWarning, ruin

TRIALS, PERIODS, U = 100, (100, 1_000, 10_000), np.linspace(0.5, 10, 20)
TRUTH = ruin.RiskProcess(1.5, ruin.CompoundPoisson(1, stats.expon()), sigma=0.5)
FUNCTIONS = {
    "Ruin probability": {},
    "Deficit, delta 0.05": {"penalty": ruin.deficit_cover(), "delta": 0.05},
}


def root_mean_square(errors: object) -> str:
    return f"{np.sqrt(np.mean(np.square(errors))):.4f}"


def row(period: int, options: dict[str, object]) -> list[str]:
    rng, truth = np.random.default_rng(period), TRUTH.gerber_shiu(U, **options)
    errors = {"renewal": [], "regularised": []}
    for _ in range(TRIALS):
        claims = rng.exponential(size=rng.poisson(period))
        process = ruin.estimate(claims, period=period, premium_rate=1.5, sigma=0.5)
        for method, found in errors.items():
            found.append(process.gerber_shiu(U, method=method, **options) - truth)
    m = np.sqrt(period / np.log(period))
    bias = TRUTH.gerber_shiu(U, method="regularised", m=m, **options) - truth
    return [*map(root_mean_square, errors.values()), root_mean_square(bias)]


def main() -> None:
    # A short period can hold more claims than premium. Such a trial counts like any other.
    warnings.filterwarnings("ignore", "Ruin is certain", RiskWarning)
    print("| Function | T | Renewal plug-in | Regularised | Regularised, exact transform |")
    print("|---|--:|--:|--:|--:|")
    for name, options in FUNCTIONS.items():
        for period in PERIODS:
            print(f"| {name} | {period:,} | {' | '.join(row(period, options))} |", flush=True)


if __name__ == "__main__":
    main()
