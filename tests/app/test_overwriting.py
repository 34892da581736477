"""`fit`, `tune` and the page's ZIP lose no file, and leave nothing stale or cut off."""

import errno
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest

from picard_lab.cli import main
from picard_lab.store.output_folder import BOOKKEEPING
from picard_lab.ui.hosting import parcels
from tests.support.failing_disk import failing
from tests.support.small_inputs import (
    contents_of,
    write_scan,
    write_small_input,
    write_sound,
    write_table,
)

SWEEP = ["--starts", "1", "--grid", "m=3,7", "h2_every=1,2"]
FEW = ["--n-components", "3"]


@pytest.fixture
def here(tmp_path, monkeypatch):
    (folder := tmp_path / "work").mkdir()
    monkeypatch.chdir(folder)
    return folder


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("sources/take.wav", write_sound),
        ("sources/ic-0.wav", write_sound),
        ("cleaned/bold.nii.gz", write_scan),
        ("melodic.ica/filtered_func_data.nii.gz", write_scan),
        ("cleaned.csv", write_table),
    ],
)
def test_a_fit_into_its_inputs_place_is_refused(here, capsys, name, write):
    write(here / name).with_name("notes.md").write_text("mine")
    before = contents_of(here)
    assert main(["fit", name, *FEW, "--exclude", "1", "--out", ".", "--overwrite"]) == 1
    assert "an input" in capsys.readouterr().err
    assert contents_of(here) == before


def test_a_fit_beside_its_input_can_be_repeated_and_spares_the_users_files(here):
    write_sound(here / "take.wav")
    write_sound(here / "sources" / "mine.wav", 1)
    before, words = contents_of(here), ["fit", "take.wav", "--out", ".", "--overwrite"]
    assert main([*words, "--exports", "sources"]) == 0
    assert main([*words, "--exports", "sources", "--n-components", "2"]) == 0
    assert contents_of(here).items() >= before.items()
    assert sorted(os.listdir("sources")) == ["ic-0.wav", "ic-1.wav", "mine.wav"]


def test_exports_of_one_result_can_be_gathered_by_two_commands(here):
    words = ["fit", str(write_table(here / "a.csv")), "--out", "out", "--overwrite", "--exports"]
    assert main([*words, "cleaned.csv"]) == main([*words, "result.npz"]) == 0
    assert set(contents_of(here / "out")) == {"cleaned.csv", "result.npz"}
    assert main([*words, "result.npz", "--seed", "4"]) == 0
    assert set(contents_of(here / "out")) == {"result.npz"}


@pytest.mark.parametrize("has_manifest", [True, False])
def test_another_subjects_series_do_not_look_current(here, has_manifest):
    words = [*FEW, "--out", "out", "--overwrite", "--exports", "cleaned", "maps.nii.gz"]
    assert main(["fit", str(write_scan(here / "ann.nii")), "--exclude", "1", *words]) == 0
    if not has_manifest:
        shutil.rmtree(here / "out" / BOOKKEEPING)
    assert main(["fit", str(write_scan(here / "bo.nii", 1)), *words]) == 0
    found = contents_of(here / "out")
    stale = {line.split()[0] for line in found.pop("not-current.txt", b"").decode().splitlines()}
    assert set(found) - stale == {"maps.nii.gz", "cleaned/bo.nii.gz", "cleaned/subject-01.nii.gz"}
    assert len(stale) == (0 if has_manifest else 3)
    assert found["cleaned/bo.nii.gz"] == found["cleaned/subject-01.nii.gz"]


def test_an_export_that_fails_leaves_no_earlier_file_of_its_name(here, monkeypatch):
    def refuse(*arguments):
        raise MemoryError

    words = ["fit", str(write_small_input("eeg", here)), "--out", "out", "--overwrite"]
    words += ["--exports", "cleaned.edf", "result.npz"]
    assert main(words) == 0
    monkeypatch.setattr("edfio.Edf.write", refuse)
    assert main([*words, "--exclude", "0"]) == 1
    assert set(contents_of(here / "out")) == {"result.npz", "not-written.txt"}


