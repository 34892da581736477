"""Reading WFDB records, as PhysioNet publishes them: a header, and the files that it names."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from data_loaders.arrays.limits import check_size
from data_loaders.dataset import DataError
from data_loaders.errors import foreign_code
from data_loaders.roles import Role
from data_loaders.tables.grid import CellGrid, Part
from data_loaders.wording import listed

with warnings.catch_warnings(action="ignore"):  # about its own use of pandas
    import wfdb


def record_files(header: Path) -> list[Path]:
    """The header, its segments' headers and the signal files."""
    files = [header]
    for name in getattr(_header(header), "seg_name", None) or []:
        if name != "~":  # a gap
            files.append(_beside(header, f"{name}.hea"))
    for each in list(files):
        names = getattr(_header(each), "file_name", None) or []
        files += [_beside(each, name) for name in names if name != "~"]
    return list(dict.fromkeys(files))


def record_parts(header: Path) -> list[Part]:
    stated = _header(header)
    n_bytes = sum(path.stat().st_size for path in record_files(header))
    size = (stated.sig_len or 0) * stated.n_sig or n_bytes
    check_size(header.name, size, "Cut a shorter stretch out of the record first.")
    if not stated.n_sig:
        raise DataError(f"{header.name} names no signals. Open a record that has some.")
    record = foreign_code()(wfdb.rdrecord)(_record_name(header))
    grid = CellGrid(
        values=np.asarray(record.p_signal, dtype=np.float64),
        column_names=[name or "" for name in record.sig_name],
        units=[unit or "" for unit in record.units or [""] * record.n_sig],
        stated_roles=dict.fromkeys(range(record.n_sig), Role.signal),
        sample_rate=float(record.fs),
        signals_in="columns",
        is_array=True,
        skipped=["the header's comments"] * bool(record.comments),
    )
    per_frame = zip(grid.column_names or [], record.samps_per_frame or [], strict=False)
    if faster := [name for name, count in per_frame if (count or 1) > 1]:
        grid.notes.append(f"Averaged {listed(faster)} down to the record's {record.fs:g} Hz.")
        grid.skipped.append(f"the higher rate of {listed(faster)}")
    return [Part.of(header.name, grid)]


@foreign_code()
def _header(path: Path) -> Any:
    return wfdb.rdheader(_record_name(path))


def _record_name(header: Path) -> str:
    return str(header.absolute().with_suffix(""))


def _beside(header: Path, name: str) -> Path:
    path = header.with_name(Path(name).name)
    if path.name != name or not path.is_file():
        raise DataError(f"{header.name} needs {name}, which is not beside it. Open them together.")
    return path
