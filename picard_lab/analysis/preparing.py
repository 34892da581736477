"""From a reference to its Dataset and Problem, through caches that are bounded in bytes."""

import hashlib
import os
import threading
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path
from typing import Any

from cachetools import LRUCache, cached

import data_loaders
from data_loaders import Dataset, Problem
from picard_lab.model.spec import DataRef

_CACHE_BYTES = 600 * 2**20


def file_digest(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def in_place(name: str, paths: Iterable[Path]) -> DataRef:
    """Refer to files where they lie. Their digests show later whether they have changed."""
    return DataRef(
        "folder", name, files={os.path.abspath(path): current_digest(path) for path in paths}
    )


def reference_to(dataset: Dataset) -> DataRef:
    if dataset.built_in:
        return DataRef("builtin", *dataset.built_in)
    return (
        in_place(dataset.name, dataset.files) if dataset.files else DataRef("memory", dataset.name)
    )


def current_digest(path: Path) -> str:
    stat = path.stat()
    return _digest_of_version(path, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns)


@lru_cache(maxsize=4096)
def _digest_of_version(path: Path, *version: int) -> str:
    return file_digest(path)


@cached(
    LRUCache(2),
    key=lambda data, paths: (data.content_key, data.kind, *paths),
    condition=threading.Condition(),
)
def load(data: DataRef, paths: list[Path]) -> Dataset:
    if data.source == "builtin":
        return data_loaders.load_builtin(data.name, data.seed)
    return data_loaders.load(*paths, kind=data.kind)


def _weight(problem: Problem) -> int:
    # A problem also holds the recording that it came from. The largest still fits, alone.
    return min(4 * problem.matrix.nbytes, _CACHE_BYTES)


def problem_cache() -> "LRUCache[Any, Problem]":
    return LRUCache(_CACHE_BYTES, getsizeof=_weight)


@cached(
    problem_cache(),
    key=lambda data, paths: (data.key, *paths),
    condition=threading.Condition(),
)
def prepare(data: DataRef, paths: list[Path]) -> Problem:
    return load(data, paths).prepare(**data.options)


def forget() -> None:
    """For a process that goes on to another recording."""
    load.cache_clear()
    prepare.cache_clear()
