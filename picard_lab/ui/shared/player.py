"""Play, pause, step and a slider, over a solver's iterations."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from picard_lab.ui.shared.messages import plain_errors

_FRAME_SECONDS = 0.5


def player(iterations: list[int], show: Callable[[int], None], key: str, **slider: Any) -> None:
    """Call `show` with the position, in `iterations`, that the user has reached."""
    state, playing_key, last = st.session_state, f"{key}-playing", len(iterations) - 1
    playing = state.get(playing_key, False)

    def position() -> int:
        return iterations.index(state[key]) if state.get(key) in iterations else 0

    def advance() -> None:
        state[key] = iterations[min(position() + 1, last)]

    @st.fragment(run_every=_FRAME_SECONDS if playing else None)
    def controls_and_frame() -> None:
        with st.container(horizontal=True, vertical_alignment="center"):
            label = "Pause" if playing else "Play"
            icon = ":material/pause:" if playing else ":material/play_arrow:"
            at_end = position() == last
            if st.button(label, f"{key}-play", icon=icon, width=95) or (playing and at_end):
                state[playing_key] = not playing
                state[key] = iterations[0 if at_end and not playing else position()]
                st.rerun()
            if st.button("Step", icon=":material/skip_next:", disabled=playing) or playing:
                advance()
            if state.get(key, iterations[0]) not in iterations:
                del state[key]
            if last > 0:
                text = "How many steps the solver has taken."
                st.select_slider(
                    "Iteration", iterations, key=key, help=text, disabled=playing, **slider
                )
        with plain_errors():
            show(position())

    controls_and_frame()
