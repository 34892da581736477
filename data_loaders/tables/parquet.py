"""Reading Parquet, whose columns carry their own types."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow import types

from data_loaders.arrays.limits import check_size
from data_loaders.errors import foreign_code
from data_loaders.tables.grid import CellGrid, Part, Words
from data_loaders.tables.text import TOO_LARGE
from data_loaders.wording import listed

_IN_SECONDS = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}


def parquet_parts(path: Path) -> list[Part]:
    with path.open("rb") as stream, pq.ParquetFile(stream) as file:
        check_size(path.name, file.metadata.num_rows * file.metadata.num_columns, TOO_LARGE)
        return arrow_parts(path.name, foreign_code()(file.read)())


def arrow_parts(source: str, table: Any) -> list[Part]:
    index = (table.schema.pandas_metadata or {}).get("index_columns", [])
    found = sorted(  # pandas stores its index last, and shows it first
        zip(table.column_names, table.columns, strict=True), key=lambda each: each[0] not in index
    )
    names = [name for name, column in found if _is_plain(column.type)]
    columns = [column for _, column in found if _is_plain(column.type)]
    grid = CellGrid(
        values=np.full((table.num_rows, len(columns)), np.nan, order="F"),
        column_names=["" if name.startswith("__index_level_") else name for name in names],
        units=["s" * types.is_duration(column.type) for column in columns],
        is_array=True,
    )
    exact = {}
    for place, column in enumerate(columns):
        kind = column.type
        if types.is_duration(kind):
            grid.values[:, place] = _floats(column.cast(pa.int64())) / _IN_SECONDS[kind.unit]
        elif types.is_floating(kind):
            grid.values[:, place] = _floats(column)
        elif types.is_integer(kind) or types.is_decimal(kind):
            grid.values[:, place], exact[place] = _floats(column), column
            grid.head[place] = list(_words(column[:100]))
        else:
            grid.words[place] = _words(column)
    grid.verbatim = partial(_verbatim, exact)
    if others := [name for name, column in found if not _is_plain(column.type)]:
        grid.notes.append(f"Passed over {listed(others)}: each cell holds a list or raw bytes.")
        grid.skipped.append(listed(others))
    return [Part.of(source, grid)] if np.isfinite(grid.values).any() else []


def _is_plain(kind: Any) -> bool:
    return not (types.is_nested(kind) or "binary" in str(kind) or "extension" in str(kind))


def _floats(column: Any) -> Any:
    return column.cast(pa.float64(), safe=False).to_numpy()


def _words(column: Any) -> Words:
    if types.is_timestamp(column.type) and column.type.tz:  # on Windows, Arrow may know no zones
        return np.asarray(column.to_pandas().astype("string").fillna(""), object)
    return column.cast(pa.string()).fill_null("").to_numpy().astype(object)


def _verbatim(exact: dict[int, Any], columns: Sequence[int]) -> Iterator[Words | None]:
    return (_words(exact[index]) if index in exact else None for index in columns)
