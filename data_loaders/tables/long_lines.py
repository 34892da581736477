"""An enormous line is refused before it is split, unless the table's signals are in its rows."""

import re
from collections.abc import Iterator

from data_loaders.dataset import DataError
from data_loaders.tables.cells import is_gap, is_number

_LONG = 2**20  # bytes
_LINE_END = re.compile(rb"[\r\n]|\Z")


def check_long_lines(name: str, content: bytes) -> None:
    content = content.rstrip(b"\0\x1a")  # loggers pad
    if not (lines := sorted(_long_lines(content), key=len)):
        return
    longest = lines[-1]
    # Signals come two or more at a time, though the header above them may be much the longer.
    rows = _long_lines(content, len(longest) // 20)
    if sum(_holds_numbers(content, line) for line in rows) < 2:
        number = 1 + max(content.count(end, 0, longest.start) for end in (b"\n", b"\r"))
        raise DataError(
            f"Line {number:,} of {name} is {len(longest) / 1e6:,.1f} MB long, and there are no "
            "two rows of numbers like it. Export it again, with a line for each sample or signal."
        )


def _long_lines(content: bytes, least: int = _LONG) -> Iterator[range]:
    start = 0
    while start + least <= len(content):
        stop = max(content.rfind(end, start, start + least) for end in (b"\n", b"\r"))
        if stop < 0 and (found := _LINE_END.search(content, start + least)):
            yield range(start, stop := found.start())
        start = stop + 1


def _holds_numbers(content: bytes, line: range) -> bool:
    pieces = b" ".join(content[at : at + 200] for at in line[: -200 : len(line) // 10])
    cells = re.findall(r'[^\s,;|:~^"\x1f]+', pieces.replace(b"\0", b"").decode("latin-1"))
    return 3 * sum(is_number(cell) or is_gap(cell) for cell in cells) > max(len(cells), 45)
