"""A damaged file is a DataError that names it. A fault in our own code is itself."""

import zipfile

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from data_loaders import DataError, load
from tests.support.eeg import make_raw
from tests.support.scans import save
from tests.support.tables import SIGNALS, text

FAULTS = [TypeError, AttributeError, NameError, IndexError, KeyError, ZeroDivisionError]
VALUES = np.random.default_rng(0).integers(100, 200, (20, 20, 6, 8))


def zipped(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("a.csv", text())


WRITERS = {
    "a.edf": lambda path: make_raw().export(path),
    "a.vhdr": lambda path: make_raw().export(path),
    "a.set": lambda path: make_raw().export(path),
    "a_raw.fif": lambda path: make_raw().save(path),
    "a.nii": lambda path: save(path, VALUES.astype("float32")),
    "a.csv": lambda path: path.write_text(text()),
    "a.xlsx": pd.DataFrame(SIGNALS.T).to_excel,
    "a.npy": lambda path: np.save(path, SIGNALS),
    "a.png": Image.fromarray(VALUES[:, :, 0, 0].astype("uint8")).save,
    "a.zip": zipped,
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("formats")
    for name, write in WRITERS.items():
        write(folder / name)
    return folder


def raising(error):
    def fail(*given, **named):
        raise error("its own words")

    return fail


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize(
    ("name", "ours"),
    [
        ("a.edf", "eeg.formats.edf._apply_units"),
        ("a.vhdr", "eeg.formats.brainvision._n_samples"),
        ("a.set", "eeg.formats.eeglab._in_own_units"),
        ("a_raw.fif", "eeg.recording.joins_of"),
        ("a.nii", "fmri.subjects._blanks"),
        ("a.csv", "tables.text.find_layout"),
        ("a.xlsx", "tables.workbooks._spelled"),
        ("a.npy", "tables.arrays._describe"),
        ("a.png", "images.reading.grey"),
        ("a.zip", "files.archives._check_size"),
    ],
)
def test_a_fault_in_our_reading_is_not_blamed_on_the_file(folder, name, ours, fault, monkeypatch):
    monkeypatch.setattr(f"data_loaders.{ours}", raising(fault))
    with pytest.raises(fault, match="its own words"):
        load(folder / name)


@pytest.mark.parametrize("fault", [*FAULTS, ValueError])
@pytest.mark.parametrize("name", ["a.edf", "a.nii", "a.csv", "a.png"])
def test_a_fault_in_preparing_is_not_blamed_on_the_file(folder, name, fault, monkeypatch):
    dataset = load(folder / name)
    monkeypatch.setattr(dataset, "_prepare", raising(fault))
    with pytest.raises(fault, match="its own words") as raised:
        dataset.prepare()
    assert raised.type is fault


@pytest.mark.parametrize("error", [*FAULTS, ValueError, RuntimeError, OSError])
@pytest.mark.parametrize(
    ("name", "theirs"),
    [
        ("a.edf", "mne.io.read_raw"),
        ("a.vhdr", "mne.io.read_raw_brainvision"),
        ("a.set", "mne.io.read_raw_eeglab"),
        ("a_raw.fif", "mne.io.read_raw_fif"),
        ("a.nii", "nibabel.Nifti1Image.from_file_map"),
        ("a.xlsx", "openpyxl.load_workbook"),
        ("a.npy", "numpy.lib.format.read_magic"),
        ("a.png", "PIL.Image.open"),
    ],
)
def test_whatever_a_library_raises_names_the_file(folder, name, theirs, error, monkeypatch):
    monkeypatch.setattr(theirs, raising(error))
    with pytest.raises(DataError, match=rf"^{name} .* it again") as refusal:
        load(folder / name)
    assert "its own words" not in str(refusal.value)


def test_a_garbled_channel_type_is_found_on_loading(tmp_path):
    raw = make_raw()
    raw.save(tmp_path / "a_raw.fif")
    content = bytearray((tmp_path / "a_raw.fif").read_bytes())
    content[content.index(raw.ch_names[0].encode() + bytes(8)) - 70] = 0x7F  # in its kind
    (tmp_path / "a_raw.fif").write_bytes(content)
    with pytest.raises(DataError, match=r"^a_raw\.fif cannot be read"):
        load(tmp_path / "a_raw.fif")
