"""The dataset that the dashboard opens on is raced without MNE, and is the same dataset."""

import os
import subprocess
import sys

import numpy as np
from numpy.testing import assert_allclose

import data_loaders
from picard_lab.store.first_data import DEFAULT_DATA, default_problem
from picard_lab.store.fitted import problem_of_fit, true_mixing_of
from picard_lab.store.snapshot import snapshot_of
from picard_lab.store.store import Store
from tests.support.recordings import ROOT

FIRST_RACE = """
import sys, time
sys.modules["mne"] = None
from streamlit.testing.v1 import AppTest
from picard_lab.ui.compare import ahead
ahead._CLICK_SECONDS = 600
page = AppTest.from_file("picard_lab/ui/dashboard.py", default_timeout=100)
page.switch_page("../../pages/compare.py").run()
for solvers in page.button_group:
    solvers.set_value(["picard"] if "Picard H2" in solvers.options else [])
next(each for each in page.button if each.label == "Run").click().run()
while not page.exception and not any("Finished" in each.value for each in page.markdown):
    time.sleep(0.2)
    page.run()
print([each.value for each in page.exception], *(each.proto.body for each in page.get("html")))
"""


def test_the_first_race_needs_no_mne(tmp_path):
    env = os.environ | {"PICARD_LAB_HOME": str(tmp_path)}
    command = [sys.executable, "-c", FIRST_RACE]
    done = subprocess.run(command, cwd=ROOT, env=env, capture_output=True, timeout=200)
    assert done.stdout.startswith(b"[]"), done
    assert b"<td>converged</td>" in done.stdout
    assert b"<th>Amari distance</th>" in done.stdout

    (run,) = (store := Store(tmp_path)).runs()
    problem = problem_of_fit(store, run)
    assert run.spec.data == DEFAULT_DATA
    assert (problem.cautions, problem.info["highpass"]) == ([], 1)
    assert_allclose(true_mixing_of(store, run), problem.true_mixing)


def test_what_is_shipped_is_what_mne_prepares():
    """If this fails after a change to the simulation, see picard_lab/store/first_data.py."""
    today, bare = data_loaders.load_builtin(DEFAULT_DATA.name).prepare(), default_problem()
    assert_allclose(bare.matrix, today.matrix, rtol=0, atol=1e-12 * today.matrix.std())
    assert bare.resolved == today.resolved

    kept = snapshot_of(bare).problem(bare.matrix, today)
    assert kept.cautions == []
    for name in ("signal_names", "notes", "roles", "true_names", "true_labels", "sample_rate"):
        assert getattr(kept, name) == getattr(today, name)
    assert_allclose(kept.true_sources, today.true_sources, atol=1e-6)
    assert_allclose(kept.unfiltered.data, today.unfiltered.data)
    assert kept.filtered.annotations == today.filtered.annotations
    for ours, theirs in zip(kept.info["chs"], today.info["chs"], strict=True):
        assert np.allclose(ours["loc"], theirs["loc"], atol=1e-6, equal_nan=True)
