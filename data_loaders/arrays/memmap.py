"""Large arrays lie in nameless scratch files, so that a recording's versions cost disk alone."""

import math
import mmap
import os
import shutil
import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import suppress
from weakref import WeakSet

import numpy as np

from data_loaders.problem import Array

LEAST_BYTES = 2**27
_SPARE_BYTES = 2**30  # the store and the exports need the disk too
_ON_DISK = "/var/tmp"  # Linux may keep /tmp in memory

_maps: WeakSet[mmap.mmap] = WeakSet()
_lock = threading.Lock()


def temporary_folder() -> str:
    is_usual = tempfile.gettempdir() == "/tmp" and "TMPDIR" not in os.environ
    return _ON_DISK if is_usual and os.access(_ON_DISK, os.W_OK) else tempfile.gettempdir()


def has_room(n_values: int) -> bool:
    return 8 * n_values + _SPARE_BYTES < shutil.disk_usage(temporary_folder()).free


def zeros(n_rows: int, n_samples: int) -> Array:
    """In memory if it is small, or if the disk cannot take it. Its file goes when it does."""
    n_values = math.prod(shape := (int(n_rows), int(n_samples)))
    with suppress(OSError):
        if 8 * n_values >= LEAST_BYTES and has_room(n_values):
            with tempfile.TemporaryFile(prefix="picard-lab-", dir=temporary_folder()) as file:
                file.truncate(8 * n_values)
                if hasattr(os, "posix_fallocate"):  # or a full disk would end the process
                    os.posix_fallocate(file.fileno(), 0, 8 * n_values)
                mapped = mmap.mmap(file.fileno(), 8 * n_values)
            with _lock:
                _maps.add(mapped)
            return np.ndarray(shape, np.float64, mapped)
    return np.zeros(shape)


def is_mapped(array: Array) -> bool:
    owner: object = array
    while isinstance(owner, np.ndarray):
        owner = owner.base
    return isinstance(owner, mmap.mmap)


def copy_of(array: Array) -> Array:
    copy = zeros(*array.shape)
    for row, values in enumerate(rows_of(array, range(len(array)))):
        copy[row] = values
    return copy


def rows_of(array: Array, rows: Iterable[int]) -> Iterator[Array]:
    """One at a time, so that a pass over a mapped array never holds it whole."""
    for row in rows:
        yield array[row]
        release()


def release() -> None:
    """Hand the pages that were touched back to the system. They return when next read.

    Windows has no such call, and takes them back by itself when memory runs short.
    """
    with _lock:
        maps = list(_maps)
    for mapped in maps if hasattr(mmap, "MADV_DONTNEED") else ():
        mapped.madvise(mmap.MADV_DONTNEED)
