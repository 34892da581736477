"""Each AppTest is a tab, which shows what it last drew until it is used again."""

import io

import numpy as np
import pytest
from streamlit.testing.v1 import AppTest

from picard_lab.model.output_options import OutputOptions
from picard_lab.model.spec import DataRef
from picard_lab.store import marks
from picard_lab.store.files import StoreError
from picard_lab.store.run import Run
from tests.support.marking import eeg_run
from tests.support.recordings import ROOT
from tests.support.runs import computed


def tab(page="components", **query):
    app = AppTest.from_file(ROOT / "pages" / f"{page}.py", default_timeout=120)
    app.query_params.update(query)
    assert not app.run().exception
    return app


@pytest.fixture(autouse=True)
def without_links(monkeypatch):
    """A page that runs alone has no others to link to."""
    monkeypatch.setattr("streamlit.page_link", lambda *page, **more: None)
    monkeypatch.setattr("picard_lab.ui.shared.frame.page", str)


def control(elements, label):
    (found,) = (each for each in elements if each.label.startswith(label))
    return found


def press(app, label):
    assert not control(app.button, label).click().run().exception


def test_remove_in_two_tabs_leaves_the_component_marked(store):
    run = computed(store, max_iter=2)
    one, other = (tab(run=run.id, ic="5") for _ in range(2))
    for label, expected in (("Remove", (5,)), ("Keep", ())):
        for app in (one, other):
            press(app, label)
            assert marks.excluded_in(run, 0) == expected


def test_a_choice_on_clean_changes_only_that_component(store):
    run = computed(store, max_iter=2)
    marks.change_excluded(run, 0, {1: True, 2: True})
    app = tab(run=run.id, view="Clean")
    marks.change_excluded(run, 0, {1: False, 3: True})
    marks.set_label(run, 0, 5, "noise")
    control(app.multiselect, "Components to remove").select(5).run()
    assert marks.excluded_in(run, 0) == (2, 3, 5)
    marks.change_excluded(run, 0, {4: True})
    control(app.multiselect, "Components to remove").unselect(2).run()
    assert marks.excluded_in(run, 0) == (3, 4, 5)
    assert control(app.multiselect, "Components to remove").value == [3, 4, 5]


def test_a_label_is_saved_though_another_tab_gave_one_and_is_never_written_back(store):
    run = computed(store, max_iter=2)
    app = tab(run=run.id, ic="5")
    marks.set_label(run, 0, 5, "noise")
    control(app.selectbox, "Label").select("drift").run()
    assert marks.labels_in(run, 0)[0] == {5: "drift"}
    marks.set_label(run, 0, 5, "signal")
    press(app, "Remove")
    assert marks.labels_in(run, 0)[0] == {5: "signal"}
    assert control(app.selectbox, "Label").value == "signal"


def test_a_rule_marks_what_its_tab_showed(store):
    run = computed(store, max_iter=2)
    marks.set_label(run, 0, 1, "noise")
    app = tab(run=run.id)
    control(app.multiselect, "Labels to mark").set_value(["noise"]).run()
    marks.set_label(run, 0, 2, "noise")
    press(app, "Mark 1 for removal")
    assert marks.excluded_in(run, 0) == (1,)


def test_the_exports_band_outlasts_whatever_another_tab_touches(store, tmp_path):
    run = eeg_run(store, tmp_path)
    one, other = (tab(run=run.id, view="Export") for _ in range(2))

    def stored():
        return marks.analysis_of(store, run, 0).output

    control(one.radio, "Band").set_value("Another").run()
    control(one.number_input, "From").set_value(0.5).run()
    control(other.checkbox, "Original rate").check().run()
    assert stored() == OutputOptions((0.5, None), original_rate=True)
    control(other.number_input, "From").set_value(0.2).run()
    control(one.number_input, "To").set_value(30).run()
    other.run()
    assert stored() == OutputOptions((0.2, 30), original_rate=True)

    for impossible in (0.1, 5000, -3):
        control(one.number_input, "To").set_value(impossible).run()
        assert len(one.error) == 1
        assert (stored().band, control(one.number_input, "To").value) == ((0.2, 30), 30)
    press(one, "**Undo** exporting the band from 0\\.2 to 30 Hz")
    assert (stored().band, control(one.number_input, "To").value) == ((0.2, None), None)


@pytest.mark.parametrize("name", ["experiment-b", "cocktail-party"])
def test_undo_takes_back_the_last_step_in_a_new_visit(store, name):
    run = computed(store, data=DataRef("builtin", name), max_iter=2)
    app = tab(run=run.id, ic="1")
    press(app, "Remove")
    control(app.selectbox, "Label").select("noise").run()
    later = tab(run=run.id)
    press(later, "**Undo** labelling IC 1")
    assert (marks.excluded_in(run, 0), marks.labels_in(run, 0)[0]) == ((1,), {})
    marks.change_excluded(run, 0, {0: True})
    press(later, "**Undo** marking IC 1")
    assert marks.excluded_in(run, 0) == (0,)


def test_a_change_that_cannot_be_saved_says_so_and_is_not_shown_as_saved(store, monkeypatch):
    def full(run):
        raise StoreError("The disk is full")

    app = tab(run=computed(store, max_iter=2).id, ic="1")
    monkeypatch.setattr(Run, "editing_notes", full)
    control(app.selectbox, "Label").select("noise").run()
    assert [each.value for each in app.error] == ["The disk is full"]
    assert control(app.selectbox, "Label").value is None


def test_a_name_and_a_note_from_two_tabs_are_both_kept(store):
    run = computed(store, max_iter=2)
    one, other = tab("runs"), tab("runs")
    control(one.text_input, "Name").set_value("first").run()
    control(other.text_input, "Note").set_value("a note").run()
    assert run.notes() == {"name": "first", "note": "a note"}
    control(one.text_input, "Note").set_value("another").run()
    other.run()
    assert run.notes() == {"name": "first", "note": "another"}


def test_the_uploads_that_are_named_are_those_that_go(store):
    def uploaded(name, seed):
        np.save(stream := io.BytesIO(), np.random.default_rng(seed).laplace(size=(3, 500)))
        return store.add_upload([(name, stream)])

    def files():
        return {path.name for path in store.root.glob("uploads/*/*")}

    shared, alone, current = (uploaded(f"{name}.npy", at) for at, name in enumerate("abc"))
    store.set_current_data(current)
    runs = [computed(store, data=data, max_iter=1) for data in (shared, shared, alone, current)]
    for doomed, expected in ((runs[1:], ["b.npy"]), (runs[:1], ["a.npy"])):
        before = files()
        assert store.uploads_deleted_with(doomed) == expected
        for run in doomed:
            store.delete(run)
        assert sorted(before - files()) == expected
