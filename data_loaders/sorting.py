"""Which reader some files are for, and which of them it needs."""

import re
from dataclasses import dataclass
from pathlib import Path

from data_loaders.errors import DataError
from data_loaders.limits import MAX_SIGNALS
from data_loaders.names import ending, shared_name
from data_loaders.wording import listed


@dataclass(frozen=True)
class Reader:
    folder: str  # in this package; its `reading.read` takes the paths
    label: str
    recordings: tuple[str, ...]
    companions: tuple[str, ...] = ()


def _endings(words: str) -> tuple[str, ...]:
    return tuple(f".{word}" for word in words.split())


MONTAGES = _endings("loc locs eloc sfp elc elp bvef csd hpts xyz")
EEG = Reader(
    "eeg", "EEG or MEG", _endings("edf bdf gdf fif fif.gz set vhdr cnt"), _endings("fdt vmrk eeg")
)
FMRI = Reader("fmri", "fMRI", _endings("nii nii.gz img img.gz"), _endings("hdr hdr.gz"))
IMAGES = Reader("images", "images", _endings("png jpg jpeg tif tiff"))
AUDIO = Reader("audio", "audio", _endings("wav flac"))
TABLES = Reader("tables", "tables", _endings("csv tsv txt dat xlsx npy npz mat parquet pq lvm hea"))
READERS = (EEG, FMRI, IMAGES, AUDIO, TABLES)
READER_OF = {end: each for each in READERS for end in each.recordings + each.companions}

# What BIDS, SPM, FSL and publishers leave beside recordings, under endings that tables have too.
_PAPERWORK = re.compile(
    r"(readme|licen[cs]e|changes|(sha\d+|md5)sums)\b.*|rp_.*\.txt|(spm|design|.*_sn|.*_seg8)\.mat"
    r"|(.*_)?(participants|events|channels|scans|sessions)\.tsv"
    r"|.*_xfm\.(txt|mat)|.*(confounds|regressors).*\.(tsv|csv|txt)",
    re.IGNORECASE,
)
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE)
_MONTAGE_HEADING = re.compile(r"name|label|site|theta", re.IGNORECASE)


def is_paperwork(path: Path) -> bool:
    return _PAPERWORK.fullmatch(path.name) is not None


def is_known(path: Path) -> bool:
    """Whether any reader could have a use for it."""
    return ending(path) in READER_OF or ending(path) in (*MONTAGES, ".json")


def sort_out(paths: list[Path], is_folder: bool = False) -> tuple[Reader, list[Path]]:
    """The one reader for these files, and those of them that it is to read.

    A folder holds all sorts of things beside its recording, and they are passed over.
    """
    readable = [path for path in paths if ending(path) in READER_OF]
    telling = [path for path in readable if not is_paperwork(path)] or readable
    if not telling:
        raise DataError(_nothing_to_read(paths))
    present = {READER_OF[ending(path)] for path in telling}
    reader = next(each for each in READERS if each in present)
    own = {path for path in telling if READER_OF[ending(path)] is reader}
    companions = _companions(reader, own, [path for path in paths if path not in own])
    foreign = [path for path in telling if path not in own and path not in companions]
    if is_folder:
        foreign = [path for path in foreign if READER_OF[ending(path)] is FMRI]
    if foreign := [path for path in foreign if not _is_prose(path)]:
        kinds: dict[str, list[str]] = {}
        for path in [*sorted(own), *foreign]:
            kinds.setdefault(READER_OF[ending(path)].label, []).append(path.name)
        each = [f"{listed(names, 3)} ({label})" for label, names in kinds.items()]
        raise DataError(f"These are different kinds of data: {'; '.join(each)}. Open one kind.")
    if reader is TABLES:
        own = {path for path in own if not _is_prose(path)} or own
        if headers := {path for path in own if ending(path) == ".hea"}:
            own = headers | {p for p in paths if any(_is_named_in(h, p) for h in headers)}
    return reader, [path for path in paths if path in own or path in companions]


def _companions(reader: Reader, own: set[Path], others: list[Path]) -> set[Path]:
    if reader is FMRI:
        scans = set(map(shared_name, own))
        return {
            p
            for p in others
            if ending(p) == ".json" or (ending(p) == ".mat" and shared_name(p) in scans)
        }
    if reader is EEG:
        has_header = any(ending(path) in (".vhdr", ".set", ".vmrk") for path in own)
        from data_loaders.eeg.bids import is_sidecar

        return {
            p
            for p in others
            if (has_header and ending(p) == ".dat") or is_sidecar(p) or _is_montage(p)
        }
    return set()


def _is_named_in(header: Path, path: Path) -> bool:
    lines = header.read_bytes().decode("latin-1").casefold().splitlines()
    return any(line.split()[:1] == [path.name.casefold()] for line in lines)


def _text_rows(path: Path) -> list[list[str]] | None:
    """The words of each line of a short text file. None for any other file."""
    if ending(path) not in (".txt", ".csv", ".tsv") or path.stat().st_size > 200 * MAX_SIGNALS:
        return None
    text = path.read_bytes().replace(b"\0", b"").decode("latin-1")
    return [re.split(r'[\s,;"|]+', line.strip()) for line in text.splitlines() if line.strip()]


def _count_numbers(words: list[str]) -> int:
    return sum(_NUMBER.fullmatch(word) is not None for word in words)


def _is_montage(path: Path) -> bool:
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


def _is_prose(path: Path) -> bool:
    rows = _text_rows(path) if ending(path) == ".txt" else None
    if not rows:
        return False
    return sum(2 * _count_numbers(row) >= len(row) for row in rows) < 0.2 * len(rows)


def _nothing_to_read(paths: list[Path]) -> str:
    names = listed([path.name for path in paths], 4)
    if any(ending(path) in MONTAGES for path in paths):
        return f"{names} holds only sensor positions. Give it together with its recording."
    endings = " ".join(end for each in READERS for end in each.recordings)
    return f"{names}: not a type that can be read. Export to one of these, or a ZIP: {endings}."
