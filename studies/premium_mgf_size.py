"""How often mgf_test rejects a true null at the 5% level."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import stats

from riskcore import premium
from riskcore.losses import as_loss

SAMPLES, RESAMPLES, SIZES = 2000, 119, (20, 100, 500)
CASES = [("Normal", stats.norm(), 0.5, "normal"), ("Gamma(2)", stats.gamma(2), 0.15, "gamma")]


def rejections(law: Any, h: float, family: str, size: int) -> np.ndarray:
    source, given, pvalues = np.random.default_rng(size), as_loss(law), []
    for x in law.rvs((SAMPLES, size), random_state=source):
        fitted = premium.mgf_test(x, h, family, resamples=RESAMPLES, rng=source)
        pvalues.append(
            [
                premium.mgf_test(x, h, given).pvalue,
                premium.mgf_test(x, h, given, resamples=RESAMPLES, rng=source).pvalue,
                fitted.pvalue,
                2 * stats.norm.sf(abs(fitted.statistic)),
            ]
        )
    return np.mean(np.less_equal(pvalues, 0.05), axis=0)


def main() -> None:
    print(
        "| Loss, h | Claims | Given, normal limit | Given, simulated | Fitted, bootstrap "
        "| Fitted, taken as given |"
    )
    print("|---|--:|--:|--:|--:|--:|")
    for name, law, h, family in CASES:
        for size in SIZES:
            rates = " | ".join(f"{rate:.1%}" for rate in rejections(law, h, family, size))
            print(f"| {name}, {h:g} | {size:,} | {rates} |", flush=True)


if __name__ == "__main__":
    main()
