"""Sounds to listen to."""

from collections.abc import Sequence

import streamlit as st

from picard_core.arrays import Array
from picard_lab.kinds.audio.sound import playable
from picard_lab.model.text import for_markdown

_LONGEST = 60  # seconds: each player's sound is held in memory and sent whole
MOST_PLAYERS = 8


def playable_part(signals: Array, sample_rate: float) -> Array:
    return signals[..., : int(_LONGEST * sample_rate)]


def players(
    signals: Array, names: Sequence[str], sample_rate: float, peak: float | None = None
) -> None:
    for signal, name in zip(playable_part(signals, sample_rate), names, strict=True):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(for_markdown(name), width=100)
            st.audio(playable(signal, sample_rate, peak), alt=name, width=330)
    if signals.shape[1] > _LONGEST * sample_rate:
        st.caption(f"The first {_LONGEST} s play here. Export writes all of it.")
