"""Choosing the reader for some files."""

from importlib import import_module
from pathlib import Path

from data_loaders.dataset import DataError, Dataset

# A folder of this package -> the endings that its `reading.read` takes, companions included.
SUFFIXES = {
    "eeg": ".edf .bdf .gdf .fif .fif.gz .set .fdt .vhdr .vmrk .eeg .cnt",
    "fmri": ".nii .nii.gz .img .hdr .img.gz .hdr.gz",
    "images": ".png .jpg .jpeg .tif .tiff",
    "audio": ".wav .flac",
    "tables": ".csv .tsv .txt .dat .xlsx .npy .npz .mat",
}


def load(path: str | Path, *more_paths: str | Path) -> Dataset:
    """Read a recording, with its companion files if it has any.

    Raises
    ------
    DataError
        If a file cannot be used, with its name, the cause and the remedy.
    """
    paths = [Path(each) for each in (path, *more_paths)]
    for each in paths:
        if not each.is_file():
            raise DataError(f"{each.name} was not found. Check its name and folder.")
    for folder, suffixes in SUFFIXES.items():
        if any(each.name.lower().endswith(tuple(suffixes.split())) for each in paths):
            return import_module(f"data_loaders.{folder}.reading").read(paths)
    raise DataError(f"{paths[0].name} is not of a type that can be read.")
