"""What each column, channel and file is for. Every guess has its evidence, and can be overruled."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from enum import StrEnum, auto
from pathlib import Path
from typing import Literal

from data_loaders.wording import listed
from picard_errors import UserError

CHOSEN = "your choice"


class Role(StrEnum):
    """Stored runs and scripts hold these words."""

    signal = "signal"
    time = "time"
    axis = "axis"
    identifier = "identifier"
    marker = "marker"
    auxiliary = "auxiliary"
    series = "series"
    mask = "mask"
    sidecar = "sidecar"
    events = "events"
    confounds = "confounds"
    templates = "templates"
    not_used = "not used"


class Reason(StrEnum):
    """Why a role was given, where logic depends on it. Stored runs hold these words."""

    chosen = auto()  # by the user
    marked_bad = auto()
    gappy = auto()
    flat = auto()
    new_reference = auto()
    too_many = auto()
    original_reference = auto()
    not_selected = auto()
    pair = auto()  # of electrodes
    no_mask = auto()
    date_part = auto()
    told_elsewhere = auto()  # a note, or its main file, speaks for it


@dataclass(frozen=True)
class Verdict:
    """The role that a column or a file is given, before it is named for the user."""

    role: Role
    evidence: str
    in_doubt: bool = False
    reason: Reason | None = None


@dataclass(frozen=True)
class Assignment:
    name: str
    part: Literal["column", "row", "channel", "file"]
    role: Role
    evidence: str  # a few plain words, such as "rises in even steps"
    allowed: tuple[Role, ...]  # what the user may make of it, with `role` among them
    values: tuple[str, ...] = ()  # its first few, as text
    in_doubt: bool = False  # the values cannot tell, so the user is asked
    reason: Reason | None = None  # for logic, as `evidence` is for people


@dataclass(frozen=True)
class LoadOptions:
    """What the user has overruled, for a reader."""

    kind: str | None = None
    files: Mapping[Path, Role] = field(default_factory=dict)
    is_folder: bool = False  # the files were not chosen one by one


NO_LOAD_OPTIONS = LoadOptions()


def overruled(guesses: Sequence[Assignment], roles: Mapping[str, str] | None) -> list[Assignment]:
    """The guesses, with `roles` in their place. A name or a role that cannot be is refused."""
    by_name = {each.name: each for each in guesses}
    for name, role in (roles or {}).items():
        if name not in by_name:
            near = get_close_matches(name, by_name, 5) or list(by_name)
            remedy = f"Use a name such as {listed(near, 5)}." if near else "These data have none."
            raise UserError(
                f"`roles` names {name!r}, which is no column, channel or file. {remedy}"
            )
        guess = by_name[name]
        if role not in guess.allowed:
            raise UserError(
                f"The {guess.part} {name!r} cannot have the role {role!r}. Use one of: "
                f"{', '.join(guess.allowed)}."
            )
        if role != guess.role or guess.in_doubt:
            by_name[name] = replace(
                guess, role=Role(role), evidence=CHOSEN, in_doubt=False, reason=Reason.chosen
            )
    return list(by_name.values())


def of_files(roles: Mapping[str, str], places: Mapping[str, Path]) -> dict[str, str]:
    """For each key of `roles` that names a file, that file's name in `places`.

    A name holds as many folders as tell it from the other files, so it was longer among more.
    """
    found = {key: key for key in roles if key in places}
    for has_moved in (False, True):  # a stored run's files keep only the folders that differ
        for key in [key for key in roles if key not in found and "/" in key]:
            if has_moved and roles[key] == Role.not_used:
                continue
            fits = [
                name
                for name, place in places.items()
                if name not in found.values()
                and (key.endswith(f"/{name}") if has_moved else _ends_in(place, key))
            ]
            found |= {key: fits[0]} if len(fits) == 1 else {}
    return found


def _ends_in(place: Path, name: str) -> bool:
    return f"/{place.as_posix()}".endswith(f"/{name}")
