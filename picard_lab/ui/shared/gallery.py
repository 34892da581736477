"""Components as a grid of pictures."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from picard_lab.analysis.components import pictures_of
from picard_lab.model.analysis import AnalysisState, Picture, component_name
from picard_lab.ui.shared.chart import browser_component


@dataclass(frozen=True)
class Card:
    title: str
    picture: Picture
    lines: Sequence[str] = ()
    marked: bool = False
    proposed: bool = False  # a rule would mark it
    chip: str = ""  # its label
    colour: str = ""  # of the chip


def cards_of(analysis: AnalysisState[Any], indices: Sequence[int]) -> list[Card]:
    pictures = pictures_of(analysis, indices)
    return [Card(component_name(i), each) for i, each in zip(indices, pictures, strict=True)]


def items_of(cards: Sequence[Card]) -> list[dict[str, Any]]:
    """What gallery.js takes. The player's frames hold these too."""
    return [
        {
            "id": place,
            "src": card.picture.address,
            "title": card.title,
            "lines": [card.picture.caption, *card.lines],
            "marked": card.marked,
            "proposed": card.proposed,
            "chip": card.chip,
            "colour": card.colour,
        }
        for place, card in enumerate(cards)
    ]


def gallery(
    cards: Sequence[Card],
    key: str,
    *,
    clicks: bool = False,
    on_marks: Callable[[dict[int, bool]], None] | None = None,
) -> int | None:
    """With `clicks`, return the place of the card that was just clicked.

    With `on_marks` each card has a toggle, and that is told of changes, by place.
    """
    shown = browser_component("gallery")(
        data={"items": items_of(cards), "clicks": clicks, "toggles": on_marks is not None},
        key=f"gallery-{key}",
        on_click_change=lambda: None,
        on_marks_change=lambda: None,
    )
    if on_marks and shown.marks and cards:
        on_marks({int(each["id"]) % len(cards): bool(each["marked"]) for each in shown.marks})
    return int(shown.click["id"]) % len(cards) if shown.click and cards else None
