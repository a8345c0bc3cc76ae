"""How long calls hold the GIL, how soon they answer Ctrl-C, and whether memory creeps. Linux."""

from __future__ import annotations

import os
import signal
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from riskcore import bayes, datasets, premium, reserving, ruin

Call = Callable[[int | None], Any]
CLAIMS = np.random.default_rng(1).gamma(2, 50, 10**7)
TRIANGLE = datasets.taylor_ashe()
RATIOS = datasets.loss_ratios()["line_2"]
PROCESS = ruin.estimate(CLAIMS[: 10**6], period=1e6, premium_rate=120, sigma=20)
SMALL_PROCESS = ruin.estimate(CLAIMS[:20], period=20, premium_rate=150)
STACK = np.broadcast_to(TRIANGLE.values, (500_000, 10, 10)).copy()
LONG: dict[str, Call] = {
    "Esscher, 10^7 values, 200 wide h": lambda w: premium.esscher(
        CLAIMS, np.linspace(-3, 3, 200), workers=w
    ),
    "Wang, 10^7 values, 2,000 h": lambda w: premium.wang(
        CLAIMS, np.linspace(-3, 3, 2000), workers=w
    ),
    "Price bootstrap, 10^6 values": lambda w: premium.estimate(
        CLAIMS[: 10**6], 0.3, principle="wang", method="bootstrap", resamples=300, rng=1, workers=w
    ),
    "Mack, 500,000 triangles": lambda w: reserving.mack(STACK, workers=w),
    "Reserve bootstrap, 5 x 10^6 draws": lambda w: reserving.bootstrap(
        TRIANGLE, 5 * 10**6, rng=1, workers=w
    ),
    "Posterior, 10^8 draws": lambda w: bayes.fit(RATIOS, "normal").sample(10**8, 1, workers=w),
    "Ruin curve, 10^6 claims": lambda w: PROCESS.ruin_probability(np.linspace(0, 1e4, 200)),
    "Ruin paths, 10^6": lambda w: PROCESS.simulate(500, horizon=20, size=10**6, rng=1, workers=w),
}
SHORT: dict[str, Callable[[int], Any]] = {
    "Esscher": lambda i: premium.esscher(CLAIMS[i : i + 100], 1e-8 * i),
    "Wang": lambda i: premium.wang(CLAIMS[i : i + 100], 1e-5 * i),
    "Mack": lambda i: reserving.mack(TRIANGLE, variance_power=1e-5 * i).total_se,
    "Reserve bootstrap": lambda i: reserving.bootstrap(TRIANGLE, 10, rng=i),
    "Predictive draws": lambda i: bayes.fit(CLAIMS[i : i + 10], "normal").predictive.sample(9, i),
    "Gerber-Shiu transform": lambda i: SMALL_PROCESS.laplace_transform(0.01 + 1e-6 * i),
}


def longest_waits(call: Call) -> tuple[float, float, float]:
    """The call's length, and the longest that another thread, and a signal, had to wait in it."""
    ticks: list[float] = []
    signals: list[float] = []
    done = threading.Event()

    def tick() -> None:
        while not done.wait(0.002):
            ticks.append(time.perf_counter())

    ticker = threading.Thread(target=tick)
    signal.signal(signal.SIGALRM, lambda *_: signals.append(time.perf_counter()))
    start = time.perf_counter()
    ticker.start()
    signal.setitimer(signal.ITIMER_REAL, 0.002, 0.002)
    call(None)
    signal.setitimer(signal.ITIMER_REAL, 0)
    done.set()
    ticker.join()
    stop = time.perf_counter()
    gil, answer = (np.diff([start, *times, stop]).max() for times in (ticks, signals))
    return stop - start, gil, answer


def interrupted_after(call: Call, delay: float) -> float:
    """Seconds from a real SIGINT until a call on two workers has given up."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(delay, os.kill, [os.getpid(), signal.SIGINT])
    sent = time.perf_counter() + delay
    try:
        timer.start()
        while True:
            call(2)
    except KeyboardInterrupt:
        return time.perf_counter() - sent


def resident_megabytes() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def main() -> None:
    print(f"{'Seconds':<38}{'Call':>7}{'GIL held':>10}{'Ctrl-C':>8}{'Ctrl-C, 2 workers':>19}")
    for name, call in LONG.items():
        length, gil, answer = longest_waits(call)
        threaded = max(interrupted_after(call, share * length) for share in (0.1, 0.25, 0.4))
        print(f"{name:<38}{length:>7.2f}{gil:>10.3f}{answer:>8.3f}{threaded:>19.3f}", flush=True)
    print("\nGrowth of resident memory over 100,000 calls, after the first 2,000")
    for name, short in SHORT.items():
        for index in range(102_000):
            if index == 2_000:
                before = resident_megabytes()
            short(index)
        print(f"{name:<38}{resident_megabytes() - before:>7.2f} MB", flush=True)


if __name__ == "__main__":
    main()
