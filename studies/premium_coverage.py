"""How fast the premium of a sample converges, and how often its 95% intervals cover the truth."""

from __future__ import annotations

import warnings

import numpy as np
from scipy import stats

import riskcore as rc
from riskcore import premium
from riskcore.losses import Distribution, as_loss

SAMPLES, RESAMPLES, SIZES = 500, 300, (20, 200, 1000)
GAMMA = as_loss(stats.gamma(2))
BETA = as_loss(stats.beta(2, 5))
CAPPED = as_loss(stats.lognorm(1)).capped(20)
CASES = [
    ("Gamma(2)", GAMMA, "esscher", 0.1),
    ("Gamma(2)", GAMMA, "esscher", 0.6),
    ("Gamma(2)", GAMMA, "wang", 0.5),
    ("Beta(2, 5)", BETA, "esscher", 3.0),
    ("Beta(2, 5)", BETA, "wang", 0.5),
    ("Capped lognormal", CAPPED, "esscher", 0.05),
    ("Capped lognormal", CAPPED, "esscher", 0.25),
    ("Capped lognormal", CAPPED, "wang", 0.5),
]


def trial(x: np.ndarray, principle: str, h: float, truth: float, seed: int) -> list[float]:
    """The relative error, whether each interval covers, and whether riskcore warned."""
    found = [
        premium.estimate(x, h, principle=principle, method=how, resamples=RESAMPLES, rng=seed)
        for how in ("delta", "bootstrap")
    ]
    covered = [each.low <= truth <= each.high for each in found]
    return [found[0].price / truth - 1, *covered, bool(found[0].notes)]


def trials(loss: Distribution, principle: str, h: float, size: int) -> np.ndarray:
    truth = getattr(premium, principle)(loss, h)
    samples = loss.sample(SAMPLES * size, rng=size).reshape(SAMPLES, size)
    return np.array([trial(x, principle, h, truth, seed) for seed, x in enumerate(samples)])


def main() -> None:
    warnings.simplefilter("ignore", rc.RiskWarning)
    print("| Loss | Principle, h | Claims | Bias | RMS error | Delta | Bootstrap | Warned |")
    print("|---|---|--:|--:|--:|--:|--:|--:|")
    everything = []
    for name, loss, principle, h in CASES:
        for size in SIZES:
            everything.append(rows := trials(loss, principle, h, size))
            bias, delta, bootstrap, warned = rows.mean(axis=0)
            label = f"{name} | {principle.title()}, {h:g}" if size == SIZES[0] else "|"
            print(
                f"| {label} | {size:,} | {bias:+.1%} | {np.sqrt(np.mean(rows[:, 0] ** 2)):.1%} "
                f"| {delta:.1%} | {bootstrap:.1%} | {warned:.0%} |",
                flush=True,
            )
    pooled = np.concatenate(everything)
    for label, warned in (("without", 0), ("with", 1)):
        delta, bootstrap = pooled[pooled[:, 3] == warned, 1:3].mean(axis=0)
        print(
            f"Coverage of samples {label} a warning: delta {delta:.1%}, bootstrap {bootstrap:.1%}"
        )


if __name__ == "__main__":
    main()
