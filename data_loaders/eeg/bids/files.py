"""Finding a recording's sidecars, by BIDS's inheritance principle."""

import codecs
import csv
import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from data_loaders.dataset import DataError
from data_loaders.files import bids
from data_loaders.files.names import ending
from data_loaders.wording import listed

_LEVEL = re.compile(r"eeg|ieeg|meg|emg|(sub|ses)-.+")  # the folders below a dataset's root

SIDECARS = (
    *("channels.tsv", "electrodes.tsv", "coordsystem.json", "events.tsv", "events.json"),
    *("eeg.json", "ieeg.json", "meg.json", "emg.json"),
)


def kind_of(path: Path) -> str:
    """What follows the entities, as "channels.tsv", or "" if the name is not BIDS's."""
    name = bids.parse(path)
    return name.suffix + ending(path) if name.is_regular and "-" not in name.suffix else ""


def sidecars(header: Path, given: Sequence[Path], kind: str) -> list[Path]:
    """The files that end in `kind` and apply to the recording, with the nearest one last."""
    own = bids.entities(header)
    if "sub" not in own or not kind_of(header):
        return []
    folders = _levels(header.absolute().parent)
    found = [path for folder in folders for path in _beside(folder, kind)]
    elsewhere = [path for path in given if kind_of(path) == kind]
    candidates = {path.resolve(): path for path in [*found, *elsewhere]}.values()

    def applies(path: Path) -> bool:
        folder = path.absolute().parent
        if folder not in folders and _LEVEL.fullmatch(folder.name) and len(folders) > 1:
            return False  # of another modality, or of a derivative
        return all(key == "space" or own.get(key) == v for key, v in bids.entities(path).items())

    def nearness(path: Path) -> tuple[int, int]:
        folder = path.absolute().parent
        level = -folders.index(folder) if folder in folders else -len(folders)
        return level, len(bids.entities(path).keys() - {"space"})

    return sorted(filter(applies, candidates), key=nearness)


def _levels(folder: Path) -> list[Path]:
    """From the recording's folder up to the dataset's root, if it lies in a dataset."""
    folders = [folder]
    while _LEVEL.fullmatch(folders[-1].name) and len(folders) < 4:
        folders.append(folders[-1].parent)
        if folders[-2].name.startswith("sub-"):
            return folders
    return [folder]


def _beside(folder: Path, kind: str) -> list[Path]:
    return [
        path
        for path in sorted(folder.glob(f"*{kind}"))
        if kind_of(path) == kind and path.is_file() and _stays_in_dataset(path)
    ]


def _stays_in_dataset(path: Path) -> bool:
    """A link may lead anywhere. DataLad's lead into the dataset's own store."""
    return path.resolve().is_relative_to(_levels(path.parent)[-1].resolve())


def table(path: Path, needed: Sequence[str]) -> list[dict[str, str]]:
    """A row a mapping, in which "n/a" is empty."""
    lines = csv.reader(_text(path).splitlines(), delimiter="\t")
    header, *rows = [[cell.strip() for cell in line] for line in lines if line] or [[]]
    header = [name.lower() for name in header]
    if missing := [name for name in needed if name not in header]:
        raise damaged(path, f"it has no tab-separated column {listed(missing)}")
    cells = [["" if cell.lower() == "n/a" else cell for cell in row] for row in rows if any(row)]
    return [dict(zip(header, [*row, *[""] * len(header)], strict=False)) for row in cells]


def fields(paths: Sequence[Path]) -> dict[str, Any]:
    """Of JSON files, where a nearer one overrules the others field by field."""
    merged: dict[str, Any] = {}
    for path in paths:
        try:
            merged |= json.loads(_text(path)).items()
        except (ValueError, AttributeError) as error:
            raise damaged(path, "it is not a JSON object") from error
    return {key: value for key, value in merged.items() if value != "n/a"}


def number(cell: str, path: Path) -> float:
    try:
        return float(cell.replace(",", ".") or "nan")
    except ValueError as error:
        raise damaged(path, f"{cell!r} stands where a number should") from error


def damaged(path: Path, cause: str) -> DataError:
    return DataError(f"{path.name} cannot be read: {cause}. Correct it, or move it away.")


def _text(path: Path) -> str:
    content = path.read_bytes()
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")
