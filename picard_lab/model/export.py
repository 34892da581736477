"""What an export is."""

import csv
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from picard_lab.model.analysis import Analysis
from picard_lab.model.text import for_spreadsheet


@dataclass(frozen=True)
class Export:
    """`write(analysis, path)` makes the file or folder `name`, and any companions beside it.

    It raises ValueError, with the reason, if this format cannot hold these data. The other
    exports are still written.
    """

    name: str  # fixed: users' text never enters a file name
    description: str
    write: Callable[[Analysis[Any], Path], None]


def write_table(path: Path, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    """CSV or TSV by the path's ending. No text in it can run as a spreadsheet formula."""
    with path.open("w", encoding="utf-8", newline="") as stream:
        delimiter = "\t" if path.suffix == ".tsv" else ","
        writer = csv.writer(stream, delimiter=delimiter, lineterminator="\n")
        writer.writerow(map(for_spreadsheet, header))
        for row in rows:
            writer.writerow(
                for_spreadsheet(cell) if isinstance(cell, str) else cell for cell in row
            )
