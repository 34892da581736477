"""The study form and the list of studies, without a browser."""

import pytest
from streamlit.testing.v1 import AppTest

from picard_lab.runs.study.running import run_study
from picard_lab.store.data import paths_of
from picard_lab.store.marks import change_excluded
from picard_lab.store.store import Store
from picard_lab.ui.hosting.config import CONFIG
from picard_lab.ui.runs import studies
from tests.support.recordings import ROOT
from tests.support.studies import CHANNELS, Lab, contents, fit_in_this_process, save

BIDS = "sub-01/eeg/sub-01_task-rest_eeg.fif"


@pytest.fixture
def lab(tmp_path, monkeypatch):
    fit_in_this_process(monkeypatch)
    monkeypatch.setattr(studies, "start_in_background", run_study)
    lab = Lab(tmp_path / "data", tmp_path / "data" / "derivatives" / "picard-lab")
    monkeypatch.setattr(CONFIG, "data_folder", lab.folder)
    save(lab.folder / BIDS, 0)
    lab.run()
    change_excluded(lab.runs()[BIDS], 0, {2: True})
    lab.run()
    return lab


def opened():
    app = AppTest.from_file(ROOT / "picard_lab" / "ui" / "dashboard.py", default_timeout=120)
    app.run().switch_page(str(ROOT / "pages" / "runs.py"))
    app.query_params.update(list="Studies")
    return app.run()


def text_of(app):
    assert not app.exception
    shown = [*app.markdown, *app.warning, *app.error, *app.caption]
    return " ".join(each.value for each in shown).replace("\\", "").replace("\u2060", "")


def button(app, label):
    return next((each for each in app.button if each.label == label), None)


def test_resume_is_offered_for_a_new_recording_and_for_a_new_sidecar(lab):
    app = opened()
    assert "1 of 1 recordings done" in text_of(app)
    assert button(app, "Resume") is None
    before = contents(lab.out / "sub-01")
    save(lab.folder / BIDS.replace("01", "02"), 1)
    assert "1 of 2 recordings done, 1 waiting" in text_of(app.run())
    assert "2 of 2 recordings done" in text_of(button(app, "Resume").click().run())
    assert contents(lab.out / "sub-01") == before

    lines = [f"{name}\tEEG\tV\t{'bad' if name == 'C3' else 'good'}\n" for name in CHANNELS]
    sidecar = lab.folder / "sub-01/eeg/sub-01_task-rest_channels.tsv"
    sidecar.write_text("name\ttype\tunits\tstatus\n" + "".join(lines))
    assert "1 of 2 recordings done, 1 waiting" in text_of(app.run())
    told = text_of(button(app, "Resume").click().run())
    assert f"Fitted again, since {sidecar.name} changed" in told
    assert "1 with earlier marks to review" in told


def test_the_form_names_what_it_would_replace_and_waits_for_consent(lab):
    app, old = opened(), lab.runs()[BIDS]
    told = text_of(app)
    assert f"the files written for {BIDS} would be replaced" in told
    assert "overwrite" not in told
    assert button(app, "Start the study").disabled
    app.multiselect(key="study-exports-eeg").set_value(["result.npz"])
    app.checkbox[0].check().run()
    assert "Recipe: Recommended" in text_of(button(app, "Start the study").click().run())
    assert old.folder.exists()
    assert len(list(lab.out.glob("sub-01/eeg/*_raw.fif"))) == 1  # of the earlier exports


def test_consent_holds_only_for_what_was_named(lab):
    (app := opened()).checkbox[0].check().run()
    assert not button(app, "Start the study").disabled
    app.number_input(key="study-above").set_value(0.5).run()
    assert button(app, "Start the study").disabled


def test_a_study_that_moved_with_the_data_folder_is_found_and_can_be_reviewed(lab, monkeypatch):
    there = lab.folder.rename(lab.folder.with_name("moved"))
    monkeypatch.setattr(CONFIG, "data_folder", there)
    assert "1 of 1 recordings done" in text_of(opened())
    run = Lab(there, there / "derivatives" / "picard-lab").runs()[BIDS]
    assert paths_of(Store.of(run), run.spec.data) == [there / BIDS]


def test_the_form_shows_the_groups_and_joins_them(lab):
    save(lab.folder / (other := BIDS.replace("rest", "tap")), 1)
    app = opened()
    app.toggle(key="study-recommended").set_value(False)
    app.multiselect(key="study-remove-eeg").set_value([])
    app.multiselect(key="study-exports-eeg").set_value(["result.npz"])
    told = text_of(app.radio(key="study-join").set_value("subject").run())
    assert f"sub-01: {BIDS}, {other}" in told
    assert "would be replaced" in told
    app.checkbox[0].check().run()
    assert "finds nothing" in text_of(app.text_input(key="study-pattern").set_value("zz").run())
    assert button(app, "Start the study").disabled
    app.text_input(key="study-pattern").set_value("").run().checkbox[0].check().run()
    assert "one ICA for each subject" in text_of(button(app, "Start the study").click().run())
    assert lab.ids()[BIDS] == lab.ids()[other]
    change_excluded(lab.runs()[other], 0, {1: True})
    assert "2 to be written again" in text_of(app.run())
    assert "2 of 2 recordings done" in text_of(button(app, "Resume").click().run())
