"""Refine lattices, and the series in time, until every u meets the tolerance."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._errors import warn
from .._parallel import spans
from .._types import FloatArray
from ._equation import Equation
from ._forcing import Forcing
from ._lattice import MARGIN, WRAP_ERROR, Lattice
from ._model import Model

_FEWEST_CELLS = 2**11
_MOST_CELLS = 2**19  # about 300 MB at the peak
_MOST_WORK = 2**23  # cells times terms of the series in time
_MOST_CELLS_FOR_DIGITS = 2**16
_RELATIVE = 1e-5
_TIME_TERMS = (24, 36, 64, 128, 256, 512)
_LEAST_SURPLUS = 1e-100  # of a typical claim: nothing changes below it


class Solution(NamedTuple):
    """`size` is the scale of the function, of which `tolerance` is a share."""

    value: FloatArray
    error: FloatArray
    size: float = 1.0
    tolerance: float = math.inf

    def checked(self) -> Solution:
        worst = float(self.error.max(initial=0.0))
        if not worst <= self.tolerance * self.size:
            warn(
                f"The estimated error is {worst:.1e}, above the tolerance of "
                f"{self.tolerance * self.size:.1e}. The model or the penalty is too rough for the "
                "finest grid; ruin_curve() and gerber_shiu_curve() give the error at each u."
            )
        return self


def _on_lattice(equation: Equation, lattice: Lattice, u: FloatArray, start: float) -> Solution:
    curve = lattice.invert(equation.transform(lattice, start))
    value, error = np.empty((2, u.size))
    for span in spans(u.size, 2**16):
        value[span], error[span] = curve.at(u[span])
        value[span] += equation.kinks(u[span], lattice.end, start)
    probes = np.linspace(MARGIN, lattice.cells - MARGIN, 32) * lattice.step
    values = curve.at(probes)[0] + equation.kinks(probes, lattice.end, start)
    return Solution(value, error, float(np.abs(np.append(values, value)).max()))


def _cells_for(top: float, step: float, most: int) -> int:
    from scipy.fft import next_fast_len

    wanted = min(top / step + MARGIN, most)
    return max(_FEWEST_CELLS, min(most, int(next_fast_len(math.ceil(wanted), real=True))))


def _refine(
    equation: Equation, u: FloatArray, aim: float, relative: float, size: float
) -> Solution:
    """Solve at sorted u > 0, from the largest down: each lattice serves a range of about 12:1."""
    start = equation.at_zero()
    size = max(size, abs(start), equation.typical())
    value, error, step = np.zeros(u.size), np.zeros(u.size), np.full(u.size, np.inf)
    most = max(_FEWEST_CELLS, min(_MOST_CELLS, _MOST_WORK // (2 * equation.roots.size)))
    pending = np.arange(u.size)
    while pending.size:
        top = float(u[pending[-1]])
        nearby = pending[u[pending] > top / 2]
        cells = _cells_for(top, float(step[nearby].min()), most)
        pole = float(equation.roots[0].real)
        lattice = Lattice(cells, top / (cells - MARGIN), equation.tilt, pole)
        served = pending[u[pending] >= MARGIN * lattice.step]
        value[served], error[served], reached, _ = _on_lattice(equation, lattice, u[served], start)
        size = max(size, reached)
        allowed = np.full(served.size, aim * size)
        if relative and lattice.tilt and cells < _MOST_CELLS_FOR_DIGITS:
            noise = 1e-10 * size * np.exp(-lattice.tilt * u[served])
            allowed = np.minimum(allowed, np.maximum(relative * np.abs(value[served]), noise))
        rough = error[served] > allowed
        if cells == most:
            rough &= u[served] <= top / 2
        # At worst the error falls as the square of the step, except next to a kink that is left.
        gain = np.sqrt(error[served][rough] / allowed[rough])
        step[served[rough]] = lattice.step / np.clip(1.2 * gain, 1.5, 8)
        pending = np.concatenate([pending[: pending.size - served.size], served[rough]])
    return Solution(value, error, size)


def _solve(
    equation: Equation, u: FloatArray, aim: float, relative: float = 0.0, size: float = 0.0
) -> Solution:
    model, forcing = equation.model, equation.forcing
    points, place = np.unique(u, return_inverse=True)
    positive = points > 0
    inner = np.maximum(points[positive], _LEAST_SURPLUS * model.scale)
    solved = _refine(equation, inner, aim, relative, size)
    value, error = np.full(points.size, equation.at_zero()), np.zeros(points.size)
    value[positive], error[positive] = solved.value, solved.error
    envelope = solved.size * np.exp(-np.minimum(equation.tilt * points, 600))
    error += (WRAP_ERROR + model.tail.error + forcing.rate.error) * envelope
    if model.is_heavy:
        # Past the end of its table a heavy tail is a single lump, which u must stay well short of.
        error += (
            np.abs(value) * np.minimum(1, points / model.tail.end) * (points > 1e15 * model.scale)
        )
    return Solution(value[place], error[place], solved.size)


def _is_smooth(model: Model, forcing: Forcing) -> bool:
    return forcing.smooth and not model.has_atoms


def solve_unending(
    model: Model,
    forcing: Forcing,
    u: FloatArray,
    delta: float,
    terms: int | None = None,
    *,
    rough: bool = False,
) -> Solution:
    """`rough` is for bootstrap replicates, whose sampling error is far above any of ours."""
    equation = Equation.unending(model, forcing, delta, terms)
    if forcing.rate.divergence and equation.roots[0] == 0:
        value = np.full(u.size, forcing.rate.divergence)
        if model.oscillates:
            value[u == 0] = equation.at_zero()
        return Solution(value, np.zeros(u.size))
    tolerance = 1e-4 if rough else 1e-8 if _is_smooth(model, forcing) else 1e-6
    solution = _solve(equation, u, tolerance / 2, 1e-2 if rough else _RELATIVE)
    return solution._replace(tolerance=tolerance)


def solve_until(
    model: Model,
    forcing: Forcing,
    u: FloatArray,
    delta: float,
    horizon: float,
    *,
    rough: bool = False,
) -> Solution:
    size = 0.0
    tolerance = 1e-3 if rough else 1e-6 if _is_smooth(model, forcing) else 1e-4
    value, error = np.full(u.size, np.inf), np.zeros(u.size)
    pending = np.arange(u.size)
    for count in _TIME_TERMS:
        equation = Equation.until(model, forcing, delta, horizon, count)
        solved = _solve(equation, u[pending], tolerance / 4, size=size)
        size = solved.size
        change = np.abs(solved.value - value[pending])
        value[pending] = solved.value
        error[pending] = solved.error + change + 3e-8 * size
        # Near a kink in time two truncations can agree by chance, so they must agree closely.
        pending = pending[change > tolerance / 8 * size]
        if not pending.size:
            break
    return Solution(value, error, size, tolerance)
