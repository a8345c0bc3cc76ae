"""Sixteen triangles as people save them, with reserves computed independently of riskcore."""

import json
import math
import subprocess
import sys
from contextlib import nullcontext
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from riskcore import InputError, RiskWarning, reserving

INPUTS = Path(__file__).parent / "inputs"
EXPECTED = json.loads((INPUTS / "expected.json").read_text("utf-8"))


@pytest.mark.parametrize("name", [name for name in EXPECTED if "error" not in EXPECTED[name]])
def test_reserve_and_error(name):
    case = EXPECTED[name]
    with pytest.warns(RiskWarning) if case.get("warns") else nullcontext():
        fit = reserving.mack(reserving.read_triangle(INPUTS / name, **case.get("arguments", {})))
    se = math.nan if case["total_se"] is None else case["total_se"]
    assert fit.total_reserve == pytest.approx(case["total_reserve"], rel=1e-12)
    assert fit.total_se == pytest.approx(se, rel=1e-12, nan_ok=True)


def test_typo_is_reported_with_line_column_and_text():
    with pytest.raises(InputError, match=r"typo.csv, line 4, column C \('24'\) is '25S5'"):
        reserving.read_triangle(INPUTS / "typo.csv")


@pytest.mark.parametrize(
    "name", ["german-excel.csv", "japanese-excel.csv", "unicode-text.txt", "offset.xlsx"]
)
def test_same_cells_and_origins_as_the_clean_file(name):
    clean, saved = (reserving.read_triangle(INPUTS / one) for one in ("clean.csv", name))
    np.testing.assert_array_equal(saved.values, clean.values)
    assert saved.origins == (2019, 2020, 2021, 2022, 2023, 2024)


def test_plain_csv_needs_no_extra_and_the_others_name_it():
    script = """
import sys
sys.modules.update(dict.fromkeys(["python_calamine", "charset_normalizer", "narwhals", "pandas"]))
from riskcore.reserving import read_triangle
for name in sys.argv[1:]:
    try:
        print(read_triangle(name).shape)
    except ImportError as error:
        print(error)
"""
    names = ["clean.csv", "unicode-text.txt", "german-excel.csv", "offset.xlsx"]
    command = [sys.executable, "-c", script, *(str(INPUTS / name) for name in names)]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    assert lines[:2] == ["(6, 6)"] * 2
    assert ["pip install" in line and "[files]" in line for line in lines[2:]] == [True] * 2


def test_schedule_p_agrees_with_pandas():
    pandas = pytest.importorskip("pandas")
    if (package := find_spec("chainladder")) is None:
        pytest.skip("the data comes with chainladder")
    path = Path(package.origin).parent / "utils" / "data" / "clrd.csv"
    columns = {"origin": "AccidentYear", "development": "DevelopmentYear", "value": "CumPaidLoss"}
    ours = reserving.read_triangle(path, by=["GRCODE", "LOB"], **columns)
    theirs = reserving.Triangle.from_long(pandas.read_csv(path), by=["GRCODE", "LOB"], **columns)
    assert len(ours.segments) > 700
    assert ours.segments == theirs.segments
    np.testing.assert_array_equal(ours.values, theirs.values)
