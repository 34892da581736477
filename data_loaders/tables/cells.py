"""What a cell of text holds: a number however it is spelled, a time, a gap, or words."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from data_loaders.dataset import Array
from data_loaders.tables.grid import Words

_SPACES = " \t\u00a0\u202f\u2009"
_GROUPING = " '\u2019\u00a0\u202f\u2009"
_DIGITS = (
    rf"(?:\d{{1,3}}(?:(?:[{_GROUPING}]\d{{3}})+(?:[.,]\d*)?|(?:,\d{{2,3}})*,\d{{3}}(?:\.\d*)?"
    r"|(?:\.\d{3})+(?:,\d*)?)|\d+(?:[.,]\d*)?|[.,]\d+)(?:[eEdD][-+]?\d+)?"
)
_UNIT = rf"[{_SPACES}]?(?:[nuµμm]?V|%|°C?|m?s)"
_NUMBER = rf"(?:[-+]?{_DIGITS}(?:{_UNIT})?|{_DIGITS}-|\({_DIGITS}\))"
_PLAIN = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_GAP = r"(?i)[-+]?(?:nan|inf|infinity)|n/?a|n\.a\.|<na>|null|none|missing|#.*[!?]|#n/a|#nv|[-.?]+"
_TIME = (
    r"(?i)(?:[a-z]{3,9},? )?(?:\d{1,4}[-/.](?:\d{1,2}|[a-z]{3})[-/.]\d{1,4}"
    r"|\d{1,2} [a-z]{3,9} \d{4}|[a-z]{3,9} \d{1,2},? \d{4}|\d+ days?)"
    r"(?:[ t,_]+\d{1,2}[:.]\d.*)?|\d+:\d\d(?::\d\d)?(?:[.,:]\d+)?(?: ?[ap]m)?"
)
_WRAPPING = f"{_SPACES}\"'=\u200b"
_MINUS = "[\u2212\u2013]"
_MAYBE_THOUSANDS = r"[1-9]\d{0,2}[.,]\d{3}"


def tidy(cell: str) -> str:
    return re.sub(_MINUS, "-", cell.strip(_WRAPPING))


def is_number(cell: str) -> bool:
    return not cell.endswith(",") and bool(re.fullmatch(_NUMBER, tidy(cell)))


def is_time(cell: str) -> bool:
    return bool(re.fullmatch(_TIME, tidy(cell)))


def is_gap(cell: str) -> bool:
    return not tidy(cell) or bool(re.fullmatch(_GAP, tidy(cell)))


def usual_mark(cells: Sequence[str]) -> str:
    """The decimal mark to try first: a comma only if the cells leave no doubt of it."""
    marked = [
        tidy(cell).lstrip("+-") for cell in cells if re.search("[.,]", cell) and is_number(cell)
    ]
    only_commas = all("." not in cell and cell.count(",") == 1 for cell in marked)
    is_clear = any(not re.fullmatch(_MAYBE_THOUSANDS, cell) for cell in marked)
    return "," if only_commas and is_clear else "."


def may_group_by_points(column: Sequence[str], commas_about: bool) -> bool:
    """1.230 beside decimal commas, or beside 987: decimals would be padded in both, or neither."""
    digits = [tidy(cell).lstrip("+-") for cell in column if is_number(cell)]
    pointed = [cell for cell in digits if "." in cell]
    return 0 < len(pointed) < len(digits) + commas_about and all(
        re.fullmatch(_MAYBE_THOUSANDS, cell) for cell in pointed
    )


@dataclass
class Numbers:
    values: Array
    is_word: NDArray[np.bool_]
    notes: list[str] = field(default_factory=list)
    unsure: tuple[int, int] | None = None  # a cell that may be 1234 or 1.234
    by_comma: bool = False  # how such cells were read, where their column does not show it


def numbers(cells: Words, decimal_mark: str | None, mark_elsewhere: str) -> Numbers:
    """Convert (rows, columns) of text. Each column's own cells show its decimal mark, or else
    the rest of the table does."""
    text = pd.Series(cells.ravel(), dtype="str").str.strip(_WRAPPING)
    text = text.str.replace(_MINUS, "-", regex=True)
    is_full_width = text.str.contains("[\uff10-\uff19]")  # as East Asian keyboards type digits
    text[is_full_width] = text[is_full_width].str.normalize("NFKC")

    def matching(pattern: str) -> NDArray[np.bool_]:
        return np.asarray(text.str.fullmatch(pattern), dtype=bool).reshape(cells.shape)

    is_word = ~matching(_GAP + "|")
    found = matching(_NUMBER)
    is_word &= ~found
    negative = found & matching(r"[-(].*|.*-")
    text = text.where(found.ravel(), "")
    text = text.str.replace(rf"^[-+(]|[-)]$|{_UNIT}$|[{_GROUPING}]", "", regex=True)

    open_question = matching(_MAYBE_THOUSANDS)
    comma, point = matching(r".*,.*"), matching(r".*\..*")
    comma_last = matching(r"[^,]*,[^.,]*|[^,]*\.[^,]*\.[^,]*") & ~open_question
    point_last = (comma | point) & ~comma_last & ~open_question
    says_comma, says_point = comma_last.sum(axis=0), point_last.sum(axis=0)
    by_comma, unsure = says_comma > says_point, None
    undecided = (says_comma + says_point == 0) & open_question.any(axis=0)
    if decimal_mark:
        by_comma[undecided] = commas = decimal_mark == "comma"
    else:
        commas = mark_elsewhere == "," or by_comma.any()
        points = mark_elsewhere == "." or (says_point > says_comma).any()
        whole = (found & ~comma & ~point).any(axis=0)
        # A column of 1.234 and nothing else is how three decimals are always written.
        undecided &= comma.any(axis=0) | whole | commas
        by_comma[undecided] = commas
        if commas == points and undecided.any():
            row, column = np.argwhere(open_question & undecided)[0]
            unsure = int(row), int(column)

    # A cell that is clear by itself keeps its own mark, as where one value was typed in.
    comma_cells = (comma_last | (open_question & by_comma)).ravel()
    plain = text.str.replace(",", "", regex=False)
    if comma_cells.any():
        swapped = text.str.replace(".", "", regex=False).str.replace(",", ".", regex=False)
        plain = plain.where(~comma_cells, swapped)
    plain = plain.str.replace("[dD]", "e", regex=True)
    plain = plain.where(plain.str.fullmatch(_PLAIN), "nan")
    values = plain.astype(float).to_numpy().reshape(cells.shape)
    notes = []
    if mark_elsewhere == "," or (comma.ravel() & comma_cells).any():
        notes.append("Read commas in numbers as decimal marks.")
    if (open_question & (comma != by_comma)).any():
        example = cells[open_question & (comma != by_comma)][0].strip()
        notes.append(f"Read the mark in numbers such as {example} as separating thousands.")
    return Numbers(np.where(negative, -values, values), is_word, notes, unsure, bool(commas))
