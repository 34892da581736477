"""The history that is stored with a run."""

import io
import json
import random
import zipfile

import pytest

from picard_lab.model.output_options import OutputOptions
from picard_lab.model.spec import FitSpec
from picard_lab.store import history, marks
from picard_lab.store.archive import import_run, notes_in_zip
from picard_lab.store.files import StoreError
from picard_lab.store.history import describe_changes, differences, last_step, undo
from picard_lab.store.store import Store
from picard_lab.store.study import marks_digest
from tests.support.marking import table_study
from tests.support.runs import computed, zip_of


@pytest.fixture
def run(store):
    return computed(store, fits=[FitSpec("picard"), FitSpec("picard", seed=1)], max_iter=1)


def state(run, fit=0):
    analysis = marks.analysis_of(Store.of(run), run, fit)
    return set(analysis.excluded), dict(analysis.labels), analysis.output


@pytest.mark.parametrize("seed", range(3))
def test_undo_passes_back_through_every_earlier_state(store, run, seed):
    draw, states = random.Random(seed), [(set(), {}, OutputOptions())]
    for _ in range(60):
        run = Store(store.root).run(run.id)
        (excluded, labels, output), component = states[-1], draw.randrange(4)
        action = draw.choice(["mark", "label", "output", "undo", "other fit"])
        if action == "mark":
            marks.change_excluded(run, 0, {component: (is_out := draw.random() < 0.6)})
            excluded = excluded | {component} if is_out else excluded - {component}
        elif action == "label":
            marks.set_label(run, 0, component, label := draw.choice([None, "hum", "noise"]))
            labels = {key: text for key, text in (labels | {component: label}).items() if text}
        elif action == "output":
            band = draw.choice([None, (None, None), (0.5, 30.0)])
            marks.set_output(run, 0, output := OutputOptions(band, draw.random() < 0.5))
        elif action == "other fit":
            marks.change_excluded(run, 1, {component: draw.random() < 0.5})
        elif len(states) > 1:
            undo(run, last_step(run, 0))
            states.pop()
            excluded, labels, output = states[-1]
        if (excluded, labels, output) != states[-1]:
            states.append((excluded, labels, output))
        assert state(run) == states[-1]
        assert (last_step(run, 0) is None) == (len(states) == 1)


def test_each_step_says_what_it_was(run):
    said = []
    for change in (
        lambda: marks.change_excluded(run, 0, {3: True, 5: True}),
        lambda: marks.change_excluded(run, 0, {3: False, 5: True}),
        lambda: marks.set_label(run, 0, 2, "hum"),
        lambda: marks.set_label(run, 0, 2, None),
        lambda: marks.set_output(run, 0, OutputOptions((0.5, 30.0))),
        lambda: marks.set_output(run, 0, OutputOptions((0.5, 30.0), original_rate=True)),
    ):
        change()
        said.append(last_step(run, 0).description)
    assert said == [
        "marking IC 3 and IC 5",
        "unmarking IC 3",
        'labelling IC 2 "hum"',
        "clearing IC 2's label",
        "exporting the band from 0.5 to 30 Hz",
        "turning on original rate",
    ]


def test_an_older_step_is_undone_once_and_leaves_what_was_done_since(run):
    marks.change_excluded(run, 0, {1: True, 2: True})
    seen = last_step(run, 0)
    for change in ({2: False}, {2: True, 7: True}):
        marks.change_excluded(run, 0, change)
    undo(run, seen)
    assert marks.excluded_in(run, 0) == (2, 7)
    marks.change_excluded(run, 0, {1: True})
    undo(run, seen)
    assert marks.excluded_in(run, 0) == (1, 2, 7)


def test_the_history_is_bounded_and_its_damage_costs_no_mark(run, monkeypatch):
    monkeypatch.setattr(history, "MOST_STEPS", 3)
    for component in range(5):
        marks.change_excluded(run, 0, {component: True})
    while step := last_step(run, 0):
        undo(run, step)
    assert marks.excluded_in(run, 0) == (0, 1)
    with run.editing_notes() as notes:
        notes["history"] = [{"id": 1}]
    assert last_step(run, 0) is None
    marks.change_excluded(run, 0, {9: True})
    undo(run, last_step(run, 0))
    assert marks.excluded_in(run, 0) == (0, 1)


@pytest.mark.parametrize("undone_in", range(3))
def test_marking_across_a_study_is_one_step_in_each_of_its_runs(tmp_path, undone_in):
    study = table_study(tmp_path)
    runs = first, second, third = list(study.runs().values())
    marks.change_excluded(third, 0, {0: True})
    before = [marks_digest(run) for run in runs]
    marks.exclude_across_study(first, [(second, 1), (second, 2), (third, 0), (third, 1)])
    assert [marks.excluded_in(run, 0) for run in runs] == [(), (1, 2), (0, 1)]
    undo(runs[undone_in], last_step(runs[undone_in], 0))
    assert [marks.excluded_in(run, 0) for run in runs] == [(), (), (0,)]
    assert [marks_digest(run) for run in runs] == before  # so nothing is written again
    assert [last_step(run, 0) is None for run in runs] == [True, True, False]


def with_notes(zipped, notes):
    with zipfile.ZipFile(io.BytesIO(zipped)) as good:
        content = {name: good.read(name) for name in good.namelist()}
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as changed:
        for name, value in (content | {"run/notes.json": json.dumps(notes)}).items():
            changed.writestr(name, value)
    return stream


def test_a_zip_of_a_run_that_is_here_changes_nothing_and_its_differences_are_listed(store, run):
    marks.change_excluded(run, 0, {1: True, 2: True})
    marks.set_label(run, 1, 4, "hum")
    zipped = io.BytesIO(zip_of(store, run, False))
    assert "history" not in json.loads(zipfile.ZipFile(zipped).read("run/notes.json"))
    assert differences(run, notes_in_zip(zipped)) == []
    marks.change_excluded(run, 0, {1: False, 3: True})
    marks.set_label(run, 1, 4, "noise")
    marks.set_output(run, 1, OutputOptions(interpolate=True))
    before = run.notes()
    assert import_run(store, "run.zip", zipped).notes() == before
    assert describe_changes(differences(run, notes_in_zip(zipped))) == [
        "marking IC 1",
        "unmarking IC 3",
        'labelling IC 4 "hum"',
        "turning off interpolate",
    ]


def test_marks_are_not_offered_for_another_result_of_the_same_run(store, run):
    zipped = io.BytesIO(zip_of(store, run, False))
    run.fit_path(0).write_bytes(run.fit_path(1).read_bytes())
    with pytest.raises(StoreError, match="already here with other results"):
        import_run(store, "run.zip", zipped)


@pytest.mark.parametrize(
    "fits", [{"0": {"excluded": [99]}}, {"0": {"labels": {"x": "y"}}}, {"7": {"excluded": [1]}}, 3]
)
def test_a_zip_with_impossible_marks_is_refused(store, run, fits):
    with pytest.raises(StoreError, match="cannot be imported"):
        import_run(store, "run.zip", with_notes(zip_of(store, run, False), {"fits": fits}))
