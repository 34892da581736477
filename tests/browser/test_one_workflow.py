"""Python, the command, the dashboard and `reproduce.py` are one analysis."""

import runpy
import webbrowser
from concurrent.futures import ThreadPoolExecutor
from queue import Queue
from types import SimpleNamespace

import mne
import nibabel as nib
import numpy as np
import pandas as pd
import psutil
import pytest

import picard_lab
from picard_lab.cli import main
from picard_lab.store.store import Store
from tests.support.eeg import assert_same, make_raw

CASES = {
    "eeg": (["eeg/eeglab_data.set", "eeg/eeglab_data.fdt"], "cleaned-raw.fif"),
    "fmri": (["fmri/group/sub-007_lowres.nii.gz"], "cleaned/sub-007_lowres.nii.gz"),
    "table": (["signals/foetal_ecg.txt"], "cleaned.csv"),
}
READERS = {".fif": mne.io.read_raw, ".gz": nib.load, ".csv": pd.read_csv}


def values_of(data):
    if isinstance(data, pd.DataFrame):
        return data.to_numpy()
    return data.get_fdata() if isinstance(data, nib.Nifti1Image) else data.get_data()


@pytest.mark.parametrize("kind", CASES)
def test_all_four_give_the_same_cleaned_data(kind, shared, user, tmp_path, monkeypatch):
    names, cleaned = CASES[kind]
    paths = [shared / name for name in names]
    analysis = picard_lab.run_ica(paths, recommended=True)
    expected = values_of(analysis.remove(components=[1]).cleaned())
    assert np.abs(expected - values_of(analysis.cleaned())).max() > 0.01 * expected.std()

    flags = ["--recommended", "--exclude", "1", "--out", str(tmp_path / "command")]
    assert main(["fit", *map(str, paths), *flags]) == 0
    user.open("Data")
    user.upload(*paths)
    user.click("Recommended")
    user.sees("Click a component to open it")
    user.open(f"{user.page.url.rpartition('/')[2]}&ic=1")
    user.click("Remove")
    user.click("Next: clean the data")
    monkeypatch.chdir(user.export(tmp_path / "page"))
    runpy.run_path("reproduce.py")
    user.unfold("The same analysis in Python")
    user.sees("exclude=[1]")

    for folder in ("command", "page", "page/reproduced"):
        (path,) = (tmp_path / folder).glob(cleaned)
        assert_same(values_of(READERS[path.suffix](path)), expected, 1e-6)


@pytest.mark.parametrize("ending", ["Done", "closing the tab"])
def test_a_review_returns_the_marks_made_in_the_browser(visit, browser, home, monkeypatch, ending):
    analysis, addresses = picard_lab.run_ica(make_raw(), exclude=[0]), Queue()
    monkeypatch.setattr(webbrowser, "open", addresses.put)
    children = {child.pid for child in psutil.Process().children()}
    with ThreadPoolExecutor() as pool:
        reviewing = pool.submit(analysis.review)
        try:
            url, _, page = addresses.get(timeout=120).rpartition("/")
            assert url.startswith("http://127.0.0.1:")
            user = visit(SimpleNamespace(url=url))
            user.open(f"{page}&ic=3")
            assert user.page.get_by_test_id("stAlertContentWarning").count() == 0
            user.click("Remove")
            user.page.get_by_placeholder("Your label").click()
            user.page.get_by_role("option", name="muscle artifact").click()
            user.settle()
            assert not reviewing.done()
            user.check()
            if ending == "Done":
                user.button("Done").click()
                user.sees("Your marks are back in Python")
            user.page.goto("about:blank")
            reviewed = reviewing.result(timeout=120)
            user.complaints.clear()  # of the server that has gone
        finally:
            for run in Store(home).runs():
                run.end_review()
    table = reviewed.components
    assert table.query("excluded").index.tolist() == [0, 3]
    assert table.loc[3, ["label", "labelled_by"]].tolist() == ["muscle artifact", "user"]
    assert_same(reviewed.cleaned().get_data(), analysis.remove([3]).cleaned().get_data())
    assert analysis.components["excluded"].sum() == 1
    assert {child.pid for child in psutil.Process().children()} <= children
