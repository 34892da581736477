"""A DataFrame as typed columns, and cleaned columns back in a DataFrame or an array."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from data_loaders.dataset import Array
from data_loaders.tables.orienting import unique
from data_loaders.tables.table import Table


def to_arrow(frame: Any) -> Any:
    """A copy, led by the index where that gives times or names."""
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    levels = [level for level in levels if _describes_rows(level)]
    own = [f"__index_level_{i}__" if x.name is None else str(x.name) for i, x in enumerate(levels)]
    names = unique([*_names(frame), *own])
    columns = [*levels, *(column for _, column in frame.items())]
    return pa.table(
        [_to_arrow(column.copy(deep=True)) for column in columns],
        names=names[frame.shape[1] :] + names[: frame.shape[1]],
    )


def _names(frame: Any) -> list[str]:
    labels = [each if isinstance(each, tuple) else (each,) for each in frame.columns]
    return unique([" ".join(map(str, label)) for label in labels])


def _describes_rows(level: Any) -> bool:
    """Row numbers, as they are left by sorting or filtering, must not be taken for a signal."""
    if level.dtype.kind not in "fiu":
        return True
    is_counter = level.name is None and level.dtype.kind != "f"
    return bool(level.is_monotonic_increasing and not is_counter)


def _to_arrow(column: Any) -> Any:
    if isinstance(column.dtype, pd.SparseDtype):
        column = np.asarray(column)
    try:
        return pa.array(column, from_pandas=True)
    except (pa.ArrowException, OverflowError):  # cells of several types, or of none that it knows
        return pa.array([str(cell) for cell in column])


def with_columns(source: Any, table: Table, columns: Mapping[str, Array]) -> Any:
    """A copy of the DataFrame or array that `table` was read from, with these in their places."""
    origin = table.origin
    values = origin.grid.values.copy()
    places = [table.names.index(name) - origin.n_added for name in columns]
    for place, column in zip(places, columns.values(), strict=True):
        (values if origin.is_turned else values.T)[place, origin.samples] = column
    if isinstance(source, np.ndarray) and not source.dtype.names:
        result = source.astype(_float_type(source.dtype))
        np.asarray(result)[...] = values.reshape(source.shape)
        return result
    names = origin.grid.column_names or []
    changed = {names[i]: values[:, i] for i in (origin.samples if origin.is_turned else places)}
    if isinstance(source, np.ndarray):
        types = {name: source.dtype[name] for name in source.dtype.names or ()}
        result = source.astype(
            [(n, _float_type(t) if n in changed else t) for n, t in types.items()]
        )
        for name, column in changed.items():
            result[name] = column.reshape(source.shape)
        return result
    frame = source.copy()
    for place, (name, dtype) in enumerate(zip(_names(source), source.dtypes, strict=True)):
        if name in changed:
            frame.isetitem(place, pd.Series(changed[name]).astype(_float_type(dtype)).array)
    return frame


def of_columns(source: Any, table: Table, columns: Mapping[str, Array], times: Array) -> Any:
    """Of the source's type and orientation, for columns that have other samples than it."""
    frame = pd.DataFrame(columns, index=pd.Index(times, name="time"))
    frame = frame.T if table.origin.is_turned else frame
    return frame.to_numpy(copy=True) if isinstance(source, np.ndarray) else frame


def _float_type(dtype: Any) -> Any:
    return dtype if dtype.kind == "f" else np.float64
