"""A component's label, as its card shows it."""

from collections.abc import Mapping
from typing import NamedTuple

from picard_lab.kinds import kind_of
from picard_lab.model.analysis import Suggestions

# Pale enough for dark text. A kind lists its wanted signal first.
_COLOURS = ("#bfe8cf", "#ffd2a6", "#c4defa", "#f9c4d2", "#f1e79a", "#ddd0f5", "#b9e9e9")
_PLAIN, _CHECK = "#e4e6e9", "#ffe14d"


class Chip(NamedTuple):
    label: str = ""
    text: str = ""
    colour: str = ""


def label_chip(
    kind: str, own: Mapping[int, str], suggestions: Suggestions | None, index: int
) -> Chip:
    """The user's `own` label overrules the model's."""
    if index in own:
        label, text = own[index], f"{own[index]} (yours)"
    elif suggestions is not None:
        suggestion = suggestions.components[index]
        label, text = suggestion.label, suggestion.verdict
        if suggestion.needs_check:
            return Chip(label, text, _CHECK)
    else:
        return Chip()
    known = list(kind_of(kind).labels)
    is_plain = label not in known or label.casefold() in ("other", "unknown")
    colour = _PLAIN if is_plain else _COLOURS[known.index(label) % len(_COLOURS)]
    return Chip(label, text, colour) if label else Chip()
