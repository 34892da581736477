"""Choosing the reader for some files."""

from pathlib import Path

from data_loaders.dataset import DataError, Dataset


def load(path: str | Path, *more_paths: str | Path) -> Dataset:
    """Read a recording, with its companion files if it has any.

    Raises
    ------
    DataError
        If a file cannot be used, with its name, the cause and the remedy.
    """
    from data_loaders.eeg.reading import read_recording

    paths = [Path(each) for each in (path, *more_paths)]
    for each in paths:
        if not each.is_file():
            raise DataError(f"{each.name} was not found. Check its name and folder.")
    return read_recording(paths)
