"""Other makers' real files open with no options, and agree with their reference readers."""

import shutil
import zipfile

import mne
import numpy as np
import pandas as pd
import pytest
import pyxdf
import wfdb
from numpy.testing import assert_allclose, assert_array_equal

from data_loaders import DataError, load
from data_loaders.files.folders import catalogue
from tests.support.eeg import assert_same

CURRY = "test_bdf_stim_channel Curry 8.cdt"
# The file or folder that MNE is given, with its format and its length.
RECORDINGS = {
    "somMDYO-18av.ds": ("CTF", 626),
    "MQKIT_125_2sec.con": ("KIT", 2000),
    "test_egi_pns.mff": ("EGI MFF", 3488),
    "test_CA_208.cnt": ("ANT Neuro", 4025),
    "MB0400FU.EEG": ("Nihon Kohden", 5800),
    CURRY: ("Curry", 5000),
}
OTHERS = (
    *("test.xdf", "tiny_bids", "test01_00s.hea"),
    *("long_single_header_multi_ch.lvm", "peach_spectra_brix.csv"),
)


@pytest.fixture
def vendors(shared):
    return shared / "vendors"


def family(path):
    """A folder's files, or a file with its companions."""
    if path.is_dir():
        return sorted(each for each in path.rglob("*") if each.is_file())
    return sorted(path.parent.glob(f"{path.name.partition('.')[0]}.*"))


def assert_as_mne(dataset, raw):
    recording = dataset.recording
    assert (recording.names, recording.rate) == (raw.ch_names, raw.info["sfreq"])
    assert_same(recording.data, raw.get_data())
    assert list(recording.annotations.description) == list(raw.annotations.description)
    assert_allclose(recording.annotations.onset, raw.annotations.onset - raw.first_time, atol=1e-6)


def test_no_sample_is_left_untested(vendors):
    tested = {path for name in (*RECORDINGS, *OTHERS) for path in family(vendors / name)}
    assert tested == set(family(vendors))


@pytest.mark.parametrize("name", RECORDINGS)
def test_a_recording_is_what_mne_reads(vendors, capfd, name):
    dataset = load(vendors / name)
    problem = dataset.prepare()
    assert capfd.readouterr() == ("", "")
    label, n_samples = RECORDINGS[name]
    assert (dataset.name, dataset.recording.n_samples) == (name, n_samples)
    assert label in dataset.kind_evidence
    read = mne.io.read_raw_ant if name.endswith(".cnt") else mne.io.read_raw
    raw = read(vendors / name, preload=True, verbose="error")
    assert_as_mne(dataset, raw)
    assert dataset.recording.info["bads"] == raw.info["bads"]
    assert set(raw.get_channel_types(problem.signal_names)) <= {"eeg", "mag", "grad"}


@pytest.mark.parametrize("name", [*RECORDINGS, "tiny_bids", "test01_00s.hea"])
def test_a_zip_an_upload_and_the_data_folder_give_the_same(vendors, tmp_path, name):
    files, expected = family(vendors / name), load(vendors / name).prepare()
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for path in files:
            archive.write(path, path.relative_to(vendors))
    listed = next(own for key, own in catalogue(vendors).items() if key.startswith(name))
    for paths in ([tmp_path / "a.zip"], files[::-1], listed):
        problem = load(*paths).prepare()
        assert problem.signal_names == expected.signal_names
        assert_array_equal(problem.matrix, expected.matrix)


@pytest.mark.parametrize("name", ["somMDYO-18av.ds", "test_egi_pns.mff"])
def test_a_folders_files_open_without_the_folder(vendors, tmp_path, name):
    for path in family(vendors / name):
        shutil.copy(path, tmp_path)
    dataset = load(*tmp_path.iterdir())
    assert_array_equal(dataset.recording.data, load(vendors / name).recording.data)


