"""The Components page shows a label's reasons, and marks by them."""

import mne
import numpy as np
import pytest
from streamlit.testing.v1 import AppTest

import data_loaders
from data_loaders.eeg.head.sources import RATE, Sitting, mixing, signals
from picard_lab.analysis.workflow import run_workflow
from picard_lab.model.config import Config
from picard_lab.store.marks import analysis_of, excluded_in, store_analysis
from tests.support.eeg import saved
from tests.support.recordings import ROOT


@pytest.mark.slow
def test_the_rule_marks_by_each_labels_threshold_and_the_evidence_is_shown(
    store, tmp_path, monkeypatch
):
    monkeypatch.setattr("streamlit.page_link", lambda *page, **more: None)
    monkeypatch.setattr("picard_lab.ui.shared.frame.page", str)
    chosen = [0, 2, 3, 9]
    volts = mixing()[:, chosen] @ signals(Sitting(np.random.default_rng(0)))[chosen, :10_000]
    raw = mne.io.RawArray(volts[::4], mne.create_info(list("abcdefgh"), RATE, "eeg"))
    dataset = data_loaders.load(saved(raw, tmp_path / "a_raw.fif"))
    analysis = run_workflow(dataset, Config(output={"targeted": True}))
    numbers = {analysis.label_name(index): index for index in range(4)}
    run = store_analysis(store, analysis)
    assert analysis_of(store, run, 0).suggestions == analysis.suggestions

    def page(**query):
        app = AppTest.from_file(ROOT / "pages" / "components.py", default_timeout=120)
        app.query_params.update(run=run.id, **query)
        assert not app.run().exception
        return app

    def text_of(app):
        return " ".join(each.value for each in (*app.markdown, *app.caption)).replace("\\", "")

    app = page()
    next(each for each in app.number_input if each.label == "eye blink").set_value(1.0).run()
    assert "No component is eye blink above 1" in text_of(app)
    next(each for each in app.button if each.label == "Mark 2 for removal").click().run()
    assert set(excluded_in(run, 0)) == {numbers["heart beat"], numbers["muscle artifact"]}
    detail = text_of(page(ic=str(numbers["heart beat"])))
    assert "times a minute" in detail
    assert "before and after its removal" in detail
    cleaning = text_of(page(view="Clean"))
    assert f"Of IC {numbers['muscle artifact']}, only the part above 15 Hz" in cleaning
    assert "heartbeats" in cleaning
