"""Compiled kernels, and the choice of instruction set.

Every kernel is built once per level, into a folder named after the level. The chosen folder
joins this package's search path, so ``from riskcore._kernels import scan`` loads that build and
no instruction of a higher level is ever mapped.
"""

import os
from importlib import import_module

LEVELS = ("baseline", "avx2", "avx512")


def _available() -> tuple[str, ...]:
    try:
        best = import_module(f"{__name__}.cpu").best_level()
    except ImportError as error:
        raise ImportError(
            "riskcore's compiled kernels are missing or do not load. Install a wheel, or run "
            "`pip install .` in a checkout and import riskcore from outside its src folder."
        ) from error
    folder = os.path.dirname(__file__)
    return tuple(name for name in LEVELS[: best + 1] if os.path.isdir(os.path.join(folder, name)))


def _choose(available: tuple[str, ...]) -> str:
    ceiling = os.environ.get("RISKCORE_SIMD", "").strip().lower() or LEVELS[-1]
    if ceiling not in LEVELS:
        raise ImportError(f"RISKCORE_SIMD is {ceiling!r}; use one of {', '.join(LEVELS)}.")
    return [name for name in LEVELS[: LEVELS.index(ceiling) + 1] if name in available][-1]


AVAILABLE = _available()
LEVEL = _choose(AVAILABLE)
__path__.append(os.path.join(os.path.dirname(__file__), LEVEL))
