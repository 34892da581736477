"""The parts of a BIDS name, for every kind of data."""

import re
from dataclasses import dataclass
from pathlib import Path

from data_loaders.files.names import stem

_SUBJECT = re.compile(r"(?i)([a-z0-9_]*?)sub-[a-z0-9+]+(?:_[a-z]+-[^_]+)*(_.*)?")
_REGULAR = re.compile(r"(?i)([a-z]+-[^_]+(_|$))*[a-z0-9]*")
_OF_A_RUN = ("sub", "ses", "task", "acq", "ce", "dir", "run")


@dataclass(frozen=True)
class BidsName:
    """Of `swrsub-01_task-Rest_bold.nii`, for example."""

    prefix: str | None  # "swr", or None if no subject follows
    entities: dict[str, str]  # {"sub": "01", "task": "Rest"}
    tail: str  # "_bold": all that follows the subject and its entities
    suffix: str  # "bold"
    is_regular: bool  # only entities, and at most one word after them


def parse(path: Path) -> BidsName:
    """Any name is read as far as it goes. All but the entities are in lower case."""
    name = stem(path)
    found = _SUBJECT.fullmatch(name)
    prefix, tail = (found[1].lower(), (found[2] or "").lower()) if found else (None, "")
    parts = name[len(prefix or "") :].split("_")
    pairs = dict(part.split("-", 1) for part in parts if "-" in part)
    is_regular = not prefix and _REGULAR.fullmatch(name) is not None
    return BidsName(prefix, pairs, tail, parts[-1].casefold(), is_regular)


def entities(path: Path) -> dict[str, str]:
    """In lower case, for comparing."""
    return {key.casefold(): label.casefold() for key, label in parse(path).entities.items()}


def run_entities(path: Path) -> dict[str, str]:
    """Those that tell one run from another. fMRIPrep has written run-1 for run-01."""
    found = entities(path).items()
    return {k: label.lstrip("0") if k == "run" else label for k, label in found if k in _OF_A_RUN}


def without_labels(path: Path) -> str:
    """The stem in lower case, without the labels that a study chose, which may be any word."""
    return re.sub(r"(sub|ses|task|acq)-[^_]+", "", stem(path).casefold())
