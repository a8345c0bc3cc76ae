"""The renewal equation of the Gerber-Shiu function (eq. 3.2), in Laplace transforms.

Dividing numerator and denominator of L phi by s - rho, with f[s] = (Lf(rho) - Lf(s)) / (s - rho),

    L phi(s) = (K[s] + w(0, 0) D) / (drift + D (s + rho) - Lg(s)),    Lg = L tail - rho tail[s],

where g is the density of the discounted ladder heights. phi on [0, u] depends on K and the tail
beyond u only through their integrals discounted at rho, so a lattice need not reach further.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._types import FloatArray
from ._forcing import Forcing
from ._lattice import Lattice
from ._model import Model
from ._profile import ComplexArray, Profile

# Abate and Whitt's parameter: the horizons 3T, 5T, ... alias onto T with weight 1e-8.
_TIME_DAMPING = 18.5


def _damped(profile: Profile, roots: Any, start: float) -> Any:
    if np.iscomplexobj(roots):
        return profile.oscillating(roots, start)
    return np.array([profile.damped(float(roots[0]), start)])


@dataclass(frozen=True, eq=False)
class Equation:
    """The real part of a weighted sum of Gerber-Shiu functions, one for each Lundberg exponent.

    An infinite horizon has one real exponent. `terms` cuts the Pollaczek-Khinchin series short.
    """

    model: Model
    forcing: Forcing
    roots: Any
    weights: Any
    tilt: float = 0.0
    terms: int | None = None

    @classmethod
    def unending(
        cls, model: Model, forcing: Forcing, delta: float, terms: int | None = None
    ) -> Equation:
        rho, tilt = model.lundberg_exponent(delta), model.decay_rate(delta) if forcing.fades else 0
        return cls(model, forcing, np.array([rho]), np.ones(1), tilt, terms)

    @classmethod
    def until(
        cls, model: Model, forcing: Forcing, delta: float, horizon: float, count: int
    ) -> Equation:
        """In the horizon, the Laplace transform at q is phi at the force delta + q, over q.

        It is inverted by `count` terms of its Fourier series, the later half Euler-summed.
        """
        from scipy.special import bdtrc

        k = np.arange(count + 1)
        q = (_TIME_DAMPING / 2 + 1j * np.pi * k) / horizon
        shares = np.ones(count + 1)
        shares[0], shares[count // 2 + 1 :] = 0.5, bdtrc(k[: count // 2], count // 2, 0.5)
        weights = math.exp(_TIME_DAMPING / 2) / horizon * (-1.0) ** k * shares / q
        return cls(model, forcing, model.complex_exponents(np.asarray(delta + q, complex)), weights)

    def _quotient(self, s: Any, rho: Any, ladder: Any, rate_slope: Any) -> Any:
        model, forcing = self.model, self.forcing
        base, top = model.drift + model.diffusion * (s + rho), rate_slope + forcing.creep
        if shocks := model.stable:
            base = base + shocks._power_slope(shocks.alpha, s, rho)
            top = top + forcing.stable * shocks._power_slope(shocks.alpha - 1, s, rho)
        whole = top / (base - ladder)
        return whole if self.terms is None else whole * (1 - (ladder / base) ** self.terms)

    def real_transform(self, s: FloatArray) -> FloatArray:
        """L phi at s > 0, for an infinite horizon."""
        rho = float(self.roots[0])
        tail, tail_slope = self.model.tail.transform(s, rho)
        same = self.forcing.rate is self.model.tail
        rate_slope = tail_slope if same else self.forcing.rate.transform(s, rho)[1]
        return np.asarray(self._quotient(s, rho, tail - rho * tail_slope, rate_slope))

    def at_zero(self) -> float:
        model, forcing = self.model, self.forcing
        if model.diffusion:
            return forcing.creep / model.diffusion
        if model.stable:
            return forcing.stable
        return float((self.weights @ _damped(forcing.rate, self.roots, 0.0)).real) / model.drift

    def typical(self) -> float:
        """About the value at u = 0 of the part that is due to jumps."""
        rho = float(self.roots[0].real)
        return abs(self.forcing.rate.damped(rho)) / (self.model.drift + self.model.diffusion * rho)

    def _slopes(self, profile: Profile, lattice: Lattice) -> tuple[ComplexArray, float, Any, Any]:
        """The transform and integral on the lattice; L(rho); the rest, discounted to the end."""
        transform, total = lattice.transform(profile)
        whole, rest = (_damped(profile, self.roots, start) for start in (0.0, lattice.end))
        return transform, total, whole, rest

    def transform(self, lattice: Lattice, start: float) -> ComplexArray:
        """L phi on the lattice's line, less the transform of `kinks`. `start` is phi(0)."""
        s, same = lattice.s, self.forcing.rate is self.model.tail
        tail, tail_total, tail_whole, tail_rest = parts = self._slopes(self.model.tail, lattice)
        rate, rate_total, rate_whole, rate_rest = (
            parts if same else self._slopes(self.forcing.rate, lattice)
        )
        past_end, total = lattice.past_end(), np.zeros(s.size, dtype=complex)
        columns = np.array([self.weights, self.roots, tail_whole, tail_rest, rate_whole, rate_rest])
        if np.iscomplexobj(columns):
            columns[0] /= 2
            columns = np.hstack([columns, columns.conj()])
        for weight, rho, tail_at_rho, tail_beyond, rate_at_rho, rate_beyond in columns.T:
            inverse = 1 / (s - rho)
            slope = (tail_at_rho - tail - tail_beyond * past_end) * inverse
            rate_slope = slope if same else (rate_at_rho - rate - rate_beyond * past_end) * inverse
            total += weight * self._quotient(s, rho, tail - rho * slope, rate_slope)
        if self._has_kinks:
            level = start * (self.terms != 1)
            total -= (rate_total - rate - level * (tail_total - tail)) / (self.model.drift * s)
        return total

    @property
    def _has_kinks(self) -> bool:
        model = self.model
        return not model.oscillates and (model.has_atoms or self.forcing.rate is not model.tail)

    def kinks(self, u: FloatArray, end: float, start: float) -> FloatArray | float:
        """A function known exactly whose slope jumps wherever, and by as much as, phi's does.

        drift phi' = phi(0) tail - K + something continuous. Taking this off before the
        inversion, and adding it back after, gains an order of accuracy at each claim size.
        """
        if not self._has_kinks:
            return 0.0
        tail = self.model.tail.between(u, end)
        rate = tail if self.forcing.rate is self.model.tail else self.forcing.rate.between(u, end)
        return (rate - start * (self.terms != 1) * tail) / self.model.drift
