"""Every Python example in the manual and in the docstrings runs, and prints what it shows."""

import doctest
import pkgutil
import re
from importlib import import_module
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import riskcore

ROOT = Path(__file__).parent.parent
PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("examples/*.md")]
MODULES = [
    module.name
    for module in pkgutil.walk_packages(riskcore.__path__, "riskcore.")
    if "_kernels" not in module.name and "__main__" not in module.name
]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def examples(page):
    return re.findall(r"^```(?:python|pycon)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def passes(test):
    return not doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False).failed


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.mark.parametrize("page", sorted(filter(examples, PAGES)), ids=lambda page: page.name)
def test_page(page):
    names = {"__name__": "__main__"}
    for block in examples(page):
        if block.startswith(">>>"):
            test = doctest.DocTestParser().get_doctest(block, names, page.name, str(page), 0)
            assert passes(test)
            names = test.globs
        else:
            exec(compile(block, page.name, "exec"), names)


def test_docstrings():
    found = [test for name in MODULES for test in doctest.DocTestFinder().find(import_module(name))]
    tests = [test for test in found if test.examples]
    assert tests
    assert [test.name for test in tests if not passes(test)] == []


@pytest.mark.parametrize("page", sorted(PAGES), ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text("utf-8")
    ):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