def test_ctfs_head_localisation_is_no_run(vendors, tmp_path):
    shutil.copytree(vendors / "somMDYO-18av.ds", tmp_path / "a.ds", copy_function=shutil.copyfile)
    (tmp_path / "a.ds").chmod(0o700)
    shutil.copytree(vendors / "somMDYO-18av.ds", tmp_path / "a.ds" / "hz.ds")
    dataset = load(tmp_path / "a.ds")
    assert (dataset.name, dataset.recording.n_samples) == ("a.ds", 626)


@pytest.mark.parametrize(
    ("part", "whole"),
    [
        ("MB0400FU.PNT", "MB0400FU.EEG"),
        (f"{CURRY}.dpa", CURRY),
        ("somMDYO-18av.ds/somMDYO-18av.meg4", "somMDYO-18av.ds"),
        ("test01_00s.dat", "test01_00s.hea"),
    ],
)
def test_a_companion_stands_for_its_recording(vendors, part, whole):
    assert set(load(vendors / part).files) == set(load(vendors / whole).files)


@pytest.mark.parametrize("name", RECORDINGS)
def test_a_recording_that_is_cut_off_is_refused_in_our_words(vendors, tmp_path, capfd, name):
    files = family(vendors / name)
    for path in files:
        (tmp_path / path.relative_to(vendors)).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, tmp_path / path.relative_to(vendors))
    samples = [path for path in files if path.suffix not in (".res4", ".LOG")]
    largest = max(samples, key=lambda path: path.stat().st_size)
    content = largest.read_bytes()
    (tmp_path / largest.relative_to(vendors)).write_bytes(content[: len(content) * 2 // 3 + 1])
    with pytest.raises(DataError, match=r"cut off.*[Cc]opy"):
        load(tmp_path / name)
    assert capfd.readouterr() == ("", "")


def test_xdf_is_what_pyxdf_reads(vendors):
    dataset = load(vendors / "test.xdf")
    streams = pyxdf.load_xdf(vendors / "test.xdf")[0]
    (eeg,) = (each for each in streams if each["info"]["type"] == ["EEG"])
    assert (dataset.recording.data.shape, dataset.recording.rate) == ((8, 9520), 1000)
    assert_same(dataset.recording.data * 1e6, eeg["time_series"].T.astype(float))
    assert len(dataset.prepare().matrix) == 8


def test_bids_is_what_mne_reads(vendors):
    (header,) = (vendors / "tiny_bids").rglob("*.vhdr")
    dataset, raw = load(vendors / "tiny_bids"), mne.io.read_raw(header, verbose="error")
    assert dataset.recording.names == raw.ch_names
    assert_same(dataset.recording.data, raw.get_data())
    assert len(dataset.prepare().matrix) >= 63


def test_wfdb_is_what_wfdb_reads(vendors):
    problem = load(vendors / "test01_00s.hea").prepare()
    record = wfdb.rdrecord(vendors / "test01_00s")
    assert (list(problem.signal_names), problem.sample_rate) == (record.sig_name, 500)
    assert_array_equal(problem.matrix, record.p_signal.T)


def test_labview_holds_its_three_channels(vendors):
    path = vendors / "long_single_header_multi_ch.lvm"
    problem = load(path).prepare()
    rows = [line.split("\t") for line in path.read_text("latin-1").splitlines() if line.strip()]
    rows = [row for row in rows if not row[0] and row[1][-1:].isdigit()]
    values = [[float(cell.replace(",", ".")) for cell in row[1:4]] for row in rows]
    assert list(problem.signal_names) == ["F", "m_1", "m_2"]
    assert problem.matrix.shape == (3, 16384)
    assert_array_equal(problem.matrix, np.transpose(values))
    assert 1 / problem.sample_rate == pytest.approx(0.000977, rel=1e-3)


def test_the_spectra_are_what_pandas_reads(vendors):
    table = pd.read_csv(vendors / "peach_spectra_brix.csv")
    assert_allclose(load(vendors / "peach_spectra_brix.csv").prepare().matrix, table.iloc[:, 1:])
