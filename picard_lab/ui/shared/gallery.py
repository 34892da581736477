"""Components as a grid of pictures."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import streamlit as st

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
    owner: str = ""  # its recording, in a grid of several

    @property
    def name(self) -> str:
        """A click names its card, whose place may have changed by the time it arrives."""
        return f"{self.title} of {self.owner}" if self.owner else self.title


def cards_of(analysis: AnalysisState[Any], indices: Sequence[int]) -> list[Card]:
    pictures = pictures_of(analysis, indices)
    return [Card(component_name(i), each) for i, each in zip(indices, pictures, strict=True)]


def items_of(cards: Sequence[Card]) -> list[dict[str, Any]]:
    """What gallery.js takes. The player's frames hold these too."""
    return [
        {
            "name": card.name,
            "src": card.picture.address,
            "title": card.title,
            "lines": [card.picture.caption, *card.lines],
            "marked": card.marked,
            "proposed": card.proposed,
            "chip": card.chip,
            "colour": card.colour,
        }
        for card in cards
    ]


def gallery(
    cards: Sequence[Card],
    key: str,
    *,
    clicks: bool = False,
    on_toggle: Callable[[str, bool], None] | None = None,
    toggles: Literal["marked", "proposed"] = "marked",
) -> str | None:
    """With `clicks`, return the name of the card that was just clicked.

    With `on_toggle` each card has a box for the field that `toggles` names. That callback is given
    the card's name and the box's new state, once for each click.
    """
    key = f"gallery-{key}"
    answered = st.session_state.setdefault("answered-toggles", {})

    def toggle() -> None:
        for click in st.session_state.get(key, {}).get("toggles") or ():
            if on_toggle and click["number"] > answered.get(key, 0):
                answered[key] = click["number"]
                on_toggle(str(click["name"]), bool(click["on"]))

    shown = browser_component("gallery")(
        data={
            "items": items_of(cards),
            "clicks": clicks,
            "toggles": toggles if on_toggle else None,
            "answered": answered.get(key, 0),
        },
        key=key,
        on_click_change=lambda: None,
        on_toggles_change=toggle,
    )
    return str(shown.click["name"]) if shown.click else None
