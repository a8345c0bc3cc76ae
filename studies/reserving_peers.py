"""The options that chainladder-python shares with riskcore, side by side on Taylor-Ashe."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from riskcore import datasets, reserving

TRIANGLE = datasets.taylor_ashe()
PREMIUM = np.linspace(8e6, 12.5e6, 10)


def macks(cl: Any) -> Iterator[tuple[str, Any, Any]]:
    for options, development, tail in [
        ({}, {}, None),
        ({"last_sigma": "log-linear"}, {"sigma_interpolation": "log-linear"}, None),
        ({"variance_power": 0}, {"average": "regression"}, None),
        ({"variance_power": 2}, {"average": "simple"}, None),
        ({"diagonals": 5}, {"n_periods": 5}, None),
        ({"exclude": [(4, 12), (2, 36)]}, {"drop": [("2004", 12), ("2002", 36)]}, None),
        ({"tail": 1.05}, {}, cl.TailConstant(1.05)),
        ({"tail": "exponential"}, {}, cl.TailCurve("exponential")),
        ({"tail": "inverse-power"}, {}, cl.TailCurve("inverse_power")),
    ]:
        pattern = cl.Development(**{"sigma_interpolation": "mack", **development})
        data = pattern.fit_transform(cl.load_sample("genins"))
        peer = cl.MackChainladder().fit(data if tail is None else tail.fit_transform(data))
        theirs = [np.nansum(peer.ibnr_.values), np.ravel(peer.total_mack_std_err_)[0]]
        fit = reserving.mack(TRIANGLE, **options)
        yield f"mack {options}", [fit.total_reserve, fit.total_se], theirs


def relatives(cl: Any) -> Iterator[tuple[str, Any, Any]]:
    data = cl.load_sample("genins")
    exposure = data.latest_diagonal.copy()
    exposure.values = PREMIUM.reshape(exposure.values.shape)
    for ours, peer in [
        (reserving.bornhuetter_ferguson(TRIANGLE, PREMIUM, 0.55), cl.BornhuetterFerguson(0.55)),
        (reserving.benktander(TRIANGLE, PREMIUM, 0.55), cl.Benktander(0.55, n_iters=2)),
        (reserving.cape_cod(TRIANGLE, PREMIUM), cl.CapeCod()),
        (reserving.cape_cod(TRIANGLE, PREMIUM, decay=0.8), cl.CapeCod(decay=0.8)),
        (reserving.cape_cod(TRIANGLE, PREMIUM, decay=0.8, trend=0.03), cl.CapeCod(0.03, 0.8)),
    ]:
        theirs = np.nansum(peer.fit(data, sample_weight=exposure).ibnr_.values)
        yield repr(peer), ours.total_reserve, theirs


def main() -> None:
    warnings.simplefilter("ignore")
    try:
        import chainladder as cl
    except ImportError:
        print("Skipped: needs chainladder with its dependencies (pip install chainladder).")
        return
    for name, ours, theirs in (*macks(cl), *relatives(cl)):
        print(f"{name:<48}relative difference {np.max(np.abs(np.divide(ours, theirs) - 1)):.1e}")
    errors = cl.MackChainladder().fit(cl.load_sample("clrd")["CumPaidLoss"]).total_mack_std_err_
    finite = np.isfinite(np.ravel(errors))
    print(f"chainladder on Schedule P: {finite.sum()} finite standard errors of {finite.size}")


if __name__ == "__main__":
    main()
