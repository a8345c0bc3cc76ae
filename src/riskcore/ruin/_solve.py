"""Refine lattices until every u meets the tolerance."""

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
_MOST_WORK = 2**24  # cells times terms of the series in time
_MOST_CELLS_FOR_DIGITS = 2**16
_RELATIVE = 1e-5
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


def _on_lattice(equation: Equation, lattice: Lattice, u: FloatArray) -> Solution:
    """At sorted u. Its size is read from the whole lattice, in case the function is small there."""
    coefficients = lattice.invert(equation.transform(lattice))
    value, error = lattice.read(coefficients, u)
    for span in spans(u.size, 2**18):
        value[span] += equation.kinks(u[span], lattice.end)
    size = float(np.abs(value).max())
    if equation.forcing.rate is not equation.model.tail:
        probes = np.linspace(MARGIN, lattice.cells - MARGIN, 32) * lattice.step
        values = lattice.read(coefficients, probes)[0] + equation.kinks(probes, lattice.end)
        size = max(size, float(np.abs(values).max()))
    return Solution(value, error, size)


def _cells_for(top: float, step: float, most: int) -> int:
    from scipy.fft import next_fast_len

    wanted = min(top / step + MARGIN, most)
    return max(_FEWEST_CELLS, min(most, int(next_fast_len(math.ceil(wanted), real=True))))


def _refine(
    equation: Equation, u: FloatArray, aim: float, relative: float, size: float
) -> Solution:
    """Solve at sorted u > 0, from the largest down: each lattice serves a range of about 12:1."""
    size = max(size, abs(equation.at_zero), equation.typical)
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
        value[served], error[served], reached, _ = _on_lattice(equation, lattice, u[served])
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


def solve(
    equation: Equation, u: FloatArray, aim: float, relative: float = 0.0, size: float = 0.0
) -> Solution:
    model, forcing = equation.model, equation.forcing
    points, place = np.unique(u, return_inverse=True)
    positive = points > 0
    inner = np.maximum(points[positive], _LEAST_SURPLUS * model.scale)
    solved = _refine(equation, inner, aim, relative, size)
    value, error = np.full(points.size, equation.at_zero), np.zeros(points.size)
    value[positive], error[positive] = solved.value, solved.error
    envelope = solved.size * np.exp(-np.minimum(equation.tilt * points, 600))
    error += (2 * WRAP_ERROR + model.tail.error + forcing.rate.error) * envelope
    if model.is_heavy:
        # Past the end of its table a heavy tail is a single lump, which u must stay well short of.
        error += (
            np.abs(value) * np.minimum(1, points / model.tail.end) * (points > 1e15 * model.scale)
        )
    return Solution(value[place], error[place], solved.size)


def is_smooth(model: Model, forcing: Forcing) -> bool:
    return forcing.smooth and not model.has_atoms


def solve_unending(
    model: Model,
    forcing: Forcing,
    u: FloatArray,
    delta: float,
    terms: int | None = None,
    *,
    rough: bool = False,
    workers: int | None = None,
) -> Solution:
    """`rough` is for bootstrap replicates, whose sampling error is far above any of ours."""
    equation = Equation.unending(model, forcing, delta, terms, workers)
    if forcing.rate.divergence and equation.roots[0] == 0:
        value = np.full(u.size, forcing.rate.divergence)
        if model.oscillates:
            value[u == 0] = equation.at_zero
        return Solution(value, np.zeros(u.size))
    tolerance = 1e-4 if rough else 1e-8 if is_smooth(model, forcing) else 1e-6
    solution = solve(equation, u, tolerance / 2, 1e-2 if rough else _RELATIVE)
    return solution._replace(tolerance=tolerance)
