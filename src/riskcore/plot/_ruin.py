"""The ruin curve and the Gerber-Shiu function, each with its bootstrap band."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ._style import BLUE, SKY, VERMILION, axes, finish

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .._types import FloatArray
    from ..ruin import GerberShiuCurve, RuinCurve

_CAPITAL = "Initial capital"


def _draw(ax: Axes, curve: RuinCurve | GerberShiuCurve, values: FloatArray, label: str) -> None:
    order = np.argsort(curve.u)
    u, marker = curve.u[order], "o" if curve.u.size < 15 else ""
    ax.plot(u, values[order], color=BLUE, linewidth=2, marker=marker, label=label, zorder=3)
    if curve.lower is not None and curve.upper is not None:
        limits = curve.lower[order], curve.upper[order]
        ax.fill_between(u, *limits, color=SKY, alpha=0.3, linewidth=0, label=curve._band_name)
    # Amounts with separators are long, and would run into one another.
    ax.locator_params(axis="x", nbins=6)


def _percent(value: float, _: object = None) -> str:
    return f"{round(100 * value, 10) + 0.0:g}%"


def ruin_curve(curve: RuinCurve, ax: Axes | None, log: bool) -> Axes:
    ax = axes(ax)
    _draw(ax, curve, curve.probability, "Ruin probability")
    if curve.adjustment_coefficient is not None:
        u = np.linspace(curve.u.min(), curve.u.max(), 200)
        with np.errstate(under="ignore"):
            bound = np.exp(-curve.adjustment_coefficient * u)
        ax.plot(u, bound, color=VERMILION, linestyle="--", label="Lundberg bound")
    if log:
        ax.set_yscale("log")
    else:
        ax.set_ylim(bottom=0)
        ax.yaxis.set_major_formatter(_percent)
    return finish(ax, curve._tables()[0].title, _CAPITAL, "Probability of ruin", amounts="x")


def gerber_shiu_curve(curve: GerberShiuCurve, ax: Axes | None) -> Axes:
    ax = axes(ax)
    _draw(ax, curve, curve.value, "Gerber-Shiu function")
    return finish(ax, curve._tables()[0].title, _CAPITAL, "Present value", amounts="xy")
