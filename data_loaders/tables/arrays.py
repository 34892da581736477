"""Reading NumPy and MATLAB files. Nothing is unpickled."""

import math
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from data_loaders.arrays.limits import check_size
from data_loaders.dataset import DataError
from data_loaders.errors import foreign_code
from data_loaders.tables.grid import CellGrid, Part, whole_numbers
from data_loaders.tables.timing import RATE_NAME

_TOO_LARGE = "Save a shorter stretch, or fewer signals."
_TIMES = r"t|times?|time_?stamps?"


def numpy_parts(path: Path) -> list[Part]:
    if not zipfile.is_zipfile(path):
        with path.open("rb") as stream:
            size = _n_values(stream)
        if size is None:
            raise DataError(
                f"{path.name} holds Python objects, which are unsafe to read. Save a plain "
                "numeric array."
            )
        check_size(path.name, size, _TOO_LARGE)
        return parts_of(path.name, {"array": np.load(path, allow_pickle=False)})
    sizes = {}
    with zipfile.ZipFile(path) as archive:
        for entry in archive.namelist():
            if entry.endswith(".npy"):
                with archive.open(entry) as member:
                    sizes[entry.removesuffix(".npy")] = _n_values(member)
    check_size(path.name, sum(size or 0 for size in sizes.values()), _TOO_LARGE)
    with np.load(path, allow_pickle=False) as file:
        variables = {key: file[key] for key, size in sizes.items() if size is not None}
    pickled = [key for key, size in sizes.items() if size is None]
    unread = [f"{key} holds Python objects, which are unsafe to read" for key in pickled]
    return parts_of(path.name, variables, unread)


@foreign_code()
def _n_values(stream: IO[bytes]) -> int | None:
    """From the header. None for an array that is pickled."""
    is_first_version = npy.read_magic(stream) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    return None if dtype.hasobject else math.prod(shape) * max(1, dtype.itemsize // 8)


def matlab_parts(path: Path) -> list[Part]:
    import h5py
    from pymatreader import read_mat
    from scipy.io import whosmat

    from data_loaders.files.hdf5 import n_values_in

    if h5py.is_hdf5(path):
        size = n_values_in(path, "MATLAB")
    else:
        size = sum(
            math.prod(shape) for _, shape, _ in foreign_code()(whosmat)(path, appendmat=False)
        )
        size = max(size, path.stat().st_size // 8)  # a structure's header hides what it holds
    check_size(path.name, size, _TOO_LARGE)
    with warnings.catch_warnings(action="ignore"):  # about objects, which are passed over
        variables = foreign_code()(read_mat)(path)
    named = {key: value for key, value in variables.items() if not key.startswith("__")}
    return parts_of(path.name, dict(_flattened("", named)))


def _flattened(key: str, value: Any) -> Iterator[tuple[str, NDArray[Any]]]:
    """Structures and cells as plain arrays, with keys such as "EEG.chanlocs.labels"."""
    if isinstance(value, dict):
        for field, inner in value.items():
            yield from _flattened(f"{key}.{field}".lstrip("."), inner)
    elif isinstance(value, list) and not all(isinstance(each, str) for each in value):
        for number, inner in enumerate(value, 1):
            yield from _flattened(f"{key}{{{number}}}", inner)
    else:
        yield key, np.asarray(value)


def parts_of(
    name: str, variables: dict[str, NDArray[Any]], unread: list[str] | None = None
) -> list[Part]:
    """Each matrix, and each set of vectors of one length, with the names and rate beside it."""
    unread = list(unread or [])
    grids, labels, times, rate = {}, [], [], None
    vectors: dict[str, dict[str, NDArray[Any]]] = defaultdict(dict)
    # What lies deep in a structure is mostly history, such as the rate before resampling.
    for key, array in sorted(variables.items(), key=lambda item: item[0].count(".")):
        array, leaf = np.squeeze(array), key.rpartition(".")[2].lower()
        if array.dtype.names and array.ndim == 1:
            vectors[key] |= {field: array[field] for field in array.dtype.names}
        elif array.dtype.kind in "SU" and array.ndim == 1:
            if len(set(array)) == len(array):
                labels.append([each.strip() for each in array.astype(str).tolist()])
        elif array.dtype.kind == "c" or (array.ndim > 2 and array.size):
            what = "is complex" if array.ndim < 3 else f"has {array.ndim} dimensions {array.shape}"
            unread.append(f"{key} {what}")
        elif array.dtype.kind not in "fiu" or not array.size:
            continue
        elif array.ndim == 2:
            grids[key] = CellGrid(values=array.astype(np.float64), is_array=True)
            if array.dtype.kind in "iu" and array.itemsize == 8:
                grids[key].verbatim = partial(whole_numbers, array.T)
        elif array.ndim == 1:
            vectors[f"vectors of {len(array)}"][key] = array
            times += [array.astype(np.float64)] * bool(re.fullmatch(_TIMES, leaf))
        elif re.fullmatch(rf"(?:{RATE_NAME})(?:_?hz)?", leaf) and 0 < array < np.inf:
            rate = rate or float(array)
    for grid in grids.values():
        _describe(grid, labels, times)
    for key, group in vectors.items():
        if 1 < len(group) < min(map(len, group.values())) / 2:  # not a handful of settings
            grids[key] = _side_by_side(group)
    if not grids:
        raise DataError(
            f"{name} holds no two-dimensional array of real numbers"
            f"{': ' * bool(unread)}{'; '.join(unread[:3])}. Save one of signals x samples."
        )
    for grid in grids.values():
        grid.sample_rate = rate
        grid.notes += [f"Passed over a variable: {reason}." for reason in unread[:3]]
    return [Part.of(key, grid) for key, grid in grids.items()]


def _describe(grid: CellGrid, labels: list[list[str]], times: list[NDArray[np.float64]]) -> None:
    n_rows, n_columns = grid.values.shape
    grid.row_names = next((each for each in labels if len(each) == n_rows), None)
    grid.column_names = next((each for each in labels if len(each) == n_columns), None)
    grid.times = next((each for each in times if len(each) in grid.values.shape), None)
    if grid.times is not None and n_rows != n_columns:
        grid.signals_in = "columns" if len(grid.times) == n_rows else "rows"


def _side_by_side(vectors: dict[str, NDArray[Any]]) -> CellGrid:
    columns = [each for each in vectors.values() if each.ndim == 1]
    names = [key for key, each in vectors.items() if each.ndim == 1]
    words = {
        index: column.astype(str).astype(object)
        for index, column in enumerate(columns)
        if column.dtype.kind not in "fiub"
    }
    values = [np.full(len(c), np.nan) if i in words else c for i, c in enumerate(columns)]
    return CellGrid(
        values=np.array(values, dtype=np.float64).T,
        words=words,
        verbatim=partial(whole_numbers, columns),
        column_names=names,
        signals_in="columns",
        is_array=True,
    )
