"""Every public name has a NumPy-style docstring, whose examples run and print what they say."""

import doctest
import inspect
import re
from pkgutil import resolve_name

import numpy as np
import pytest

import data_loaders
import picard_core
import picard_lab
from tests.support.mixtures import laplace_mixture

NAMES = [
    f"{package.__name__}:{name}"
    for package in (picard_core, data_loaders, picard_lab)
    for name in package.__all__
]


def sections_of(value):
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(value.__doc__ or ""), flags=re.M)
    return dict(zip(parts[::2], parts[1::2], strict=True))


@pytest.mark.parametrize("name", NAMES)
def test_a_docstring_has_its_sections(name):
    sections = sections_of(value := resolve_name(name))
    assert ">>> " in sections["Examples"]
    if inspect.isfunction(value):
        headings = re.findall(r"^(\S[^:\n]*)", sections["Parameters"], re.M)
        described = set(re.findall(r"\w+", " ".join(headings)))
        assert described >= inspect.signature(value).parameters.keys()
        assert sections["Returns"].strip()
    elif not issubclass(value, Exception):
        assert sections.keys() & {"Parameters", "Attributes"}


@pytest.mark.parametrize("name", NAMES)
def test_the_examples_run(name, tmp_path, monkeypatch):
    """A class's are those of its methods too. They start with no names, as a reader's would."""
    monkeypatch.chdir(tmp_path)
    runner, said = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS), []
    for example in doctest.DocTestFinder().find(resolve_name(name), globs={}):
        runner.run(example, out=said.append)
    assert not runner.failures, "".join(said)
    assert runner.tries


@pytest.mark.parametrize("solver", ["picard", "picard-adaptive"])
def test_a_result_shows_itself_in_a_few_lines(solver):
    X = np.vstack([laplace_mixture(3, 2000)[0], np.random.default_rng(0).normal(size=(20, 2000))])
    result = picard_core.fit(X, solver, 22, max_iter=30)
    lines = repr(result).splitlines()
    assert lines[0] == f"<Result | 22 components of 23 signals, {result.status}"
    assert repr(result.trace).startswith(f"<Trace | {result.n_iter} iterations in ")
    assert 2 <= len(lines) <= 5
    assert max(map(len, lines)) <= 100
