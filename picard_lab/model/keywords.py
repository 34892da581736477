"""A message names an option by its Python keyword, in backticks. Here it is put in other words."""

import re
from collections.abc import Callable
from dataclasses import fields
from functools import cache
from pkgutil import resolve_name

from picard_core.settings import Limits
from picard_core.solvers import SOLVERS

_KEYWORD = re.compile(r"`(\w+)(?:=([^`]*))?`")
# With the first solver's default, where they differ.
SETTINGS = {
    item.name: item for each in reversed(SOLVERS.values()) for item in fields(each.settings)
}
# The keywords that are flags of their own, and what a page calls each.
_CONTROLS = {
    **{name: name for name in [*SETTINGS, *(item.name for item in fields(Limits))]},
    **{name: name for name in ("seed", "starts", "solver", "kernel", "threshold", "edition")},
    **{name: name for name in ("repeats", "refits", "steps")},
    "n_components": "Components",
    "kind": "Kind of data",
    "roles": "the table of roles",
    "out": "Output folder",
    "overwrite": "Replace",
    "exports": "Exports",
    "join": "One ICA for each",
    "join_pattern": "Group by",
    "recommended": "Recommended",
    "split_half": "Check on halves",
    "remove": "Remove",
    "exclude": "Components to remove",
    "ica": "Open an ICA",
    "clean_band": "Band of the exported recording",
    "original_rate": "Original rate",
    "interpolate": "Interpolate bad channels",
    "targeted": "Remove only what the label names",
}
_OPTIONS = (
    *("eeg.options:EegOptions", "tables.options:TableOptions", "fmri.dataset:FmriOptions"),
    *("audio.dataset:AudioOptions", "images.dataset:ImagesOptions"),
)


@cache
def _preparation_labels() -> dict[str, str]:
    classes = (resolve_name(f"data_loaders.{place}") for place in _OPTIONS)
    return {item.name: item.metadata["label"] for each in classes for item in fields(each)}


def _reworded(text: str, word: Callable[[str, str | None], str]) -> str:
    def one(found: re.Match[str]) -> str:
        name, value = found.groups()
        if name not in _CONTROLS and name not in _preparation_labels():
            return found[0]  # the user's own text
        return word(name, value and re.sub(r"^(['\"])(.*)\1$", r"\2", value))

    return _KEYWORD.sub(one, text)


def _flag(name: str, value: str | None) -> str:
    if name == "roles":
        return "--role NAME=ROLE"
    if name not in _CONTROLS:
        return f"--prepare {name}" + f"={'none' if value == 'None' else value}" * bool(value)
    flag = f"--{'no-' * (value == 'False')}{name.replace('_', '-')}"
    return flag if value in (None, "True", "False") else f"{flag} {value}"


def _control(name: str, value: str | None) -> str:
    label = _CONTROLS.get(name) or _preparation_labels()[name]
    if name == "roles" or value in (None, "True"):
        return label
    return f"{label}{'=' if label == name else ' = '}{'empty' if value == 'None' else value}"


def with_flags(text: object) -> str:
    """For the command: `overwrite=True` becomes --overwrite."""
    return _reworded(str(text), _flag)


def with_controls(text: object) -> str:
    """For a page: `high_pass=500` becomes High-pass (Hz) = 500."""
    return _reworded(str(text), _control)
