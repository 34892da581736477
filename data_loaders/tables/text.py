"""Reading a table that is written as text."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from data_loaders.arrays.limits import check_memory, check_size
from data_loaders.dataset import Array, DataError
from data_loaders.tables import devices
from data_loaders.tables.cells import is_number, is_time, may_group_by_points, numbers, usual_mark
from data_loaders.tables.grid import CellGrid, Spelling, Words
from data_loaders.tables.layout import COMMENT, SPACE, TextLayout, find_layout, split
from data_loaders.tables.timing import stated_rate
from data_loaders.tables.vocabulary import MARKER, Name
from data_loaders.wording import counted, listed

TOO_LARGE = "Export a shorter stretch, or fewer columns."
_BYTES_A_TEXT_CELL = 150  # while it is converted
# Before 3.1, pandas misreads the last digit of some numbers unless it is asked not to.
_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
EXACT_FLOATS = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}
_SPARE = 4  # columns read beyond the table's width, where some loggers put remarks
_SUMMARY = re.compile(
    r"(?i)\W*(?:(?:grand |sub)?totals?|sum(?:me)?|mean|average|avg|median|min(?:imum)?"
    r"|max(?:imum)?|sd|std\w*|stdev|count|mittelwert|gesamt|moyenne)\W*"
)


def read_text(
    name: str, text: str, decimal_mark: str | None, separator: str | None = None
) -> CellGrid:
    text, notes = devices.as_table(_unquoted(text))
    try:
        layout = find_layout(name, text, separator)
        grid = _grid(name, text, layout, decimal_mark)
    except (csv.Error, pd.errors.ParserError) as error:
        raise DataError(
            f"{name} has a quotation mark that is never closed, so it may be cut off. Export it "
            "again."
        ) from error
    if layout.preamble:
        notes.append(f"Skipped {counted(len(layout.preamble), 'line')} above the table.")
        grid.skipped.append(f"{counted(len(layout.preamble), 'line')} above the table")
    if layout.units:
        notes.append("Took the row under the header as units.")
    grid.notes[:0] = notes
    grid.sample_rate = stated_rate([*layout.preamble, *(layout.names or [])[:1]])
    return devices.recognised(grid, layout.preamble)


def _unquoted(text: str) -> str:
    """A spreadsheet that does not know the separator saves each whole line as one quoted cell."""
    lines = [line for line in text[:20_000].split("\n")[:-1] if line]
    if lines and all(re.fullmatch(r'"(?:[^"]|"")*"', line) for line in lines[len(lines) // 2 :]):
        return re.sub(r'(?m)^"|"$', "", text).replace('""', '"')
    return text


def _grid(name: str, text: str, layout: TextLayout, decimal_mark: str | None) -> CellGrid:
    body = text.split("\n", layout.first_line)[-1]
    body, n_comments = re.subn(rf"\n{COMMENT}[^\n]*", "\n", "\n" + body)
    body = body[1:]
    check_size(name, layout.width * (body.count("\n") + 1), TOO_LARGE)
    sample = [cell for row in layout.sample[:20] for cell in row]
    mark = "." if decimal_mark == "point" or layout.separator == "," else usual_mark(sample)
    commas = decimal_mark == "comma" or any("," in cell and is_number(cell) for cell in sample)
    values, texts, cells = _parsed(name, body, layout, mark, commas)
    check_memory(name, cells.size, _BYTES_A_TEXT_CELL * cells.size, TOO_LARGE)
    is_whole = np.isnan(values) | (values == np.round(values))
    found = numbers(cells, decimal_mark, "" if is_whole.all() else mark)
    values[:, texts] = found.values
    lines = layout.first_line + 1 + np.arange(len(values))
    _check_width(name, values, layout.width, lines)

    has_number = ~np.isnan(values)
    is_text = found.is_word.sum(axis=0) > has_number[:, texts].sum(axis=0)
    in_samples = (found.is_word & has_number.any(axis=1, keepdims=True)).any(axis=0)
    for index in np.flatnonzero(in_samples & ~is_text):
        heading = "".join((layout.names or [])[texts[index] : texts[index] + 1])
        is_text[index] = _holds_markers(heading, values[:, texts[index]])
    stray = found.is_word & ~is_text
    blank = ~has_number.any(axis=1) & (cells == "").all(axis=1)
    remarks = _remarks(cells, stray, np.asarray(has_number.any(axis=1)), blank, is_text)
    kept = ~blank & ~remarks

    grid = CellGrid(values=values[kept, : layout.width], notes=found.notes)
    grid.words = {
        int(column): cells[kept, index]
        for index, column in enumerate(texts)
        if is_text[index] and column < layout.width
    }
    grid.head = {
        index: [cell.strip() for cell in column]
        for index, column in enumerate(zip(*layout.sample, strict=True))
    }
    grid.verbatim = partial(_verbatim, body, layout, kept)
    if found.by_comma and commas:
        grid.spelling = Spelling(decimal_mark="comma")
    elif not found.by_comma and mark == ".":
        grid.spelling = Spelling(decimal_mark="point")
    if n_comments:
        grid.skipped.append(counted(n_comments, "comment line"))
    if (cells[kept][:, texts >= layout.width] != "").any():
        grid.skipped.append("remarks to the right of the table")
    if layout.names:
        grid.column_names = [*layout.names, *[""] * layout.width][: layout.width]
    if layout.units:
        grid.units = [*layout.units, *[""] * layout.width][: layout.width]
    if n_blank := int(blank[: np.flatnonzero(~blank).max(initial=0)].sum()):
        what = "empty or comment line" if n_comments else "empty line"
        grid.notes.append(f"Skipped {counted(n_blank, what)} inside the table.")
    if remarks.any():
        where = listed([str(line) for line in lines[remarks]], 4)
        grid.notes.append(f"Skipped text or totals in place of samples, in line {where}.")
        grid.skipped.append(f"the text or totals in line {where}")
    if (stray := stray & kept[:, None]).any():
        row, index = np.argwhere(stray)[0]
        grid.notes.append(
            f"Took {counted(int(stray.sum()), 'cell')} of text among the numbers as missing, "
            f"first {cells[row, index].strip()[:30]!r} in line {lines[row]}."
        )
    if found.unsure:
        cell = cells[found.unsure].strip()
        grid.questions.append(
            f"In line {lines[found.unsure[0]]} of {name}, {cell} may be "
            f"{cell.replace(',', '.')} or {re.sub('[.,]', '', cell)}, and nothing else shows "
            "which. Set `decimal_mark` to point or comma."
        )
    return grid


def _holds_markers(heading: str, numbers: Array) -> bool:
    """Whether the words in a column are events, between which it is 0 or empty."""
    share = np.mean(np.nan_to_num(numbers) != 0)
    return bool(share == 0 or (share < 0.1 and Name(heading).says(MARKER)))


def _parsed(
    name: str, body: str, layout: TextLayout, mark: str, commas: bool
) -> tuple[Array, NDArray[np.intp], Words]:
    """The columns of plain numbers, then which the other columns are and their cells."""
    width = layout.width + _SPARE
    if (cells := _wide_cells(body, layout)) is not None:
        return np.full(cells.shape, np.nan), np.arange(cells.shape[1]), cells
    columns = enumerate(zip(*layout.sample, strict=True))
    as_text = {index: str for index, column in columns if may_group_by_points(column, commas)}
    try:
        frame = _frame(body, layout, decimal=mark, dtype=as_text)
    except pd.errors.ParserError as error:
        if where := re.search(r"in line (\d+), saw (\d+)", str(error)):
            line = layout.first_line + int(where[1]) - 1
            raise _too_wide(name, line, int(where[2]), layout.width) from error
        raise
    values = np.full(frame.shape, np.nan)
    texts = [index for index, dtype in enumerate(frame.dtypes) if dtype.kind not in "fiu"]
    for index in set(range(width)) - set(texts):
        values[:, index] = frame[index]
    cells = frame[texts].astype(object).fillna("").astype(str).to_numpy(dtype=object)
    return values, np.array(texts, dtype=np.intp), cells


def _wide_cells(body: str, layout: TextLayout) -> Words | None:
    """Every cell, if there are so many columns that pandas would be slow."""
    if layout.width <= max(500, body.count("\n")):
        return None
    rows = list(split(body.splitlines(), layout.separator))
    cells = np.full((len(rows), max(layout.width + _SPARE, *map(len, rows))), "", dtype=object)
    for index, row in enumerate(rows):
        cells[index, : len(row)] = row
    return cells


def _frame(body: str, layout: TextLayout, **reading: Any) -> Any:
    return pd.read_csv(
        # pandas would take a first row that is too long for one with an index.
        io.BytesIO(b"\n" + body.encode(errors="replace")),
        sep=r"\s+" if layout.separator == SPACE else layout.separator,
        names=range(layout.width + _SPARE),
        skipinitialspace=True,
        skip_blank_lines=False,
        keep_default_na=False,
        na_values=[""],
        low_memory=False,
        **EXACT_FLOATS,
        **reading,
    )[1:]


def _verbatim(
    body: str, layout: TextLayout, rows: NDArray[np.bool_], columns: Sequence[int]
) -> Iterator[Words]:
    if (cells := _wide_cells(body, layout)) is not None:
        return (cells[rows, index] for index in columns)
    frame = _frame(body, layout, dtype=dict.fromkeys(columns, str))
    return (frame[index].fillna("").to_numpy(dtype=object)[rows] for index in columns)


def _check_width(name: str, values: Array, width: int, lines: NDArray[np.int64]) -> None:
    """A number too many means that the others in its row may be in the wrong columns."""
    if len(extra := np.argwhere(~np.isnan(values[:, width:]))):
        raise _too_wide(name, lines[extra[0, 0]], width + extra[0, 1] + 1, width)


def _too_wide(name: str, line: int, found: int, width: int) -> DataError:
    return DataError(
        f"Line {line} of {name} has {found} cells where the table has {width}, perhaps because a "
        "number holds the separator. Mend that line, or export the table again."
    )


def _remarks(
    cells: Words,
    stray: NDArray[np.bool_],
    has_number: NDArray[np.bool_],
    blank: NDArray[np.bool_],
    is_text: NDArray[np.bool_],
) -> NDArray[np.bool_]:
    """Rows that are no samples: a repeated header, a footnote, or totals at the end."""
    remarks = stray.any(axis=1) & ~has_number
    for row in np.flatnonzero(~blank)[::-1]:
        label = next((cell for cell in cells[row] if cell and not is_number(cell)), "")
        is_footnote = not has_number[row] and cells[row, is_text].any() and not is_time(label)
        if not (remarks[row] or is_footnote or _SUMMARY.fullmatch(label)):
            break
        remarks[row] = True
    return remarks
