"""What an export is."""

import csv
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

from picard_lab.model.analysis import AnalysisState
from picard_lab.model.text import for_spreadsheet


@dataclass(frozen=True)
class Export:
    """`write(analysis, path)` makes the file or folder `name`, and any companions beside it.

    It returns a sentence on each thing that the format could not keep, or raises ValueError, with
    the reason, if it cannot hold these data at all. The other exports are still written.
    """

    name: str  # fixed: users' text never enters a file name
    description: str
    write: Callable[[AnalysisState[Any], Path], Sequence[str] | None]
    in_study: str = ""  # what follows a recording's name in a study, if not `name`


@dataclass(frozen=True)
class Shortfall:
    """What an export lost, or why it failed."""

    name: str
    text: str
    failed: bool = False

    def __str__(self) -> str:
        return f"{self.name}{' was not written' * self.failed}: {self.text}"


def write_table(path: Path, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    write_rows(path, chain([header], rows))


def write_component_table(
    analysis: AnalysisState[Any], path: Path, header: Sequence[str], rows: Iterable[Iterable[Any]]
) -> None:
    """A kind's own columns, with a row for each component, and then those that any kind has."""
    more = analysis.split_half.columns() if analysis.split_half else {}
    whole = ([*row, *cells] for row, *cells in zip(rows, *more.values(), strict=True))
    write_table(path, [*header, *more], whole)


def write_rows(path: Path, rows: Iterable[Iterable[Any]]) -> None:
    """CSV or TSV by the path's ending. No text in it can run as a spreadsheet formula."""
    with path.open("w", encoding="utf-8", newline="") as stream:
        delimiter = "\t" if path.suffix == ".tsv" else ","
        writer = csv.writer(stream, delimiter=delimiter, lineterminator="\n")
        for row in rows:
            writer.writerow(
                for_spreadsheet(cell) if isinstance(cell, str) else cell for cell in row
            )
