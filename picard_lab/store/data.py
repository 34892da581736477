"""The data that a stored reference stands for."""

from pathlib import Path

from data_loaders import DataError, Dataset, Problem
from picard_lab.analysis.preparing import current_digest, load, prepare
from picard_lab.model.spec import DataRef
from picard_lab.store.first_data import DEFAULT_DATA, default_problem
from picard_lab.store.store import Store


def paths_of(store: Store, data: DataRef) -> list[Path]:
    """The dataset's files, after checking that they are still the same."""
    folder = store.upload_folder(data)
    paths = [folder / name if data.source == "upload" else Path(name) for name in data.files]
    for path, digest in zip(paths, data.files.values(), strict=True):
        if not path.is_file():
            raise DataError(
                f"{path.name} has moved or was deleted. Put it back, or open it again on the "
                "Data page."
            )
        if current_digest(path) != digest:
            raise DataError(
                f"{path.name} has changed since it was opened, so earlier results no longer match "
                "it. Open it again on the Data page and run again."
            )
    return paths


def dataset_of(store: Store, data: DataRef) -> Dataset:
    return load(data, paths_of(store, data)).with_options(data.options)


def problem_of(store: Store, data: DataRef) -> Problem:
    return prepare(data, paths_of(store, data))


def problem_to_fit(store: Store, data: DataRef) -> Problem:
    """For starting a run, which needs only what all kinds of problem have."""
    return default_problem() if data == DEFAULT_DATA else problem_of(store, data)
