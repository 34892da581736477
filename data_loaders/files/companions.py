"""Which files stand for a recording, and which only go with one."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from data_loaders.arrays.limits import MAX_SIGNALS
from data_loaders.errors import DataError
from data_loaders.files.formats import MONTAGES, READ, Format, folder_of, format_of, is_member
from data_loaders.files.names import ending, shared_name, stem

# What BIDS, SPM, FSL and publishers leave beside recordings, under endings that recordings have.
_PAPERWORK = re.compile(
    r"(readme|licen[cs]e|changes|(sha\d+|md5)sums)\b.*|rp_.*\.txt|(spm|design|.*_sn|.*_seg8)\.mat"
    r"|(.*_)?(participants|events|channels|electrodes|scans|sessions)\.tsv"
    r"|sub-.*_(positions\.tsv|photo\..*)"
    r"|.*_xfm\.(txt|mat)|.*(confounds|regressors).*\.(tsv|csv|txt)|.*marker.*\.sqd",
    re.IGNORECASE,
)
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE)
_MONTAGE_HEADING = re.compile(r"name|label|site|theta", re.IGNORECASE)


def recordings_among(paths: Sequence[Path]) -> dict[Path, tuple[Format, list[Path]]]:
    """Each file that stands for a recording, with its format and the files named as its own."""
    alike: dict[Path, list[Path]] = {}
    for path in paths:
        alike.setdefault(shared_name(path), []).append(path)
    formats = {path: found for path in paths if (found := format_of(path))}
    recordings: dict[Path, tuple[Format, list[Path]]] = {}
    taken: set[Path] = set()
    # A format with companions has the first call on them: a .mat beside a scan is no table.
    for path in sorted(formats, key=lambda path: not _has_company(formats[path])):
        if path not in taken:
            found = formats[path]
            endings = found.companions + found.extras
            own = [other for other in alike[shared_name(path)] if ending(other) in endings]
            own += _members(path, found, paths) if found.members else []
            own += _named_in(path, paths) if ending(path) == ".hea" else []
            recordings[path] = found, [other for other in dict.fromkeys(own) if other != path]
            taken.update(recordings[path][1])
    return {path: recordings[path] for path in paths if path in recordings and path not in taken}


def _has_company(found: Format) -> bool:
    return bool(found.companions or found.extras or found.members)


def _members(path: Path, found: Format, paths: Sequence[Path]) -> list[Path]:
    if folder := folder_of(path, found):
        return [other for other in paths if other.absolute().is_relative_to(folder)]
    return [other for other in paths if other.parent == path.parent and is_member(other, found)]


def _named_in(header: Path, paths: Sequence[Path]) -> list[Path]:
    """Each line of a WFDB header starts with the name of a signal file, or of a segment."""
    with header.open("rb") as stream:
        lines = stream.read(2**20).decode("latin-1").casefold().splitlines()
    names = {line.split()[0] for line in lines if line.strip()}
    return [
        path
        for path in paths
        if (path.name.casefold() in names or stem(path).casefold() in names)
        and path.parent == header.parent
        and ending(path) not in (".csv", ".txt")
    ]


def is_companion(path: Path) -> bool:
    """Whether its ending is of no use without a recording's main file."""
    return any(ending(path) in each.companions for each in READ) and format_of(path) is None


def header_of(path: Path) -> Path:
    """The file beside a companion that stands for their recording."""
    owners = [each for each in READ if ending(path) in each.companions]
    for other in sorted(path.parent.iterdir()):
        is_here = other.resolve().parent == path.parent.resolve()  # a link may lead anywhere
        if shared_name(other) == shared_name(path) and is_here and format_of(other) in owners:
            return other
    needs = [f"{stem(path)}{each.endings[0]}" for each in owners]
    if len(owners) > 1:
        choices = ", ".join(f"{n} for {each.name}" for n, each in zip(needs, owners, strict=True))
        raise DataError(
            f"{path.name} is not text, so it needs the header that describes it: {choices}. Open "
            "the two together, or put them in one folder."
        )
    raise DataError(
        f"{path.name} needs {needs[0]}, which is missing. Open the two together, or put them in "
        "one folder."
    )


def orphans(paths: Sequence[Path], formats: Mapping[Path, Format]) -> list[Path]:
    """Companions of a format that is not among these."""
    wanted = {end for each in set(formats.values()) for end in each.companions}
    return [path for path in paths if ending(path) not in wanted and is_companion(path)]


def is_paperwork(path: Path) -> bool:
    return _PAPERWORK.fullmatch(path.name) is not None


def _text_rows(path: Path) -> list[list[str]] | None:
    """The words of each line of a short text file. None for any other file."""
    if ending(path) not in (".txt", ".csv", ".tsv") or path.stat().st_size > 200 * MAX_SIGNALS:
        return None
    text = path.read_bytes().replace(b"\0", b"").decode("latin-1")
    return [re.split(r'[\s,;"|]+', line.strip()) for line in text.splitlines() if line.strip()]


def _count_numbers(words: list[str]) -> int:
    return sum(_NUMBER.fullmatch(word) is not None for word in words)


def is_montage(path: Path) -> bool:
    """Under a table's ending, it has a name and two or three coordinates in each row."""
    if ending(path) in MONTAGES or path.name.lower().endswith("electrodes.tsv"):
        return True
    rows = None if is_paperwork(path) else _text_rows(path)
    if not rows or len(rows) > MAX_SIGNALS:
        return False
    placed = [row for row in rows if 2 <= _count_numbers(row) <= 5]
    is_named = _MONTAGE_HEADING.search(" ".join(rows[0])) is not None
    is_named = is_named or all(_count_numbers(row) < len(row) for row in placed)
    return is_named and len(placed) >= len(rows) / 2


def is_prose(path: Path) -> bool:
    rows = _text_rows(path) if ending(path) == ".txt" else None
    if not rows:
        return False
    return sum(2 * _count_numbers(row) >= len(row) for row in rows) < 0.2 * len(rows)
