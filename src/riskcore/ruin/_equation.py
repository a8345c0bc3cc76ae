"""The renewal equation of the Gerber-Shiu function (eq. 3.2), in Laplace transforms.

Dividing numerator and denominator of L phi by s - rho, with f[s] = (Lf(rho) - Lf(s)) / (s - rho),

    L phi(s) = (K[s] + w(0, 0) D) / (drift + D (s + rho) - Lg(s)),    Lg = L tail - rho tail[s],

where g is the density of the discounted ladder heights. phi on [0, u] depends on K and the tail
beyond u only through their integrals discounted at rho, so a lattice need not reach further.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._cached import cached
from .._kernels import lattice as kernel
from .._parallel import run_chunks, spans
from .._types import FloatArray
from ._forcing import Forcing
from ._lattice import Lattice
from ._model import Model
from ._profile import ComplexArray, Profile

# Abate and Whitt's parameter: the horizons 3T, 5T, ... alias onto T with weight 1e-8.
_TIME_DAMPING = 18.5
_QUOTIENTS_PER_CHUNK = 2**18


def _damped(profile: Profile, roots: Any, start: float) -> Any:
    if np.iscomplexobj(roots):
        return profile.oscillating(roots, start)
    return np.array([profile.damped(float(roots[0]), start)])


class _Transform(NamedTuple):
    """Of a profile: along the line and at 0 for the part on a lattice, then at each root."""

    line: ComplexArray
    total: float
    whole: Any
    rest: Any  # from past the end of the lattice, and discounted only as far as that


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
    workers: int | None = None

    @classmethod
    def unending(
        cls,
        model: Model,
        forcing: Forcing,
        delta: float,
        terms: int | None = None,
        workers: int | None = None,
    ) -> Equation:
        rho, tilt = model.lundberg_exponent(delta), model.decay_rate(delta) if forcing.fades else 0
        return cls(model, forcing, np.array([rho]), np.ones(1), tilt, terms, workers)

    @classmethod
    def until(
        cls,
        model: Model,
        forcing: Forcing,
        delta: float,
        horizon: float,
        count: int,
        workers: int | None = None,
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
        roots = model.complex_exponents(np.asarray(delta + q, complex))
        return cls(model, forcing, roots, weights, workers=workers)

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
        tail, tail_slope = self.model.tail.transform(s, rho, self.workers)
        rate_slope = tail_slope
        if self.forcing.rate is not self.model.tail:
            rate_slope = self.forcing.rate.transform(s, rho, self.workers)[1]
        return np.asarray(self._quotient(s, rho, tail - rho * tail_slope, rate_slope))

    @cached
    def _tail_at_roots(self) -> Any:
        return _damped(self.model.tail, self.roots, 0.0)

    @cached
    def _rate_at_roots(self) -> Any:
        rate = self.forcing.rate
        return self._tail_at_roots if rate is self.model.tail else _damped(rate, self.roots, 0.0)

    @cached
    def at_zero(self) -> float:
        model, forcing = self.model, self.forcing
        if model.diffusion:
            return forcing.creep / model.diffusion
        if model.stable:
            return forcing.stable
        return float((self.weights * self._rate_at_roots).sum().real) / model.drift

    @property
    def typical(self) -> float:
        """About the value at u = 0 of the part that is due to jumps."""
        slope = self.model.drift + self.model.diffusion * float(self.roots[0].real)
        return float(abs(self._rate_at_roots[0])) / slope

    def _on(self, lattice: Lattice, profile: Profile, whole: Any) -> _Transform:
        return _Transform(
            *lattice.transform(profile), whole, _damped(profile, self.roots, lattice.end)
        )

    def _summed(self, lattice: Lattice, tail: _Transform, rate: _Transform) -> ComplexArray:
        model, forcing = self.model, self.forcing
        if shocks := model.stable:
            # Stable shocks act as jumps whose tail has the transform -scale s^(alpha - 1).
            on_line, at_roots = (
                shocks.scale * s ** (shocks.alpha - 1) for s in (lattice.s, self.roots)
            )
            tail, rate = (
                part._replace(line=part.line - share * on_line, whole=part.whole - share * at_roots)
                for part, share in ((tail, 1.0), (rate, forcing.stable))
            )
        columns = self.weights, self.roots * lattice.step, *tail[2:], *rate[2:]
        roots = np.column_stack(columns)
        if np.iscomplexobj(roots):
            roots[:, 0] /= 2
            roots = np.vstack([roots, roots.conj()])
        terms = roots.astype(complex).view(float), model.drift, model.diffusion, forcing.creep
        total = np.empty(lattice.z.size, dtype=complex)
        lines = lattice.z, tail.line, rate.line, lattice.past_end(), total

        def fill(span: slice) -> None:
            kernel.renewal(*terms, lattice.step, *(line[span].view(float) for line in lines))

        step = max(256, _QUOTIENTS_PER_CHUNK // len(roots))
        run_chunks(fill, spans(total.size, step), self.workers)
        return total

    def _cut_short(self, lattice: Lattice, tail: _Transform, rate: _Transform) -> ComplexArray:
        s, rho, past_end = lattice.s, float(self.roots[0]), lattice.past_end()
        slope, rate_slope = (
            (p.whole - p.line - p.rest * past_end) / (s - rho) for p in (tail, rate)
        )
        return np.asarray(self._quotient(s, rho, tail.line - rho * slope, rate_slope))

    def transform(self, lattice: Lattice) -> ComplexArray:
        """L phi on the lattice's line, less the transform of `kinks`."""
        tail = rate = self._on(lattice, self.model.tail, self._tail_at_roots)
        if self.forcing.rate is not self.model.tail:
            rate = self._on(lattice, self.forcing.rate, self._rate_at_roots)
        total = (self._summed if self.terms is None else self._cut_short)(lattice, tail, rate)
        if self._has_kinks:
            kinks = rate.total - rate.line - self._level * (tail.total - tail.line)
            total -= kinks * (lattice.step / self.model.drift) / lattice.z
        return total

    @property
    def _level(self) -> float:
        return self.at_zero if self.terms != 1 else 0.0

    @property
    def _has_kinks(self) -> bool:
        model = self.model
        return not model.oscillates and (model.has_atoms or self.forcing.rate is not model.tail)

    def kinks(self, u: FloatArray, end: float) -> FloatArray | float:
        """A function known exactly whose slope jumps wherever, and by as much as, phi's does.

        drift phi' = phi(0) tail - K + something continuous. Taking this off before the
        inversion, and adding it back after, gains an order of accuracy at each claim size.
        """
        if not self._has_kinks:
            return 0.0
        tail = self.model.tail.between(u, end)
        rate = tail if self.forcing.rate is self.model.tail else self.forcing.rate.between(u, end)
        return (rate - self._level * tail) / self.model.drift
