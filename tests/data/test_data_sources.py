from streamlit.testing.v1 import AppTest

from picard_lab.ui.hosting.config import CONFIG


def test_a_visitor_may_use_a_download_but_not_start_one(home, monkeypatch):
    monkeypatch.setattr(CONFIG, "workshop", True)
    (home / "downloads" / "eeglab").mkdir(parents=True)
    for name in ("eeglab_data.set", "eeglab_data.fdt"):
        (home / "downloads" / "eeglab" / name).touch()
    script = "from picard_lab.ui.data.sources import data_sources; data_sources()"
    page = AppTest.from_string(script, default_timeout=60).run()
    assert {button.label: button.disabled for button in page.tabs[2].button} == {
        "EEGLAB tutorial (on this machine)": False,
        "PhysioNet motor imagery (about 10 MB)": True,
        "ADHD-200 resting state (about 180 MB)": True,
    }
