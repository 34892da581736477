"""Sliders whose pictures follow the hand: the browser has every frame, and only picks one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import streamlit as st

from picard_lab.ui.shared.frames import Frame, reel_of, whole_frame
from picard_lab.ui.shared.messages import plain_errors


@dataclass(frozen=True)
class Slider:
    key: str  # its name in the page's address
    label: str
    values: Sequence[float]
    help: str
    default: float | None = None  # otherwise the first
    names: Sequence[str] = ()  # shown in place of the values
    plays: bool = False  # it has Play and Step
    in_link: bool = True

    def index_of(self, text: str | None) -> int:
        """Of the nearest value. Anything but a number stands for the default."""
        try:
            gaps = [abs(value - float(text or "nan")) for value in self.values]
        except ValueError:
            gaps = []
        if gaps and min(gaps) < float("inf"):
            return gaps.index(min(gaps))
        return 0 if self.default is None else self.values.index(self.default)


def steps(first: float, last: float, step: float) -> list[float]:
    return [round(first + n * step, 9) for n in range(round((last - first) / step) + 1)]


def iteration_slider(iterations: Sequence[int], key: str, in_link: bool = True) -> Slider:
    text = "How many steps the solver has taken."
    return Slider(key, "Iteration", iterations, text, plays=True, in_link=in_link)


@cache
def _component() -> Any:
    def source(name: str) -> str:
        return Path(__file__).with_name(name).read_text(encoding="utf-8")

    # A component is one module, so those that it draws with are each wrapped in a function.
    bodies = {
        name: source(f"{name}.js").replace("export default", "return")
        for name in ("chart", "gallery")
    }
    parts = [f"const {name} = (() => {{\n{body}}})();" for name, body in bodies.items()]
    return st.components.v2.component(
        "picard_player",
        js="\n".join([*parts, source("player.js")]),
        css=source("gallery.css") + source("player.css"),
        isolate_styles=False,
    )


def player(
    key: str,
    sliders: Sequence[Slider],
    draw: Callable[..., Frame],
    identity: object,
    sound: Callable[..., bytes] | None = None,
    holds_data: bool = False,
) -> list[Any]:
    """Show `draw(*values)`, and return the sliders' values.

    `draw` runs outside any page, and its frames are shared by everyone with the same `key` and
    `identity`, whose repr must cover all else that they depend on. Letting go of a slider runs
    only the player again, so whatever shows a value belongs in the frame. Unless `draw`
    `holds_data`, it may be sent to another process.
    """
    values = [list(slider.values) for slider in sliders]
    reel = reel_of((key, identity), values, draw, sound, holds_data)
    name = f"player-{key}"

    def place() -> tuple[int, ...]:
        held = (st.session_state.get(name) or {}).get("held") or {}
        indices = []
        for slider in sliders:
            linked = st.query_params.get(slider.key) if slider.in_link else None
            indices.append(slider.index_of(str(held.get(slider.key, linked))))
            text = f"{slider.values[indices[-1]]:g}"
            if slider.in_link and slider.key in held and text != linked:
                st.query_params[slider.key] = text
        return tuple(indices)

    @st.fragment
    def show() -> None:
        with plain_errors():
            described = [
                {"key": s.key, "label": s.label, "help": s.help, "plays": s.plays}
                | {"inLink": s.in_link, "values": [f"{value:g}" for value in s.values]}
                | {"names": list(s.names)}
                for s in sliders
            ]
            at = place()
            data = {"reel": reel.token, "sliders": described, "place": at, "view": key}
            data["frame"] = whole_frame(reel, at)
            _component()(data=data, key=name, on_held_change=lambda: None)

    show()
    return reel.at(place())
