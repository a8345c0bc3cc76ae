"""The kernels' random streams, value for value: 32 interleaved xoshiro256++ generators."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
LANES, BLOCK, MASK = 32, 256, 2**64 - 1


def splitmix(state: int, step: int) -> int:
    """The `step`-th output of SplitMix64 started from `state`."""
    z = (state + step * 0x9E3779B97F4A7C15) & MASK
    z = ((z ^ (z >> 30)) * 0xBF58476D1CE4E5B9) & MASK
    z = ((z ^ (z >> 27)) * 0x94D049BB133111EB) & MASK
    return z ^ (z >> 31)


def rotate(x: NDArray[np.uint64], k: int) -> NDArray[np.uint64]:
    return (x << np.uint64(k)) | (x >> np.uint64(64 - k))


class Stream:
    """Stream number `index` of `key`."""

    def __init__(self, key: int, index: int) -> None:
        words = [splitmix(key ^ splitmix(index, 1), step + 1) for step in range(4 * LANES)]
        self.state = tuple(np.array(words, dtype=np.uint64).reshape(LANES, 4).T)

    def bits(self) -> NDArray[np.uint64]:
        """One output of each lane."""
        a, b, c, d = self.state
        self.state = (a ^ d ^ b, b ^ c ^ a, c ^ a ^ (b << np.uint64(17)), rotate(d ^ b, 45))
        output: NDArray[np.uint64] = rotate(a + d, 23) + a
        return output

    def uniform(self, n: int) -> Array:
        bits = np.array([self.bits() for _ in range(0, n, LANES)], dtype=np.uint64).ravel()[:n]
        return np.asarray(((bits >> np.uint64(12)) + 0.5) / 2.0**52)

    def exponential(self, n: int) -> Array:
        return -np.log(self.uniform(n))

    def normal(self, n: int) -> Array:
        """Box-Muller. An odd last value is the first of a pair of its own."""
        u, v = self.uniform(n - n % 2).reshape(2, n // 2)
        pairs = np.sqrt(-2 * np.log(u)) * [np.cos(2 * np.pi * v), np.sin(2 * np.pi * v)]
        return np.append(pairs, self.normal(2)[:1] if n % 2 else [])

    def gamma(self, shape: Array) -> Array:
        """Marsaglia and Tsang's method, in blocks, with scale 1."""
        out = np.empty(len(shape))
        for start in range(0, len(shape), BLOCK):
            a, x = shape[start : start + BLOCK], out[start : start + BLOCK]
            waiting = np.arange(len(a))
            while n := len(waiting):
                d = (a + (a < 1))[waiting] - 1 / 3
                z, u = self.normal(n + n % 2)[:n], self.uniform(n)
                v = (1 + z / np.sqrt(9 * d)) ** 3
                x[waiting] = d * v
                accepted = (v > 0) & (np.log(u) <= z**2 / 2 + d * (1 - v + np.log(abs(v))))
                waiting = waiting[~accepted]
            if (a < 1).any():
                with np.errstate(divide="ignore", under="ignore"):
                    x *= np.where(a < 1, self.uniform(len(a)) ** (1 / a), 1)
        return out
