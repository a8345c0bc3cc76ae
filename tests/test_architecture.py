"""Imports point one way, and every kernel has its stub."""

import ast
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

import riskcore
import riskcore_reference

PACKAGE = Path(riskcore.__file__).parent
FIELDS = ("premium", "reserving", "bayes", "ruin")
RANK = {"_kernels": 0, "losses": 2, **dict.fromkeys(FIELDS, 3), "datasets": 4, "io": 4, "plot": 4}
RANK |= {"_selfcheck": 5, "cli": 6, "__main__": 7, "__init__": 7}
HELPERS = 1  # the private modules at the top of the package


def imports(path, root):
    """Each absolute name that a file imports, and whether it does so as soon as it loads."""
    tree = ast.parse(path.read_text("utf-8"))
    package = ".".join(path.relative_to(root.parent).parent.parts)
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((alias.name, node in tree.body) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from ((f"{module}.{alias.name}", node in tree.body) for alias in node.names)


def test_imports_point_one_way():
    wrong = []
    for path in PACKAGE.rglob("*.py"):
        source = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for name, at_load in imports(path, PACKAGE):
            top, target = [*name.split("."), ""][:2]
            if top == "riskcore_reference" and source != "_selfcheck":
                wrong.append((path.name, name))
            if top != "riskcore" or target == source or target not in RANK:
                continue
            # A result's plot() and reserving.read_triangle load their module when they are called.
            on_call = not at_load and source in FIELDS and target in ("plot", "io")
            if RANK[target] >= RANK.get(source, HELPERS) and not on_call:
                wrong.append((path.name, name))
    assert wrong == []


def test_the_reference_imports_nothing_from_riskcore():
    root = Path(riskcore_reference.__file__).parent
    tops = {name.split(".")[0] for path in root.glob("*.py") for name, _ in imports(path, root)}
    assert tops - set(sys.stdlib_module_names) == {"numpy", "scipy"} | tops & {root.name}


def test_types_are_shipped():
    built = {path.name.partition(".")[0] for path in PACKAGE.glob("_kernels/baseline/*")}
    assert "scan" in built
    assert built <= {path.stem for path in PACKAGE.glob("_kernels/*.pyi")}
    assert (PACKAGE / "py.typed").exists()
    assert Path(riskcore_reference.__file__).with_name("py.typed").exists()


@pytest.mark.parametrize("field", FIELDS)
def test_a_field_loads_no_other_and_nothing_heavy(field):
    code = f"import sys, riskcore.{field}; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    others = {f"riskcore.{other}" for other in FIELDS if other != field}
    assert not loaded & {*others, "scipy.stats", "matplotlib", "pandas", "riskcore_reference"}
