"""Reading tables and arrays."""

from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from pathlib import Path

from data_loaders.arrays.limits import check_size
from data_loaders.dataset import DataError, Dataset
from data_loaders.errors import as_data_error
from data_loaders.roles import NO_LOAD_OPTIONS, LoadOptions
from data_loaders.tables import arrays, labview, neuroelectrics
from data_loaders.tables.decoding import decoded
from data_loaders.tables.file import TableFile
from data_loaders.tables.grid import CellGrid, Part, Spelling
from data_loaders.tables.long_lines import check_long_lines
from data_loaders.tables.text import TOO_LARGE, read_text
from data_loaders.wording import listed

_BYTES_A_NUMBER = 7  # fewer than most take, as the text is held in memory too
_FORMAT_NAMES = {".hea": "WFDB", ".pq": "Parquet", ".parquet": "Parquet", ".lvm": "LabVIEW"}


def read(paths: list[Path], load_options: LoadOptions = NO_LOAD_OPTIONS) -> Dataset:
    tables = _tables(paths)
    if len(tables) > 1:
        raise DataError(
            f"{listed([path.name for path in tables])} cannot be opened together. Open one table "
            "at a time."
        )
    ((path, files),) = tables.items()
    with _blaming(path):
        parts = _parts(path, files[1:])
    if not parts:
        raise DataError(
            f"{path.name} holds no numbers. If its cells are formulas, open and save it in a "
            "spreadsheet first."
        )
    kind = load_options.kind or ("eeg" if _is_easy(path) else None)
    table = TableFile(name=path.name, files=tuple(files), parts=parts, wished_kind=kind)
    dataset = table.of_its_kind()
    if _is_easy(path):
        dataset.kind_evidence = ""  # `load` names the format
    return dataset


def _is_easy(path: Path) -> bool:
    return path.suffix.lower() == ".easy"


def _tables(paths: list[Path]) -> dict[Path, list[Path]]:
    """Each table with all its files."""
    if easy := list(filter(_is_easy, paths)):
        infos = {path: neuroelectrics.info_of(path, paths) for path in easy}
        tables = [path for path in paths if path not in infos.values()]
        return {path: [path, *filter(None, [infos.get(path)])] for path in tables}
    headers = [path for path in paths if path.suffix.lower() == ".hea"]
    if not headers and len(paths) == 1 and paths[0].suffix == ".dat":
        headers = [path for path in [paths[0].with_suffix(".hea")] if path.is_file()]
    if not headers:
        return {path: [path] for path in paths}
    from data_loaders.tables.physionet import record_files

    records = {}
    for header in headers:
        with _blaming(header):
            records[header] = record_files(header)
    segments = {path for files in records.values() for path in files[1:]}
    return {header: files for header, files in records.items() if header not in segments}


def _blaming(path: Path) -> AbstractContextManager[None]:
    label = _FORMAT_NAMES.get(path.suffix.lower(), path.suffix[1:].upper())
    return as_data_error(
        lambda cause: (
            f"{path.name} is cut off, or is not the {label} file that its name says. Copy or "
            "save it again."
        )
    )


def _parts(path: Path, companions: list[Path]) -> list[Part]:
    suffix = path.suffix.lower()
    if suffix == ".xlsx":
        from data_loaders.tables.workbooks import sheets

        return sheets(path)
    if suffix in (".parquet", ".pq"):
        from data_loaders.tables.parquet import parquet_parts

        return parquet_parts(path)
    if suffix == ".hea":
        from data_loaders.tables.physionet import record_parts

        return record_parts(path)
    if suffix in (".npy", ".npz"):
        return arrays.numpy_parts(path)
    if suffix == ".mat":
        return arrays.matlab_parts(path)
    size = path.stat().st_size // _BYTES_A_NUMBER
    check_size(path.name, size, TOO_LARGE)
    content = path.read_bytes()
    check_long_lines(path.name, content)
    if _is_easy(path):
        info = companions[0].read_bytes() if companions else None
        return [Part(path.name, size, partial(neuroelectrics.read_easy, path.name, content, info))]
    if labview.is_labview(content):
        return labview.labview_parts(path.name, content)
    return [Part(path.name, size, partial(_read_bytes, path.name, content))]


def _read_bytes(name: str, content: bytes, spelling: Spelling) -> CellGrid:
    text, encoding, notes = decoded(name, content, spelling.encoding)
    grid = read_text(name, text, spelling.decimal_mark)
    grid.notes[:0] = notes
    grid.spelling = replace(grid.spelling, encoding=encoding)
    return grid
