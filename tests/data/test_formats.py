"""The table of formats, and the formats in it for which there is no real sample."""

import shutil
import sys
from functools import partial

import mne
import numpy as np
import pytest
import soundfile
from mne.io._read_raw import _get_supported
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from data_loaders import DataError, load
from data_loaders.files import formats
from data_loaders.files.folders import catalogue
from tests.support import makers
from tests.support.eeg import NAMES, RATE, assert_same, make_raw, saved, signals, told
from tests.support.recordings import ROOT

# Each writer, with the format's name and MNE's reader.
MAKERS = {
    "persyst": ("Persyst", mne.io.read_raw_persyst),
    "nicolet": ("Nicolet", partial(mne.io.read_raw_nicolet, ch_type="eeg")),
    "eximia": ("eXimia", mne.io.read_raw_eximia),
    "egi": ("EGI simple binary", mne.io.read_raw_egi),
    "bci2000": ("BCI2000", partial(mne.io.read_raw_bci2k, preload=True)),
    "nedf": ("NEDF", mne.io.read_raw_nedf),
    "nsx": ("Blackrock NSx", mne.io.read_raw_nsx),
    "fil": ("FIL OPM", mne.io.read_raw_fil),
    "artemis": ("Artemis 123", partial(mne.io.read_raw_artemis123, add_head_trans=False)),
    "fieldtrip": ("FieldTrip", partial(mne.io.read_raw_fieldtrip, info=None)),
    "neuralynx": ("Neuralynx", mne.io.read_raw_neuralynx),
    "mef": ("MEF 3", mne.io.read_raw_mef),
}


def written(maker, tmp_path):
    (tmp_path / "study").mkdir()
    return getattr(makers, maker)(tmp_path / "study")


def test_every_ending_of_mnes_is_read_or_named():
    known = {end for each in formats.FORMATS for end in (*each.endings, *each.companions)}
    assert set(_get_supported()) <= known | {each.folder for each in formats.FORMATS}


def test_the_manual_names_every_format():
    manual = (ROOT / "docs" / "formats.md").read_text("utf-8")
    assert [each.name for each in formats.FORMATS if each.name not in manual] == []


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("maker", MAKERS)
def test_a_makers_file_is_what_mne_reads_however_it_comes(tmp_path, capfd, maker):
    path, (name, read) = written(maker, tmp_path), MAKERS[maker]
    raw = read(path)
    expected = raw.get_data()
    capfd.readouterr()
    archive = shutil.make_archive(tmp_path / "a", "zip", tmp_path / "study")
    listed = next(iter(catalogue(tmp_path / "study").values()))
    for paths in ([path], [tmp_path / "study"], [archive], listed):
        dataset = load(*paths)
        assert name in dataset.kind_evidence
        assert (dataset.recording.names, dataset.recording.rate) == (
            raw.ch_names,
            raw.info["sfreq"],
        )
        assert_same(dataset.recording.data, expected)
        assert list(dataset.recording.annotations.description) == list(raw.annotations.description)
    assert len(dataset.prepare().matrix) == (60 if maker == "eximia" else 8)
    assert "cut off" not in told(dataset)
    assert "Not " not in told(dataset)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("maker", [name for name in MAKERS if name != "mef"])
def test_a_makers_file_that_is_cut_off_says_so(tmp_path, maker):
    path = written(maker, tmp_path)
    samples = max((tmp_path / "study").iterdir(), key=lambda each: each.stat().st_size)
    samples.write_bytes(samples.read_bytes()[:-1001])
    if maker in ("bci2000", "fil"):
        assert "may be cut off" in told(load(path))
        return
    with pytest.raises(DataError, match=r"cut off|Export it again"):
        load(path)


