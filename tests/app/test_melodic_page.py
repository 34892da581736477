"""A MELODIC folder reaches Components as a ZIP, or as several files."""

import shutil
from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest

import data_loaders
from picard_lab.analysis.workflow import run_workflow
from picard_lab.model.config import Config
from picard_lab.store import marks
from tests.support.melodic import feat_folder
from tests.support.recordings import ROOT


def components(**query):
    app = AppTest.from_file(ROOT / "pages" / "components.py", default_timeout=120)
    app.query_params.update(query)
    assert not app.run().exception
    return app


@pytest.mark.slow
def test_a_zip_or_the_files_open_with_their_marks(store, tmp_path, monkeypatch):
    opened = []
    monkeypatch.setattr("streamlit.page_link", lambda *page, **more: None)
    monkeypatch.setattr("picard_lab.ui.shared.frame.page", str)
    monkeypatch.setattr(
        "picard_lab.ui.components.import_ica.go_to", lambda _, query: opened.append(query["run"])
    )
    feat = feat_folder(tmp_path / "run.feat")
    ours = run_workflow(data_loaders.load(feat.scan), Config(options={"n_components": 3}))
    app = components(run=marks.store_analysis(store, ours).id)

    def upload(*paths):
        (box,) = (each for each in app.file_uploader if "MELODIC" in each.label)
        box.set_value([(path.name, path.read_bytes(), "text/plain") for path in paths]).run()
        (button,) = (each for each in app.button if each.label == "Open it")
        assert not button.click().run().exception

    (labels := tmp_path / "labels.txt").write_text(f"{feat.ica}\n[3]\n")
    upload(labels)  # it names a folder on the server, which is not followed
    assert "lacks melodic" in app.error[0].value
    upload(feat.ica / "melodic_IC.nii.gz", feat.ica / "melodic_mix", labels)
    upload(Path(shutil.make_archive(tmp_path / "run", "zip", feat.folder)))
    assert [marks.excluded_in(store.run(each), 0) for each in opened] == [(2,), (1,)]
    for view in ("Inspect", "Clean", "Match"):
        shown = components(run=opened[1], view=view)
        assert not shown.error
    assert any("3 of 3 maps agree" in each.value for each in shown.markdown)