@contextmanager
def files_limited_to(size):
    """A real short write, as on a full disk. Windows has no such limit, so an error stands in."""
    if sys.platform == "win32":
        with failing("full", 0, Path.cwd()):
            yield "is full"
        return
    import resource

    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield os.strerror(errno.EFBIG)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        ("eeg", "cleaned.edf"),
        ("eeg", "components.set"),
        ("eeg", "cleaned-raw.fif"),
        ("images", "atoms.npy"),
        ("audio", "cleaned.wav"),
        ("fmri", "maps.nii.gz"),
        ("table", "result.npz"),
    ],
)
def test_a_short_write_gives_its_true_reason_and_keeps_the_old_file(here, capsys, kind, name):
    words = ["fit", str(write_small_input(kind, here)), *FEW, "--out", "out", "--overwrite"]
    assert main([*words, "--exports", name]) == 0
    before = contents_of(here / "out")
    for size in (len(before[name]) // 2, len(before[name]) - 20):
        with files_limited_to(size) as reason:
            status = main([*words, "--exports", name])
        assert status == 1
        assert reason in capsys.readouterr().err
        assert contents_of(here / "out") == before


def test_a_short_write_of_a_matrix_is_noticed(here, capsys, home):
    write_table(here / "a.csv")
    with files_limited_to(3 * 300 * 8) as reason:
        status = main(["tune", "a.csv", *SWEEP, "--out", "out"])
    assert status == 1
    assert reason in capsys.readouterr().err
    assert sys.platform == "win32" or not list(home.glob("matrices/*"))


def test_a_killed_fit_blocks_no_retry(here):
    words = ["fit", str(write_table(here / "a.csv")), "--out", "out", "--exports", "*.csv"]
    with failing("kill", 8, here) as fault:
        main(words)
    assert fault.has_struck
    assert contents_of(here / "out") == {}
    assert main(words) == 0
    assert [path.name for path in here.glob("out/.*/**/*.csv")] == []


def test_a_sweep_over_its_input_is_refused_before_any_fit(here, home, capsys):
    write_table(here / "sweep.tsv")
    before = contents_of(here)
    assert main(["tune", "sweep.tsv", *SWEEP, "--out", ".", "--overwrite"]) == 1
    assert "sweep.tsv is an input" in capsys.readouterr().err
    assert contents_of(here) == before
    assert not home.exists()


def test_a_sweep_whose_figure_is_cut_leaves_the_earlier_one_whole(here, capsys, monkeypatch):
    def cut(figure, path, **options):
        path.write_bytes(b"\x89PNG")
        raise OSError(errno.ENOSPC, "No space left on device")

    words = ["tune", "a.csv", *SWEEP, "--out", "out", "--overwrite"]
    write_table(here / "a.csv")
    assert main(words) == 0
    before = contents_of(here / "out")
    assert set(before) == {"sweep.tsv", "sweep.json", "sweep.png", "sweep.svg"}
    write_table(here / "a.csv", 1)
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", cut)
    assert main(words) == 1
    assert "is full" in capsys.readouterr().err
    assert contents_of(here / "out") == before


def test_a_killed_servers_zip_is_cleared_by_the_next(tmp_path, monkeypatch):
    monkeypatch.setattr(parcels, "temporary_folder", lambda: str(tmp_path))
    with subprocess.Popen([sys.executable, "-c", ""]) as server:
        (left := tmp_path / f"picard-lab-parcel-{server.pid}-abc").mkdir()
    first, second = parcels.Parcel("a.zip"), parcels.Parcel("b.zip")
    assert not left.exists()
    assert set(tmp_path.iterdir()) == {first.path.parent, second.path.parent}


def zip_page():
    import errno

    import streamlit as st

    from picard_lab.store.files import StoreError
    from picard_lab.ui.shared.saving import saved_zip

    def write(path):
        path.write_text(st.session_state.text)
        if st.session_state.text == "cut":
            raise OSError(errno.ENOSPC, "No space left on device")

    try:
        saved_zip("a.zip", "key", write)
    except StoreError as error:
        st.error(str(error))


def test_the_pages_last_zip_stays_until_the_next_is_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(parcels, "temporary_folder", lambda: str(tmp_path))
    monkeypatch.setattr("picard_lab.ui.shared.saving.browser_component", lambda name: dict)
    page = AppTest.from_function(zip_page, default_timeout=60)
    for text, kept in [("first", "first"), ("cut", "first"), ("second", "second")]:
        page.session_state.text = text
        page.run()
        assert ["is full" in each.value for each in page.error] == [True] * (text == "cut")
        assert [path.read_text() for path in tmp_path.glob("*/a.zip")] == [kept]
