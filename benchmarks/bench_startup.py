"""A new process's first Mack fit, imports included, against ``import numpy`` alone."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile

from harness import Case, CaseMaker, Rival, SelfTimed

BYTECODE = tempfile.TemporaryDirectory()
FIRST_FIT = """
import riskcore
riskcore.reserving.mack([[10, 21, 26, 27], [12, 23, 30], [11, 24], [13]])
"""


def in_new_process(code: str) -> SelfTimed:
    """Timed from inside, so that the interpreter's own start flatters neither side."""
    script = f"import time\nstart = time.perf_counter()\n{code}\nprint(time.perf_counter() - start)"
    # An installed package has bytecode, so both sides get it, even where writing it is turned off.
    settings = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": BYTECODE.name}
    command = [sys.executable, "-c", script]
    run = subprocess.run(command, capture_output=True, check=True, env=os.environ | settings)
    return SelfTimed(0.0, float(run.stdout))


def first_fit(scale: int) -> Case:
    return Case(
        "import riskcore and a first Mack fit",
        lambda workers: in_new_process(FIRST_FIT),
        # At most 1.5 times as long is at least 0.67 times as fast.
        {"import numpy": Rival(lambda: in_new_process("import numpy"), reach=0.67)},
    )


CASES: list[CaseMaker] = [first_fit]
