"""Claims reserves from run-off triangles: Mack's model for any variance power, and its relatives.

Examples
--------
>>> from riskcore import datasets, reserving
>>> next_year = reserving.mack(datasets.taylor_ashe()).next_period()
>>> round(next_year.value), round(next_year.se)
(5226536, 665562)
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

from ._fit import MackFit
from ._flags import Flag
from ._mack import mack
from ._triangle import Triangle

if TYPE_CHECKING:
    from ..io import read_triangle
    from ._backtest import Backtest
    from ._bootstrap import Bootstrap, bootstrap
    from ._cash_flows import CashFlows
    from ._diagnostics import CalendarTest, CorrelationTest, Residuals
    from ._exposure import ExposureFit, benktander, bornhuetter_ferguson, cape_cod
    from ._one_year import OneYear
    from ._payments import Payments
    from ._profile import PowerProfile

# Loaded on first use, so that a first Mack fit imports only what it needs.
_HOMES = {
    "Backtest": "._backtest",
    "Bootstrap": "._bootstrap",
    "CalendarTest": "._diagnostics",
    "CashFlows": "._cash_flows",
    "CorrelationTest": "._diagnostics",
    "ExposureFit": "._exposure",
    "OneYear": "._one_year",
    "Payments": "._payments",
    "PowerProfile": "._profile",
    "Residuals": "._diagnostics",
    "benktander": "._exposure",
    "bootstrap": "._bootstrap",
    "bornhuetter_ferguson": "._exposure",
    "cape_cod": "._exposure",
    "read_triangle": "..io",
}

__all__ = [
    "Backtest",
    "Bootstrap",
    "CalendarTest",
    "CashFlows",
    "CorrelationTest",
    "ExposureFit",
    "Flag",
    "MackFit",
    "OneYear",
    "Payments",
    "PowerProfile",
    "Residuals",
    "Triangle",
    "benktander",
    "bootstrap",
    "bornhuetter_ferguson",
    "cape_cod",
    "mack",
    "read_triangle",
]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(_import_module(_HOMES[name], __name__), name)
