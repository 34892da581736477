"""The manual's examples run, and its links and names are true."""

import re
import runpy
import sys

import numpy as np
import pytest

import picard_core
from picard_core.solvers import SOLVERS
from tests.support.mixtures import laplace_mixture
from tests.support.recordings import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", [*filter(examples, PAGES)], ids=lambda page: page.name)
def test_examples_run(page, shared, tmp_path, monkeypatch):
    """Examples name the shared recordings as if they lay in the working folder."""
    for path in shared.rglob("*.*"):
        if (
            any(path.name.split(".")[0] in code for code in examples(page))
            and not (tmp_path / path.name).exists()
        ):
            (tmp_path / path.name).write_bytes(path.read_bytes())
    monkeypatch.chdir(tmp_path)
    names = {"__name__": __name__}
    for code in examples(page):
        exec(code, names)
    if "FIXED_STEP" in names:
        monkeypatch.setitem(SOLVERS, "fixed-step", names["FIXED_STEP"])
        result = picard_core.fit(laplace_mixture(3)[0], "fixed-step", alpha=0.8)
        assert result.status == "converged"
        np.testing.assert_array_equal(result.trace.step_length, 0.8)


def test_links_lead_somewhere_and_every_page_is_linked():
    targets = {
        (page.parent / target).resolve()
        for page in PAGES
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    }
    assert [target for target in targets if not target.exists()] == []
    assert set(PAGES[1:]) <= targets


def test_every_solver_is_in_the_manual():
    text = (ROOT / "docs" / "solvers.md").read_text("utf-8")
    assert [name for name in SOLVERS if f"`{name}`" not in text] == []


def test_an_old_python_gets_a_clear_message(monkeypatch):
    launcher = runpy.run_path(ROOT / "run.py")
    monkeypatch.setattr(sys, "version_info", (3, 9, 1))
    with pytest.raises(SystemExit, match=r"needs Python 3\.11 or newer, and this is 3\.9"):
        launcher["main"]([])
