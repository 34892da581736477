"""A store of format 2. `shown/` holds what its runs showed when they were stored."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from picard_lab.model.output_options import OutputOptions
from picard_lab.runs.sweep import PRODUCTS, Sweep
from picard_lab.store.marks import analysis_of
from picard_lab.store.store import Store
from picard_lab.store.tuned import tuned_fit
from tests.app.make_format_2_store import CASES, seen

FIXTURE = Path(__file__).with_name("store-format-2")
RUNS = json.loads((FIXTURE / "shown" / "runs.json").read_text())


@pytest.fixture
def old(home):
    shutil.copytree(FIXTURE, home)
    return Store(home)


@pytest.mark.parametrize("has_files", [True, False])
@pytest.mark.parametrize("case", CASES)
def test_a_run_shows_what_it_showed(old, case, has_files):
    if not has_files:
        shutil.rmtree(old.root / "uploads")
    analysis = analysis_of(old, old.run(RUNS[case]), 0)
    now = seen(analysis)
    with np.load(FIXTURE / "shown" / f"{case}.npz") as then:
        for name in ("kind", "signal_names", "roles"):
            assert now[name] == then[name].tolist()
        for name in {"sources", "density", *["cleaned"] * has_files} & set(then):
            np.testing.assert_allclose(now[name], then[name], atol=1e-6 * np.abs(then[name]).max())
    assert analysis.excluded == (0,) * (case != "picture")
    assert analysis.labels == {1: "noise"}
    assert analysis.output == (
        OutputOptions((0.5, 30), False, True) if case == "marker" else OutputOptions()
    )


def test_a_sweep_and_the_chosen_settings_are_kept(old):
    sweep = Sweep.of(run := old.run(RUNS["sweep"]))
    costs = {place[1:]: sweep.values(cell, PRODUCTS) for place, cell in sweep.cells.items()}
    assert costs == {(0, 0): [18, 21], (0, 1): [54], (1, 0): [18, 21], (1, 1): [42]}
    assert tuned_fit(old, run.spec.data, "picard").changes == {"m": 3}
