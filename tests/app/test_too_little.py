"""Components says what ICA can do with a few channels or seconds."""

from streamlit.testing.v1 import AppTest

from tests.support.marking import eeg_run
from tests.support.recordings import ROOT


def test_the_page_opens_with_the_limits_of_a_small_recording(store, tmp_path, monkeypatch):
    monkeypatch.setattr("streamlit.page_link", lambda *page, **more: None)
    monkeypatch.setattr("picard_lab.ui.shared.frame.page", str)
    app = AppTest.from_file(ROOT / "pages" / "components.py", default_timeout=120)
    app.query_params["run"] = eeg_run(store, tmp_path).id
    assert not app.run().exception
    assert "With 8 channels, ICA can" in app.info[0].value
    assert "In 12 s, ICA can" in app.info[0].value
