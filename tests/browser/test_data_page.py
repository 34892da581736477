import shutil
import sys

import numpy as np
import pytest
from playwright.sync_api import expect

from picard_lab.store.store import Store
from tests.support.browser import Server
from tests.support.links import make_link
from tests.support.mirror import Mirror
from tests.support.runs import computed
from tests.support.scans import phantom, save, save_series

# The server, with every download pointed at the test's own mirror.
MIRRORED = """
import sys
from dataclasses import replace
from data_loaders.files.downloads import DOWNLOADS
from picard_lab.cli import main

for name, entry in DOWNLOADS.items():
    DOWNLOADS[name] = replace(entry, url=sys.argv[1])
main(sys.argv[2:])
"""


def tab(user, name):
    user.page.get_by_role("tab", name=name).click()


@pytest.fixture
def mirror(shared, tmp_path):
    with Mirror(shared, tmp_path) as running:
        yield running


@pytest.fixture
def server_with_folder(browser, home, shared, mirror, tmp_path):
    folder = tmp_path / "data"
    save_series(folder / "scan", phantom(n_volumes=6)[0])
    for name in ("test_raw_h5.set", "test_raw.fdt"):
        shutil.copy(shared / "formats" / name, folder)
    make_link(folder / "outside.edf", shared / "eeg" / "S001R03.edf")
    command = [sys.executable, "-c", MIRRORED, mirror.address_of("eeglab"), "--no-browser"]
    arguments = ("--port={port}", "--data", folder)
    with Server(home, *arguments, command=command, env={"no_proxy": "127.0.0.1"}) as running:
        yield running


def test_errors_keep_the_dataset_and_options_settle_them(user, tmp_path):
    user.open("Data")
    tab(user, "Built-in")
    user.fill("Seed", 3)
    user.click("Experiment B (simulated)")
    user.sees("Experiment B (simulated), seed 3")

    tab(user, "Upload")
    volumes = phantom()[0]
    cut = tmp_path / "`b` _x_ [a](b) &amp;.nii"  # markup, and a name that every system allows
    cut.write_bytes(save(tmp_path / "a.nii", volumes).read_bytes()[:9000])
    user.upload(cut)
    user.sees(f"{cut.name} is cut off")
    user.sees("15 signals x 10,000 samples")
    user.click("Clear")

    speck = np.zeros(volumes.shape[:3], "u1")
    speck[9, 10, 3] = 1
    user.upload(save(tmp_path / "mask.nii", speck), save(tmp_path / "scan.nii", volumes))
    user.sees("The mask leaves 1 usable voxel of scan.nii")
    user.sees("15 signals x 10,000 samples")
    user.select("Mask", "brain")
    user.fill("Components", 5)
    user.click("Apply")
    user.sees("5 signals x 1,568 voxels")
    assert user.plotted("eigenvalues", "plot._fullData.map(part => part.x.length)") == [5, 33]
    expect(user.page.get_by_test_id("stAlert")).to_have_count(0)

    user.fill("Smoothing (mm)", 99)
    user.click("Apply")
    user.sees("Use a number from 0 to 30")
    user.click("Keep it")
    user.fill("Components", "")
    user.click("Apply")
    user.sees("40 signals x 1,568 voxels, from 40 volumes, rank 38")
    user.open("Data")
    user.sees("40 signals x 1,568 voxels")
    expect(user.page.get_by_label("Components", exact=True)).to_have_value("")


def test_a_dataset_and_its_preparation_outlive_back_and_a_change_of_dataset(server, user, tmp_path):
    user.open(f"Components?run={computed(Store(server.home)).id}&view=Export")
    user.flip("trace.csv")
    user.go("Data")
    user.upload(save(tmp_path / "scan.nii", phantom()[0]))
    user.fill("Components", 5)
    user.sees("Press Apply")
    expect(user.button("Next: compare solvers")).to_be_disabled()
    user.click("Apply")
    user.sees("5 signals")
    user.page.go_back()
    user.sees("Dataset: Experiment B")
    expect(user.page.get_by_role("checkbox", name="trace")).not_to_be_checked()
    user.page.go_forward()
    user.sees("5 signals")

    tab(user, "Recent")
    user.click("Experiment B (simulated)")
    user.sees("15 signals")
    user.sees("n_components=5")
    user.click("scan.nii")
    user.sees("Dataset: scan.nii")
    user.go("Components")
    user.click("Run Picard")
    expect(user.page.locator(".picard-gallery button")).to_have_count(5)  # and not Export again


def test_the_folder_and_the_downloads(server_with_folder, visit, mirror, tmp_path):
    user = visit(server_with_folder)
    user.open("Data")
    tab(user, "Folder")
    entries = user.page.get_by_test_id("stMultiSelect").filter(has_text="Recordings in")
    entries.locator("input").click()
    expect(user.page.get_by_role("option", name="scan/ (all 6)")).to_be_visible()
    expect(user.page.get_by_role("option", name="outside")).to_have_count(0)
    user.page.get_by_role("option", name="test_raw_h5.set").click()
    user.page.keyboard.press("Escape")
    user.settle()
    user.click("Open these")
    user.sees("Dataset: test_raw_h5.set")

    (tmp_path / "data" / "test_raw.fdt").unlink()  # only the header names this companion
    user.open("Data")
    user.sees("test_raw.fdt has moved or was deleted")

    tab(user, "Download")
    mirror.faults = {".fdt": "altered"}
    user.click("EEGLAB tutorial (about 4 MB)")
    user.sees("a file is missing, cut off or altered")
    mirror.faults = {".fdt": "held"}
    user.button("EEGLAB tutorial (about 4 MB)").click()
    user.sees("Downloading EEGLAB tutorial")
    mirror.release.set()
    user.sees("32 signals x 30,504 samples")
    user.sees("EEGLAB tutorial (on this machine)")
    assert "Traceback" not in server_with_folder.output()
