"""Lesson 1: mix sounds, listen, unmix, listen again."""

import base64
from functools import lru_cache

import numpy as np
import streamlit as st

import data_loaders
from picard_core.arrays import Array
from picard_lab.figures.traces import stacked_traces
from picard_lab.kinds.audio.sound import wav
from picard_lab.model.spec import FitSpec
from picard_lab.ui.learn.common import (
    as_upload,
    formulas,
    full_tool_button,
    in_link,
    predict,
    quick_fit,
)
from picard_lab.ui.shared.chart import chart

QUESTION = "Can three sounds be taken apart, knowing nothing about them or the room?"
NAMES = ("Music box", "Bird", "Drums")
_DISGUISE = np.array([[0, 0, -1.0], [3.0, 0, 0], [0, 0.5, 0]])  # swaps, flips and rescales


@lru_cache(maxsize=4)
def sounds(seed: int) -> tuple[Array, int]:
    problem = data_loaders.load_builtin("cocktail-party", seed).prepare()
    assert problem.true_sources is not None
    assert problem.sample_rate is not None
    return problem.true_sources / problem.true_sources.std(axis=1, keepdims=True), int(
        problem.sample_rate
    )


def party(overlap: float, disguised: bool, seed: int) -> tuple[Array, Array]:
    """The sources, and what the microphones hear."""
    sources = sounds(seed)[0]
    room = np.eye(3) + overlap * np.array([[0, 1.0, 0.7], [0.6, 0, 0.9], [0.8, 0.5, 0]])
    if disguised:
        sources, room = _DISGUISE @ sources, room @ np.linalg.inv(_DISGUISE)
    return sources, room @ sources


def unmixed(heard: Array) -> Array:
    return quick_fit(heard, tol=1e-4).sources(heard)


def purity(signals: Array, seed: int) -> tuple[list[str], Array]:
    """The sound that each signal is most like, and their correlation."""
    correlation = np.abs(np.corrcoef(signals, sounds(seed)[0])[:3, 3:])
    return [NAMES[index] for index in correlation.argmax(axis=1)], correlation.max(axis=1)


def show(seed: int) -> None:
    text, stage = st.columns([1, 2], gap="large")
    with text:
        st.write(
            "A music box, a bird and drums play in one room, and each of three microphones hears "
            "its own blend. ICA gets only those blends. It looks for three new blends that have "
            "as little to do with each other as possible. Listen before and after."
        )
        link = in_link("overlap", "How loudly each microphone hears its neighbours' sounds.")
        overlap = st.slider("Overlap", 0.0, 0.9, 0.7, 0.1, **link)
        predict(
            "The drummer plays twice as loudly, from twice as far. Can ICA tell?",
            "No, the microphones hear the same",
            [
                "Yes, from the rhythm",
                "Yes, from the other sounds",
                "No, the microphones hear the same",
            ],
            "A louder source and a weaker path cancel exactly. So do a flipped sign, and two "
            "sources that trade places. ICA recovers each sound's shape, but never its order, sign "
            "or scale. Switch on the disguise: the sources change, and the microphones do not.",
        )
        link = in_link("disguise", "Swaps, flips and rescales them, and changes the room to match.")
        disguised = st.toggle("Disguise the sources", **link)
    (sources, heard), rate = party(overlap, disguised, seed), sounds(seed)[1]
    sides = {"Sources": sources, "Microphones": heard, "Unmixed": unmixed(heard)}
    for (title, signals), column in zip(sides.items(), stage.columns(3), strict=True):
        with column:
            figure = stacked_traces(signals, ["0", "1", "2"], rate, row_height=36, n_bins=150)
            st.markdown(f"**{title}**")
            chart(figure, title.lower())
            for row, (name, correlation) in enumerate(zip(*purity(signals, seed), strict=True)):
                st.caption(f"{row}: correlates {correlation:.2f} with {name.lower()}")
                # In the page itself: a served file is gone as soon as the slider moves on.
                sound = base64.b64encode(wav(signals[row], rate)).decode()
                st.audio(f"data:audio/wav;base64,{sound}", alt=f"{title} {row}")
    with text:
        formulas(
            r"The microphones hear $X = AS$. ICA finds $W$ so that the rows of $WX$ are "
            r"independent. For any permutation $P$ and invertible diagonal $D$, "
            r"$AS = (AD^{-1}P^\top)(PDS)$."
        )
        full_tool_button(
            lambda: as_upload("Cocktail party lesson (simulated).wav", wav(heard.T, rate)),
            [FitSpec("picard"), FitSpec("infomax")],
        )
