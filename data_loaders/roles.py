"""What each column, channel and file is for. Every guess has its evidence, and can be overruled."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from enum import StrEnum
from pathlib import Path
from typing import Literal

from data_loaders.wording import listed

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
    not_used = "not used"


@dataclass(frozen=True)
class Assignment:
    name: str
    part: Literal["column", "row", "channel", "file"]
    role: Role
    evidence: str  # a few plain words, such as "rises in even steps"
    allowed: tuple[Role, ...]  # what the user may make of it, with `role` among them
    values: tuple[str, ...] = ()  # its first few, as text
    in_doubt: bool = False  # the values cannot tell, so the user is asked


@dataclass(frozen=True)
class Wishes:
    """What the user has overruled, for a reader."""

    kind: str | None = None
    files: Mapping[Path, Role] = field(default_factory=dict)


NO_WISHES = Wishes()


def overruled(guesses: Sequence[Assignment], roles: Mapping[str, str] | None) -> list[Assignment]:
    """The guesses, with `roles` in their place. A name or a role that cannot be is refused."""
    by_name = {each.name: each for each in guesses}
    for name, role in (roles or {}).items():
        if name not in by_name:
            near = get_close_matches(name, by_name, 5) or list(by_name)
            remedy = f"Use a name such as {listed(near, 5)}." if near else "These data have none."
            raise ValueError(f"roles names {name!r}, which is no column, channel or file. {remedy}")
        guess = by_name[name]
        if role not in guess.allowed:
            raise ValueError(
                f"The {guess.part} {name!r} cannot have the role {role!r}. Use one of: "
                f"{', '.join(guess.allowed)}."
            )
        if role != guess.role or guess.in_doubt:
            by_name[name] = replace(guess, role=Role(role), evidence=CHOSEN, in_doubt=False)
    return list(by_name.values())