def test_curry_7_is_curry_8_under_other_names(shared, tmp_path):
    path = shared / "vendors" / "test_bdf_stim_channel Curry 8.cdt"
    for old, new in (("", "dat"), (".dpa", "dap"), (".dpa", "rs3"), (".cef", "cef")):
        shutil.copyfile(f"{path}{old}", tmp_path / f"a.{new}")
    for given in (tmp_path / "a.dat", tmp_path / "a.dap", tmp_path):
        assert_array_equal(load(given).recording.data, load(path).recording.data)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.trc", b"* MICROMED", "Micromed format, which is not read. Export it as EDF"),
        ("a.dcm", bytes(128) + b"DICM", "DICOM format.*dcm2niix"),
        ("a.m4a", b"\0\0\0 ftypM4A", "Convert it to WAV"),
        ("a.eeg", b"Version 3.0\0", "Neuroscan epochs.*continuous"),
        ("a.eeg", b"\1\2" * 99, r"needs a\.vhdr"),
        ("a.hdr", b"[GeneralInfo]\n", "NIRx fNIRS.*CSV"),
        ("c,rfDC", b"\1\2" * 99, "c,rfDC needs config"),
        ("a.raw", b"\0\0\0\5" + bytes(40), "segmented EGI"),
        ("a.dat", b"\1\2" * 99, r"a\.vhdr for BrainVision.*a\.lay for Persyst.*a\.hea for WFDB"),
    ],
)
def test_what_is_not_read_is_named_with_the_remedy(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(DataError, match=message):
        load(tmp_path / name)


def test_a_reader_that_is_not_installed_is_named(tmp_path, monkeypatch):
    path = written("mef", tmp_path)
    monkeypatch.setitem(sys.modules, "pymef", None)
    with pytest.raises(DataError, match=r"MEF 3 format.*not installed.*pip install pymef"):
        load(path)


@pytest.fixture
def streams(tmp_path):
    stamps = 100 + np.arange(12 * RATE) / RATE
    return makers.xdf(
        tmp_path / "a.xdf",
        ("Gaze", "Gaze", RATE, stamps, 1e5 * signals(2, n_channels=9).T),
        ("Left", "EEG", RATE, stamps, 1e6 * signals(0).T),
        ("Right", "EEG", RATE, stamps, 1e6 * signals(1, n_channels=4).T),
        ("Cues", "Markers", 0, [99.0, 102.0, 107.5], ["early", "go", "stop"]),
    )


def test_xdf_gives_its_largest_eeg_with_the_markers_and_asks(streams):
    dataset = load(streams)
    assert_same(dataset.recording.data, signals(0))
    assert list(dataset.recording.annotations.description) == ["go", "stop"]
    assert_allclose(dataset.recording.annotations.onset, [2, 7.5], atol=1e-5)
    assert [each.name for each in dataset.file_roles if each.in_doubt] == ["a.xdf, stream Left"]
    assert "Left out 1 marker" in told(dataset.prepare())


@pytest.mark.parametrize("packed", [False, True])
def test_another_stream_is_chosen_by_its_role_and_stays_chosen(streams, tmp_path, packed):
    path = shutil.make_archive(streams, "zip", tmp_path, "a.xdf") if packed else streams
    problem = load(path).prepare(roles={"a.xdf, stream Right": "series"})
    assert len(problem.matrix) == 4
    assert_array_equal(load(path).prepare(**problem.resolved).matrix, problem.matrix)
    gaze = load(path, kind="table").prepare(roles={"a.xdf, stream Gaze": "series"})
    assert_array_equal(gaze.matrix, 1e5 * signals(2, n_channels=9))


def test_a_break_in_a_stream_is_marked_and_moves_no_marker(tmp_path):
    stamps = np.arange(12 * RATE) / RATE
    stamps[6 * RATE :] += 30
    eeg, cues = ("A", "EEG", RATE, stamps, 1e6 * signals().T), ("B", "Markers", 0, [38], ["go"])
    recording = load(makers.xdf(tmp_path / "a.xdf", eeg, cues)).recording
    assert recording.joins == (6 * RATE,)
    assert recording.annotations[-1]["onset"] == pytest.approx(8)


SOUND = 0.5 * np.sin(2 * np.pi * np.arange(16000)[:, None] / 16000 * [440, 700])


@pytest.mark.parametrize("ending", ["mp3", "ogg", "aiff", "au", "caf", "w64"])
def test_a_sound_is_what_soundfile_decodes_unless_it_is_cut_off(tmp_path, ending):
    path = tmp_path / f"a.{ending}"
    soundfile.write(path, np.tile(SOUND, (4, 1)), 16000)
    problem = load(path).prepare()
    assert_allclose(problem.matrix, soundfile.read(path)[0].T, atol=1e-6)
    assert ("Lossy" in told(problem)) == (ending in ("mp3", "ogg"))
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4])
    with pytest.raises(DataError, match=r"cut off|not a whole"):
        load(path)


@pytest.mark.parametrize("ending", ["webp", "bmp", "gif", "jp2", "pgm"])
def test_a_picture_keeps_its_grey_levels(tmp_path, ending):
    levels = np.random.default_rng(0).integers(256, size=(40, 50), dtype=np.uint8)
    Image.fromarray(levels).save(tmp_path / f"a.{ending}", lossless=True)
    assert_array_equal(load(tmp_path / f"a.{ending}").images[0], levels)


def test_a_recording_can_be_a_table(tmp_path):
    raw = make_raw(types=["eeg"] * 7 + ["stim"])
    raw.info["bads"] = ["C3"]
    path = saved(raw, tmp_path / "a_raw.fif")
    assert load(path).other_kinds == ("table",)
    dataset = load(path, kind="table")
    problem, kept = dataset.prepare(), [name for name in NAMES[:7] if name != "C3"]
    assert (problem.kind, list(problem.signal_names), problem.sample_rate) == ("table", kept, RATE)
    assert_array_equal(problem.matrix, raw.get_data(kept))
    assert dataset.other_kinds == ("eeg",)
    assert len(dataset.prepare(roles={"C3": "signal"}).matrix) == 7


def test_a_sound_can_be_a_table_and_a_table_eeg_but_no_picture(tmp_path):
    soundfile.write(tmp_path / "a.wav", SOUND, 16000, "DOUBLE")
    problem = load(tmp_path / "a.wav", kind="table").prepare()
    assert (problem.kind, problem.sample_rate) == ("table", 16000)
    assert_array_equal(problem.matrix, SOUND.T)
    rows = np.column_stack([np.arange(12 * RATE) / RATE, 1e6 * signals().T])
    np.savetxt(tmp_path / "a.csv", rows, delimiter=",", header="time,a,b,c,d,e,f,g,h", comments="")
    assert load(tmp_path / "a.csv", kind="eeg").prepare().kind == "eeg"
    with pytest.raises(DataError, match=r"a\.csv cannot be opened as.*table, eeg"):
        load(tmp_path / "a.csv", kind="images")
