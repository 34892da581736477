"""The check on halves, as Compare and Components start, stop and show it."""

import io
import os

import mne
import numpy as np
import pytest
from streamlit.testing.v1 import AppTest

import picard_lab
from picard_lab.model.spec import FitSpec
from picard_lab.runs.engine import ENGINE
from picard_lab.runs.jobs import JobQueue, JobRequest
from picard_lab.store.archive import import_run
from picard_lab.store.data import dataset_of
from picard_lab.store.marks import analysis_of, split_half_in
from picard_lab.store.run import Phase
from picard_lab.store.store import Store
from tests.support.recordings import ROOT
from tests.support.runs import computed, work, zip_of

pytestmark = pytest.mark.slow


@pytest.fixture
def queue(monkeypatch):
    """What a page starts waits here until the test has it computed."""
    jobs = JobQueue()

    def start(store, spec, problem, **terms):
        run = store.create_run(spec, problem, os.getpid())
        jobs.add(JobRequest(str(store.root), run.id))
        return run

    monkeypatch.setattr(ENGINE, "start", start)
    return jobs


def opened(page, run):
    app = AppTest.from_file(ROOT / "picard_lab" / "ui" / "dashboard.py", default_timeout=120)
    app.run().switch_page(str(ROOT / "pages" / f"{page}.py"))
    app.query_params.clear()
    app.query_params.update(run=run.id)
    return drawn(app)


def drawn(app):
    assert not app.run().exception
    assert not app.error
    return app


def press(app, label):
    (button,) = (each for each in app.button if each.label == label)
    button.click()
    return drawn(app)


def text_of(app):
    shown = [*app.markdown, *app.caption, *app.warning]
    return " ".join(each.value for each in shown).replace("\\", "")


def test_one_press_checks_every_solver_as_a_script_would(store, queue, tmp_path):
    run = computed(store, fits=[FitSpec("picard"), FitSpec("picard-adaptive")], tol=1e-5)
    app = press(opened("compare", run), "Check on halves")
    assert "0 of 4 halves fitted" in text_of(app)
    work(queue)
    assert "Adaptive Picard separated best on the unseen half" in text_of(drawn(app))
    assert "Check on halves" not in [each.label for each in app.button]
    dataset = dataset_of(store, run.spec.data)
    script = picard_lab.run_ica(dataset, solver="picard-adaptive", tol=1e-5, split_half=True)
    found = analysis_of(store, run, 1).split_half
    assert found.correlations == pytest.approx(script.components["reappearance"].tolist(), abs=1e-3)
    assert found.unseen.mir == pytest.approx(script._state.split_half.unseen.mir, abs=1e-3)

    check = next(iter(store.runs()))
    assert (check.spec.kind, check.state().phase) == ("halves", Phase.finished)
    assert "on the unseen half" in text_of(opened("compare", check))
    store.delete(check)
    copy = import_run(Store(tmp_path / "other"), "run.zip", io.BytesIO(zip_of(store, run, True)))
    assert split_half_in(copy, 1) == found


def test_a_check_is_stopped_and_started_again_on_components(store, queue):
    run = computed(store, fits=[FitSpec("picard-adaptive")], tol=1e-5)
    app = press(press(opened("components", run), "Check on halves"), "Stop the check")
    work(queue)
    assert "The check ended early (stopped)" in text_of(drawn(app))
    assert split_half_in(run, 0) is None
    press(app, "Check on halves")
    work(queue)
    drawn(app)
    n = sum(split_half_in(run, 0).reappears)
    assert n >= 10  # five of experiment B's fifteen sources are Gaussian
    assert f"{n} of 15 components reappear in both halves" in text_of(app)
    assert any("By reappearance" in str(each.options) for each in app.button_group)


@pytest.mark.parametrize(
    ("page", "label", "solvers", "n_components"),
    [
        ("compare", "Refit with 8 components", ["picard"], 8),
        ("compare", "Race against Time-frequency Picard", ["picard", "picard-tf"], 16),
        ("components", "Refit with Time-frequency Picard", ["picard-tf"], 16),
    ],
)
def test_a_short_recording_is_offered_a_refit_that_is_checked_too(
    store, queue, tmp_path, page, label, solvers, n_components
):
    signals = (np.eye(16) + 0.1) @ np.random.default_rng(0).standard_t(12, (16, 1000))
    raw = mne.io.RawArray(1e-5 * signals, mne.create_info(16, 100, "eeg"), verbose=False)
    raw.save(path := tmp_path / "short_raw.fif", verbose=False)
    with path.open("rb") as stream:
        data = store.add_upload([(path.name, stream)])
    run = computed(store, data=data, tol=1e-4)
    app = press(opened(page, run), "Check on halves")
    work(queue)
    assert "the recording is short for 16 components" in text_of(drawn(app))
    press(app, label)
    work(queue)
    again = next(each for each in store.runs() if each.spec.kind == "race")
    assert again.id in str(drawn(app).query_params["run"])
    assert [fit.solver for fit in again.spec.fits] == solvers
    assert split_half_in(again, len(solvers) - 1).n_components == n_components
