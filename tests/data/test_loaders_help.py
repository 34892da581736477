"""What a notebook shows of the loaders: help, examples and reprs."""

import doctest
import inspect
import pydoc
from dataclasses import fields

import pandas as pd
import pytest

import data_loaders
from data_loaders import Dataset, Problem, load, load_builtin
from data_loaders.built_in import BUILT_INS
from tests.support.tables import SIGNALS

PUBLIC = {name: getattr(data_loaders, name) for name in data_loaders.__all__} | {
    f"{owner.__name__}.{name}": member
    for owner in (Dataset, Problem)
    for name, member in vars(owner).items()
    if not name.startswith("_") and hasattr(member, "__get__")
}
ONE_OF_EACH_KIND = list({entry.kind: name for name, entry in BUILT_INS.items()}.values())


@pytest.mark.parametrize("name", PUBLIC)
def test_each_public_example_gives_what_it_shows(name):
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), {}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted
    assert not failed


def test_every_built_in_is_named():
    assert [name for name in BUILT_INS if f'"{name}"' not in load_builtin.__doc__] == []


def dataset_for(name):
    if name in BUILT_INS:
        return load_builtin(name)
    return load(pd.DataFrame(SIGNALS.T, pd.to_timedelta(range(120), "ms")), kind=name)


@pytest.mark.parametrize("name", [*ONE_OF_EACH_KIND, "table", "eeg"])
def test_help_shows_the_kinds_own_options_and_reprs_are_short(name):
    dataset = dataset_for(name)
    shown = pydoc.plain(pydoc.render_doc(dataset.prepare)).split("Returns")[0]
    entries = dict(line.strip().split(" : ") for line in shown.splitlines() if " : " in line)
    assert list(entries) == [item.name for item in fields(dataset.options)]
    for item in fields(dataset.options):
        assert entries[item.name].endswith(f"default {item.default!r}")
        assert item.metadata["help"].replace("**", '"').replace("Empty", "None") in " ".join(
            shown.split()
        )
    for text in map(repr, (dataset, dataset.prepare())):
        assert dataset.kind in text
        assert len(text) < 100
