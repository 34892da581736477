"""Reading LabVIEW's measurement files. Their rows are handed on as a plain table."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

from data_loaders.dataset import DataError
from data_loaders.roles import Role
from data_loaders.tables.decoding import decoded
from data_loaders.tables.grid import CellGrid, Part, Spelling
from data_loaders.tables.text import read_text
from data_loaders.wording import counted, listed

_SIGNATURE = "LabVIEW Measurement"
_X = "X_Value"


@dataclass(frozen=True)
class _Channels:
    """Those of a segment that were sampled together."""

    names: tuple[str, ...]
    units: tuple[str, ...]
    step: float
    is_timed: bool


@dataclass
class _Segment:
    header: dict[str, list[str]]
    names: list[str]
    rows: list[list[str]] = field(default_factory=list)


def is_labview(content: bytes) -> bool:
    return _SIGNATURE.encode() in content[:100].replace(b"\0", b"") and (
        b"***End_of_Header***" in content[:20_000].replace(b"\0", b"")
    )


def labview_parts(name: str, content: bytes) -> list[Part]:
    """Segments with the same channels are joined. Other channels or rates make another part."""
    tables = _tables(decoded(name, content, None)[0])
    if not tables:
        raise DataError(f"{name} has LabVIEW's header and no rows of numbers. Export it again.")
    return [
        Part(
            f"{index + 1}: {listed(channels.names, 3)}",
            sum(map(len, segments)) * len(channels.names),
            partial(_read, name, content, index),
        )
        for index, (channels, segments) in enumerate(tables.items())
    ]


def _read(name: str, content: bytes, index: int, spelling: Spelling) -> CellGrid:
    text, encoding, notes = decoded(name, content, spelling.encoding)
    channels, segments = list(_tables(text).items())[index]
    names = [_X, *channels.names, "Comment"]
    lines = ["\t".join(f"c{n}" for n in range(len(names)))]
    lines += [line for segment in segments for line in segment]
    grid = read_text(name, "\n".join(lines) + "\n", "point", "\t")
    grid.column_names, grid.units = names, ["s" * channels.is_timed, *channels.units, ""]
    grid.stated_roles = {0: Role.time if channels.is_timed else Role.axis}
    grid.sample_rate = 1 / channels.step if channels.is_timed and channels.step > 0 else None
    grid.signals_in, grid.spelling = "columns", Spelling(encoding)
    grid.skipped.append("LabVIEW's headers")
    grid.notes[:0] = notes
    if len(segments) > 1:
        grid.notes.append(f"Joined {counted(len(segments), 'segment')} end to end.")
    has_x = any(not line.startswith("\t") for line in lines[1:])
    has_comments = any(not line.endswith("\t") for line in lines[1:])
    return grid.with_columns(list(range(not has_x, len(names) - (not has_comments))))


def _tables(text: str) -> dict[_Channels, list[list[str]]]:
    tables: dict[_Channels, list[list[str]]] = {}
    for segment in _segments(text):
        names, width = segment.names, len(segment.names) - (segment.names[-1] == "Comment")
        groups: dict[tuple[float, bool], list[int]] = {}
        for column in range(width):
            if names[column] != _X:
                step = _stated(segment, "Delta_X", column).replace(",", ".")
                is_timed = _stated(segment, "X_Dimension", column) in ("", "Time")
                groups.setdefault((float(step or 0), is_timed), []).append(column)
        for (step_size, is_timed), columns in groups.items():
            x = max(column for column in range(columns[0]) if names[column] == _X)
            units = tuple(_stated(segment, "Y_Unit_Label", column) for column in columns)
            channels = _Channels(tuple(names[i] for i in columns), units, step_size, is_timed)
            lines = []
            for row in segment.rows:
                row = row + [""] * (width + 1 - len(row))
                if any(row[column] for column in columns):
                    numbers = "\t".join(row[column] for column in (x, *columns)).replace(",", ".")
                    comment = " ".join(row[width:]).strip().replace('"', '""')
                    lines.append(f'{numbers}\t"{comment}"' if comment else f"{numbers}\t")
            if lines:
                tables.setdefault(channels, []).append(lines)
    return tables


def _stated(segment: _Segment, key: str, column: int) -> str:
    """A header's entries stand above their channels."""
    cells = segment.header.get(key, [])
    return cells[column].strip() if column < len(cells) else ""


def _segments(text: str) -> Iterator[_Segment]:
    text = re.sub(r"(?s)\*\*\*Start_Special\*\*\*.*?\*\*\*End_Special\*\*\*", "", text)
    separator = "," if re.search(r"(?m)^Separator\W+Comma", text[:5000]) else "\t"
    header: dict[str, list[str]] = {}
    segment = None
    for line in text.split("\n"):
        cells = line.split(separator)
        if cells[0] == _X:
            if segment:
                yield segment
            names = line.rstrip(separator + " ").split(separator)
            segment = _Segment(dict(header), [each.replace("\\2C", ",") for each in names])
        elif re.match(r"(?i)(?!nan|inf)[a-z*]", cells[0]):
            header[cells[0]] = cells
        elif segment:
            segment.rows.append(cells)
    if segment:
        yield segment
