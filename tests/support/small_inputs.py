"""The least data of each kind that give every export."""

import os
from pathlib import Path

import numpy as np
from PIL import Image
from scipy.io import wavfile

from tests.support.eeg import make_raw, saved
from tests.support.mixtures import laplace_mixture
from tests.support.scans import phantom, save


def write_table(path, seed=0):
    path.parent.mkdir(parents=True, exist_ok=True)
    values = laplace_mixture(3, 300, seed)[0].T
    separator = "\t" if path.suffix == ".tsv" else ","
    np.savetxt(path, values, "%.6f", separator, header=separator.join("abc"), comments="")
    return path


def write_sound(path, seed=0, n_channels=3):
    path.parent.mkdir(parents=True, exist_ok=True)
    values = laplace_mixture(3, 4000, seed)[0][:n_channels].T
    wavfile.write(path, 8000, (0.5 * values / np.abs(values).max()).astype("float32"))
    return path


def write_scan(path, seed=0):
    return save(path, phantom((12, 12, 4), 24, seed)[0])


def write_eeg(path, seed=0):
    path.parent.mkdir(parents=True, exist_ok=True)
    return saved(make_raw(seed), path)


def write_picture(path, seed=0):
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(np.random.default_rng(seed).integers(0, 256, (64, 64), np.uint8)).save(path)
    return path


SMALL_INPUTS = {
    "table": ("table.csv", write_table),
    "audio": ("sound.wav", write_sound),
    "fmri": ("bold.nii", write_scan),
    "eeg": ("rest_raw.fif", write_eeg),
    "images": ("picture.png", write_picture),
}


def write_small_input(kind, folder):
    name, write = SMALL_INPUTS[kind]
    return write(folder / name)


def contents_of(folder):
    """Each file's bytes by its name in the folder, without the hidden ones."""
    found = {}
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".")]
        for path in (Path(parent, name) for name in names if not name.startswith(".")):
            found[path.relative_to(folder).as_posix()] = path.read_bytes()
    return found
