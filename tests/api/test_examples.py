"""The examples run on built-in data, and show what they promise."""

import runpy

import mne
import nbformat
import nibabel as nib
import numpy as np
from nbclient import NotebookClient

from tests.support.recordings import ROOT

EXAMPLES = ROOT / "examples"


def test_the_eeg_example_gives_epochs_with_smaller_blinks():
    names = runpy.run_path(EXAMPLES / "eeg_in_mne.py")
    before = names["raw"].copy().set_eeg_reference().filter(0.1, 40).get_data("Fp1")
    assert np.ptp(names["cleaned"].get_data("Fp1")) < np.ptp(before) / 2
    assert isinstance(names["epochs"], mne.Epochs)
    assert len(names["epochs"].get_data()) > 10


def test_the_fmri_example_finds_the_task_and_writes_maps(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    components = runpy.run_path(EXAMPLES / "fmri_networks.py")["analysis"].components
    assert components["task"].max() > 0.7
    assert nib.load(tmp_path / "networks" / "maps.nii.gz").shape[3] == len(components)


def test_the_notebook_shows_progress_the_analysis_and_a_figure(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.delenv("MPLBACKEND", raising=False)  # which Streamlit sets when it is imported
    notebook = nbformat.read(EXAMPLES / "table.ipynb", 4)
    NotebookClient(notebook, timeout=300).execute()
    *progress, shown = notebook.cells[2].outputs
    assert {each.name for each in progress} == {"stdout"}
    assert "Preparing" in progress[0].text
    assert shown.data["text/html"].count("<figure") == 3
    assert shown.data["text/plain"].startswith("<Analysis | The DataFrame: 3 signals")
    assert ["image/png" in each.data for each in notebook.cells[4].outputs] == [True]
