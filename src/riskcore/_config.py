"""What is installed and which kernels run, for a bug report or an audit file."""

from __future__ import annotations

import platform
from importlib.metadata import version

from . import _kernels
from ._kernels import cpu
from ._parallel import processor_count
from ._version import __version__


def configuration() -> dict[str, str]:
    return {
        "riskcore": __version__,
        "SIMD level in use": _kernels.LEVEL,
        "SIMD levels available": ", ".join(_kernels.AVAILABLE),
        "Compiler": cpu.compiler(),
        "Processors": str(processor_count()),
        "Platform": platform.platform(),
        "Python": platform.python_version(),
        "NumPy": version("numpy"),
        "SciPy": version("scipy"),
    }


def show_config() -> None:
    """Print the versions, the compiler and the instruction-set level in use."""
    for name, value in configuration().items():
        print(f"{name + ':':<23}{value}")
