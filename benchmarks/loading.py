"""Loading and preparing ten times the data should take at most 12 times the time and memory."""

import tempfile
from pathlib import Path

import mne
import numpy as np
import soundfile
from PIL import Image

import data_loaders
from benchmarks.measuring import header, peak_bytes, row, timed
from tests.support.scans import phantom, save

LIMIT = 12


def _signals(n_signals, n_samples):
    return np.random.default_rng(0).laplace(size=(n_signals, n_samples))


def eeg(folder, scale):
    names = mne.channels.make_standard_montage("biosemi32").ch_names
    info = mne.create_info(names, 250.0, "eeg")
    raw = mne.io.RawArray(1e-5 * _signals(32, 60_000 * scale), info, verbose="error")
    raw.export(folder / "a.edf", verbose="error")


def longer_fmri(folder, scale):
    save(folder / "a.nii.gz", phantom((40, 48, 24), 60 * scale)[0].astype(np.int16))


def fmri_group(folder, scale):
    for seed in range(2 * scale):
        save(folder / f"{seed}.nii.gz", phantom((40, 48, 24), 60, seed)[0].astype(np.int16))


def images(folder, scale):
    for seed in range(3 * scale):
        pixels = np.random.default_rng(seed).integers(256, size=(800, 1200, 3), dtype=np.uint8)
        Image.fromarray(pixels).save(folder / f"{seed}.jpg")


def table(folder, scale):
    rows = _signals(16, 30_000 * scale).T
    np.savetxt(
        folder / "a.csv", rows, "%.6f", ",", header=",".join("abcdefghijklmnop"), comments=""
    )


def audio(folder, scale):
    soundfile.write(folder / "a.wav", _signals(4, 200_000 * scale).T / 20, 16_000)


CASES = {
    "EEG, 32 channels x 4 min, EDF": eeg,
    "fMRI, 60 volumes, NIfTI": longer_fmri,
    "fMRI, 2 subjects, NIfTI": fmri_group,
    "Images, 3 of 1 megapixel, JPEG": images,
    "Table, 16 columns x 30,000 rows, CSV": table,
    "Audio, 4 channels x 12.5 s, WAV": audio,
}


def _cost(write, scale):
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder), scale)

        def action():
            data_loaders.load(folder).prepare()

        # The shortest of several leaves out the imports of the first.
        return timed(action, repeats=3)[0], peak_bytes(action)


def main():
    header(
        "Data", "Time (s)", "10 x (s)", "Ratio", "Memory (MB)", "10 x (MB)", "Ratio", "Within 12"
    )
    for name, write in CASES.items():
        (seconds, size), (more_seconds, more_size) = _cost(write, 1), _cost(write, 10)
        slower, larger = more_seconds / seconds, more_size / size
        row(
            name,
            *(f"{seconds:.2f}", f"{more_seconds:.2f}", f"{slower:.1f}"),
            *(f"{size / 1e6:.0f}", f"{more_size / 1e6:.0f}", f"{larger:.1f}"),
            "yes" if max(slower, larger) <= LIMIT else "no",
        )
