"""Components as a grid of pictures."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from picard_lab.analysis.components import pictures_of
from picard_lab.model.analysis import Analysis, Picture, component_name
from picard_lab.ui.shared.chart import browser_component


@dataclass(frozen=True)
class Card:
    title: str
    picture: Picture
    lines: Sequence[str] = ()
    marked: bool = False


def cards_of(analysis: Analysis[Any], indices: Sequence[int]) -> list[Card]:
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
        }
        for place, card in enumerate(cards)
    ]


def gallery(cards: Sequence[Card], key: str, *, clicks: bool = False) -> int | None:
    """With `clicks`, return the place of the card that was just clicked."""
    items = items_of(cards)
    shown = browser_component("gallery")(
        data={"items": items, "clicks": clicks}, key=f"gallery-{key}", on_click_change=lambda: None
    )
    return int(shown.click["id"]) % len(cards) if shown.click and cards else None
