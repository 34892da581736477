"""FSL's lists of noise components, as FIX, FSLeyes and ICA-AROMA write them. They count from 1."""

import re
from dataclasses import dataclass
from pathlib import Path

from data_loaders import DataError
from data_loaders.fmri.confounds_events.text import lines_of

KEPT_BY_FSL = ("signal", "unknown")  # it takes any other label for noise
_LIST = re.compile(r"\[[0-9,\s]*\]|[0-9][0-9,\s]*")
_ROW = re.compile(r"([0-9]{1,9})\s*,(.*)")
_PROBABILITY = re.compile(r"[0-9.]+(e[-+]?[0-9]+)?|nan", re.IGNORECASE)
_REMEDY = "Save it again from FSLeyes, or list the noise components, as in [2, 5]."


@dataclass(frozen=True)
class LabelFile:
    """Components are counted from 0."""

    noise: tuple[int, ...]
    labels: dict[int, str]


def folder_named_in(path: Path) -> str:
    """The first line, if that is no component and no list of them."""
    first = next(iter(lines_of(path)), "").strip()
    return "" if _LIST.fullmatch(first) or _ROW.fullmatch(first) else first


def read_labels(path: Path, n_components: int) -> LabelFile:
    """An empty file is ICA-AROMA's, when it found no motion."""
    lines = [line.strip() for line in lines_of(path)]
    rows = lines[1:] if folder_named_in(path) else lines
    if lines and not rows:
        raise DataError(f"{path.name} lists no components. {_REMEDY}")
    last = rows.pop() if rows and _LIST.fullmatch(rows[-1]) else None
    labels: dict[int, str] = {}
    is_noise: dict[int, bool] = {}
    for row in rows:
        number, label, verdict = _read_row(path, row)
        if number in labels:
            raise DataError(f"{path.name} has two lines for component {number}. {_REMEDY}")
        labels[number], is_noise[number] = label, verdict
    noise = {number for number, verdict in is_noise.items() if verdict}
    if last is not None:
        listed = {int(each[:18]) for each in re.findall("[0-9]+", last)}
        if torn := sorted(noise ^ (listed & is_noise.keys())):
            raise DataError(
                f"In {path.name}, the line of component {torn[0]} and the list at the end disagree "
                f"on whether it is noise. {_REMEDY}"
            )
        noise = listed
        is_from_aroma = not (rows or last.startswith("["))
        labels = (
            dict.fromkeys(noise, "Movement" if is_from_aroma else "Unclassified noise") | labels
        )
    if odd := [number for number in labels if not 1 <= number <= n_components]:
        raise DataError(
            f"{path.name} names component {odd[0]}, and this ICA has 1 to {n_components}, as FSL "
            "counts. Give the labels that were made for it."
        )
    named = {number - 1: label for number, label in labels.items() if label}
    return LabelFile(tuple(sorted(number - 1 for number in noise)), named)


def _read_row(path: Path, row: str) -> tuple[int, str, bool]:
    """From "3, Cardiac, Movement, True, 0.02": the number, the label, and whether it is noise."""
    if not (found := _ROW.fullmatch(row)):
        raise DataError(f"{path.name} has a line that is no label: {row[:60]!r}. {_REMEDY}")
    words = [word for each in found[2].split(",") if (word := each.strip())]
    if words and _PROBABILITY.fullmatch(words[-1]):
        words.pop()
    stated = words.pop().lower() if words and words[-1].lower() in ("true", "false") else None
    is_kept = not words or any(word.lower() in KEPT_BY_FSL for word in words)
    label = next((word for word in words if word.lower() != "unknown"), "")
    return int(found[1]), label, stated == "true" if stated else not is_kept
