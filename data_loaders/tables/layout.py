"""Where the table lies in a text: its separator, its header, its units and its first row."""

import csv
import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any

from data_loaders.dataset import DataError
from data_loaders.tables.cells import is_gap, is_number, is_time

SPACE = " "  # any run of spaces and tabs
# Earlier ones win a close call: they are rarer inside cells.
_SEPARATORS = ("\t", ";", "|", ",", SPACE, ":", "~", "^", "\x1f")
COMMENT = r"[ \t]*(?:#(?!N/A|NV\b|[A-Z/0]+[!?])|%|//)"
_UNIT = re.compile(
    r"(?i)[(\[].*[)\]]|units?:?|-*|[nuµμmk]?(?:v|s|hz|g|t|pa)|(?:micro|milli)?(?:volts?|sec\w*)"
    r"|min|%|°c?|deg|a\.?u\.?|counts?|m/s.*"
)
_CELLS_JUDGED = 200


@dataclass(frozen=True)
class _Row:
    line: int  # from 0
    end: int  # the line after it: a quoted cell may span several
    cells: list[str]
    is_comment: bool
    values: frozenset[int]  # the columns that hold a number or a time
    words: frozenset[int]


@dataclass(frozen=True)
class TextLayout:
    separator: str
    first_line: int  # of the numbers, from 0
    width: int
    names: list[str] | None
    units: list[str] | None
    preamble: list[str]
    sample: list[list[str]]  # some rows of numbers


