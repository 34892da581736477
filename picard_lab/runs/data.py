"""From a reference to its Dataset and Problem, through caches that are bounded in bytes."""

import os
import threading
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path

from cachetools import LRUCache, cached

import data_loaders
from data_loaders import DataError, Dataset, Problem
from picard_lab.runs.files import file_digest
from picard_lab.runs.spec import DataRef
from picard_lab.runs.store import Store

DEFAULT_DATA = DataRef("builtin", "simulated-eeg")
_CACHE_BYTES = 600 * 2**20


def in_place(name: str, paths: Iterable[Path]) -> DataRef:
    """Refer to files where they lie. Their digests show later whether they have changed."""
    return DataRef("folder", name, files={os.path.abspath(path): _digest(path) for path in paths})


def _digest(path: Path) -> str:
    stat = path.stat()
    return _digest_of_version(path, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns)


@lru_cache(maxsize=4096)
def _digest_of_version(path: Path, *version: int) -> str:
    return file_digest(path)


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
        if _digest(path) != digest:
            raise DataError(
                f"{path.name} has changed since it was opened, so earlier results no longer match "
                "it. Open it again on the Data page and run again."
            )
    return paths


def dataset_of(store: Store, data: DataRef) -> Dataset:
    return _dataset(data, paths_of(store, data))


def problem_of(store: Store, data: DataRef) -> Problem:
    return _problem(data, paths_of(store, data))


@cached(
    LRUCache(2), key=lambda data, paths: (data.content_key, *paths), condition=threading.Condition()
)
def _dataset(data: DataRef, paths: list[Path]) -> Dataset:
    if data.source == "builtin":
        return data_loaders.load_builtin(data.name, data.seed)
    return data_loaders.load(*paths)


def _weight(problem: Problem) -> int:
    # A problem also holds the recording that it came from. The largest still fits, alone.
    return min(4 * problem.matrix.nbytes, _CACHE_BYTES)


@cached(
    LRUCache(_CACHE_BYTES, getsizeof=_weight),
    key=lambda data, paths: (data.key, *paths),
    condition=threading.Condition(),
)
def _problem(data: DataRef, paths: list[Path]) -> Problem:
    return _dataset(data, paths).prepare(**data.options)
