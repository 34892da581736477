import sys
import zipfile

import mne
import numpy as np
from playwright.sync_api import expect

from picard_lab.model.spec import DataRef, FitSpec
from picard_lab.store.store import Store
from tests.support.browser import Server, wait_until
from tests.support.runs import computed

# The server, where an export notes its name and waits for a go. Else it may end before a click.
HELD = """
import sys, time
from pathlib import Path
from picard_lab.analysis import exporting
from picard_lab.cli import main

gate, write = Path(sys.argv[1]), exporting._write

def held(analysis, export, folder):
    (gate / f"began-{export.name}").touch()
    while not (gate / "go").exists():
        time.sleep(0.02)
    return write(analysis, export, folder)

exporting._write = held
main(["--no-browser", "--host=127.0.0.1", *sys.argv[2:]])
"""


def test_the_page_says_what_an_export_lost(server, user, tmp_path):
    values = 1e-5 * np.random.default_rng(0).laplace(size=(3, 2000))
    values[0, 1000] = -1.5  # EDF's 16 bits cannot span this and keep the rest
    raw = mne.io.RawArray(values, mne.create_info(["Fz", "Cz", "Pz"], 100, "eeg"))
    raw.save(path := tmp_path / "pop_raw.fif")
    store = Store(server.home)
    with path.open("rb") as stream:
        run = computed(store, data=store.add_upload([(path.name, stream)]), max_iter=5)
    user.open(f"Components?run={run.id}&view=Export")
    with zipfile.ZipFile(user.download("Download as ZIP")) as archive:
        losses = archive.read("not-kept.txt").decode().splitlines()
    assert any(line.startswith("cleaned.edf") and "Fz" in line for line in losses)
    shown = user.page.get_by_test_id("stAlert").get_by_role("listitem")
    expect(shown).to_have_text(losses)

    user.settle()
    again = server.url + user.page.get_by_role("link", name="save it now").get_attribute("href")
    assert user.page.request.get(again).body()[:2] == b"PK"
    assert user.page.request.get(again + "x").status == 404
    user.flip("cleaned.edf")  # the report was of another choice of files
    expect(shown).to_have_count(0)
    with zipfile.ZipFile(user.download("Download as ZIP")) as archive:
        assert "cleaned.edf" not in archive.namelist()
    assert user.page.request.get(again).status == 404  # one ZIP for a tab lies on the disk


def test_cancel_ends_an_export_before_its_next_file_and_leaves_nothing(home, visit, tmp_path):
    run = computed(Store(home), max_iter=5)
    (scratch := tmp_path / "scratch").mkdir()
    command = [sys.executable, "-c", HELD, tmp_path, "--port={port}"]
    with Server(home, command=command, env={"TMPDIR": str(scratch)}) as server:
        user = visit(server)
        user.open(f"Components?run={run.id}&view=Export")
        user.button("Download as ZIP").click()
        first = wait_until(lambda: list(tmp_path.glob("began-*")))
        (parcel,) = scratch.glob("picard-lab-parcel-*")
        user.click("Cancel")
        expect(user.button("Cancel")).to_have_count(0)
        (tmp_path / "go").touch()
        wait_until(lambda: not parcel.exists())
        assert list(tmp_path.glob("began-*")) == first
        expect(user.page.get_by_text("The ZIP is ready")).to_have_count(0)
        assert not any("/parcels/" in url for url in user.requests)

        assert zipfile.is_zipfile(user.download("Download as ZIP"))
        assert len(list(tmp_path.glob("began-*"))) > 1
        user.settle()
        user.page.goto("about:blank")
        assert "Traceback" not in server.output()


def test_replay_shows_the_densities_forming(server, user):
    data, fits = DataRef("builtin", "simulated-head"), [FitSpec("picard-adaptive")]
    run = computed(Store(server.home), fits=fits, data=data, tol=1e-2, n_components=6)
    user.open(f"Components?run={run.id}&view=Replay")
    model = "plot.data[1].name"
    assert user.plotted("replay-densities", model) == "Fixed density"
    user.await_frames()
    user.slide("Iteration", "End")
    wait_until(lambda: user.plotted("replay-densities", model) == "Learned density")