def split(lines: list[str], separator: str) -> Any:
    if separator == SPACE:
        lines = [line.replace("\t", " ").strip() + "\n" for line in lines]
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def find_layout(name: str, text: str, separator: str | None = None) -> TextLayout:
    lines = _head(text)
    separator = separator or _separator(lines)
    rows = _rows(lines, separator)
    weights: Counter[int] = Counter()
    for row in rows:
        weights[len(row.cells)] += 0 if row.is_comment else len(row.values)
    if not weights.total():
        raise DataError(f"{name} holds no table of numbers. Export it with a column a signal.")
    width = weights.most_common(1)[0][0]
    typical = [row for row in rows if len(row.cells) == width and row.values and not row.is_comment]
    votes = Counter(column for row in typical for column in row.values)
    votes.subtract(column for row in typical for column in row.words)
    columns = frozenset(+votes)
    usual = len(typical[len(typical) // 2].values)

    def is_data(row: _Row) -> bool:
        return not (row.is_comment or row.words & columns) and 2 * len(row.values) > usual

    steady = next(
        (index for index in range(len(rows)) if all(map(is_data, rows[index : index + 3]))),
        rows.index(typical[0]),
    )
    if separator == SPACE:
        rows[:steady] = [_respaced(row, lines[row.line], width) for row in rows[:steady]]
    header, units = _header(rows[:steady], columns, width, separator)
    if header:
        rules = [row for row in rows[:steady] if not "".join(row.cells).strip("- ")]
        units = units or next((row for row in rules if row.line == header.end), None)
        first_line = (units or header).end
    else:
        while steady and _is_gappy_data(rows[steady - 1], columns, width):
            steady -= 1
        first_line = rows[steady].line
        first, below = rows[steady], rows[steady + 1 :]
        if _counts_columns(first, below) or _names_last_column(first, below):
            header, first_line = first, first.end
    sample = [row for row in typical if row.line >= first_line]
    if not sample:
        raise DataError(f"{name} has a header and no rows of numbers. Export it again.")
    if separator == ",":
        _check_commas(name, sample, header or (rows[steady - 1] if steady else None))
    names = _names(header, sample, separator) if header else None
    above = lines[: header.line if header and names else first_line]
    return TextLayout(
        separator,
        first_line,
        max(width, len(names or ())),
        names,
        _labels(units, separator) if units and names else None,
        [line.strip() for line in above if re.search(r"\w", line)],
        [row.cells[:_CELLS_JUDGED] for row in sample],
    )


def _head(text: str) -> list[str]:
    lines, size, with_digits = [], 0, 0
    for match in re.finditer(r"[^\n]*\n|[^\n]+", text):
        lines.append(match[0])
        size += len(match[0])
        with_digits += bool(re.search(r"\d", match[0]))
        if with_digits == 600 or (size > 2**20 and len(lines) > 10):
            break
    return lines


def _separator(lines: list[str]) -> str:
    """The one that leaves the digits in cells that read as numbers or times."""
    sample = [line[:2000] for line in lines if not re.match(COMMENT, line)]
    sample = [line for line in sample if re.search(r"\d", line)]
    sample = sample[len(sample) // 2 :][-30:]
    scores, widths = {}, {}
    for separator in _SEPARATORS:
        rows = [row for row in split(sample, separator) if len(row) > 1]
        # A time is known by its start, which a line that was not split has too.
        cells = [c for row in rows for c in row if is_number(c) or (is_time(c) and len(c) < 40)]
        scores[separator] = sum(map(str.isdigit, "".join(cells)))
        widths[separator] = {len(row) for row in rows}
    best = next(each for each in _SEPARATORS if scores[each] >= 0.75 * max(scores.values()))
    lined_up = best == "\t" and len(widths[best]) > 1 and len(widths[SPACE]) == 1
    return SPACE if lined_up else best


def _rows(lines: list[str], separator: str) -> list[_Row]:
    rows, start = [], 0
    reader = split(lines, separator)
    for cells in reader:
        filled = {i: cell for i, cell in enumerate(cells[:_CELLS_JUDGED]) if not is_gap(cell)}
        values = frozenset(i for i, cell in filled.items() if is_number(cell) or is_time(cell))
        if any(cell.strip() for cell in cells):
            is_comment = bool(re.match(COMMENT, lines[start]))
            words = frozenset(filled) - values
            rows.append(_Row(start, reader.line_num, cells, is_comment, values, words))
        start = reader.line_num
    return rows


def _respaced(row: _Row, line: str, width: int) -> _Row:
    """Names with spaces in them are told apart by wider spaces."""
    cells = re.split(r"\s\s+|\t", line.lstrip("#%/").strip())
    if len(cells) != width or len(row.cells) == width or not row.words:
        return row
    return replace(row, cells=cells, values=frozenset(), words=frozenset(range(width)))


def _is_gappy_data(row: _Row, columns: frozenset[int], width: int) -> bool:
    """A bad or empty cell in the first rows does not make them a title."""
    fits = len(row.cells) == width and not row.is_comment
    lone_date = len(row.values) == 1 and not any(row.cells[1:])
    return fits and not lone_date and len(row.words & columns) < max(1, len(row.values))


def _header(
    above: list[_Row], columns: frozenset[int], width: int, separator: str
) -> tuple[_Row | None, _Row | None]:
    """The rows of names and of units, among those above the numbers."""

    def covers(row: _Row) -> bool:
        if row.is_comment or separator == SPACE:  # prose splits into words too
            prose = any(cell.endswith((":", "=")) for cell in row.cells)
            return not prose and width - 1 <= len(_labels(row, separator)) <= width + 1
        return 2 * len((row.values | row.words) & columns) > len(columns)

    covering = [row for row in above if covers(row) and row.words & columns]
    labelled = [row for row in covering if len(row.words) > len(row.values)]
    # Signals may be named by numbers, as in "time, 400, 450, 500".
    labelled = labelled or [row for row in covering if min(columns) in row.words][:1]
    labelled = labelled or [row for row in covering if _is_scale(row)][:1]
    labelled = [row for row in labelled if not row.is_comment] or labelled
    if len(labelled) > 1 and _are_units(*(_labels(row, separator) for row in labelled[-2:])):
        return labelled[-2], labelled[-1]
    return (labelled[-1] if labelled else None), None


def _are_units(upper: list[str], lower: list[str]) -> bool:
    upper, lower = list(filter(None, upper)), list(filter(None, lower))
    repeats = len(set(lower)) < len(lower) and len(set(upper)) == len(upper) >= len(lower)
    return repeats or 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in lower) > len(lower)


def _labels(row: _Row, separator: str) -> list[str]:
    cells = list(row.cells)
    if row.is_comment and cells[0].strip() != "#" * (separator != SPACE):
        cells[0] = cells[0].lstrip("#%/ \t")
        cells = cells if cells[0] else cells[1:]
    cells = [" ".join(cell.replace("\u200b", "").split()) for cell in cells]
    if separator == SPACE and not all(cell.startswith(("(", "[")) for cell in cells):
        cells = re.split(r"\n(?![(\[])", "\n".join(cells))  # "Time (s)" is one name
    return [re.sub(r"^'(.*)'$|^'(?=[-=+@])", r"\1", cell.replace("\n", " ")) for cell in cells]


def _counts_columns(row: _Row, below: list[_Row]) -> bool:
    """The header that pandas writes for unnamed columns: 0, 1, 2 and so on."""
    cells = [row.cells[column].strip() for column in sorted(row.values)]
    counting = any(cells == [str(n + first) for n in range(len(cells))] for first in (0, 1))
    fractions = any("." in cell or "," in cell for other in below[:5] for cell in other.cells)
    return counting and (len(cells) > 3 or (len(cells) > 1 and fractions))


def _is_scale(row: _Row) -> bool:
    """Wavelengths, as headings: many numbers in order."""
    cells = [row.cells[column].replace(",", ".") for column in sorted(row.values)]
    scale = [float(cell) for cell in cells if re.fullmatch(r"\s*\d+(?:\.\d*)?\s*", cell)]
    return len(scale) >= 8 and sorted(set(scale)) in (scale, scale[::-1])


def _names_last_column(row: _Row, below: list[_Row]) -> bool:
    """A target's name may come after more wavelengths than are judged."""
    ends = zip(
        row.cells[_CELLS_JUDGED:], below[0].cells[_CELLS_JUDGED:] if below else [], strict=False
    )
    return _is_scale(row) and any(
        not (is_number(name) or is_gap(name)) and is_number(cell) for name, cell in ends
    )


def _names(header: _Row, sample: list[_Row], separator: str) -> list[str] | None:
    names = _labels(header, separator)
    columns = list(zip_longest(*(row.cells for row in sample[:20]), fillvalue=""))
    used = max(index + 1 for index, column in enumerate(columns) if any(column))
    if len(names) >= used:
        return names if separator != SPACE or len(names) == used else None
    first = columns[0]
    counts = all(map(str.isdigit, first)) and int(first[-1]) - int(first[0]) == len(first) - 1
    if len(names) == used - 1 and (counts or not any(map(is_number, first))):
        return ["", *names]  # R leaves its row names without a heading
    return names if separator != SPACE and 4 * len(names) >= 3 * used else None


def _check_commas(name: str, sample: list[_Row], heading: _Row | None) -> None:
    """Unquoted decimal commas split each number into a whole part and a fraction."""
    columns = list(zip(*(row.cells[:_CELLS_JUDGED] for row in sample), strict=True))
    if any(is_number(cell) and "." in cell for cell in sample[0].cells):
        return
    digits = [all(map(str.isdigit, column)) for column in columns]
    padded = [any(re.fullmatch(r"0\d+", cell) for cell in column) for column in columns]
    n_fractions = sum(digits[i] and padded[i] and not padded[i - 1] for i in range(1, len(columns)))
    n_names = len(heading.cells) if heading and not heading.values else 0
    doubled = n_names > 1 and len(columns) == 2 * n_names and all(digits[1::2])
    if doubled or (n_names != len(columns) and 3 * n_fractions >= len(columns) and digits[-1]):
        raise DataError(
            f"In line {sample[0].line + 1} of {name}, commas seem to be both its separator and "
            "its decimal mark. Export it with semicolons, or with decimal points."
        )
