"""Lesson 1: mix sounds, listen, unmix, listen again."""

from functools import lru_cache, partial

import numpy as np
import streamlit as st

import data_loaders
from picard_core import Result
from picard_core.arrays import Array
from picard_lab.figures.traces import stacked_traces
from picard_lab.kinds.audio.sound import wav
from picard_lab.model.spec import DataRef, FitSpec
from picard_lab.ui.learn.common import formulas, full_tool_button, in_link, quick_fit
from picard_lab.ui.learn.predictions import Prediction, predict
from picard_lab.ui.shared.frames import Frame, Panel
from picard_lab.ui.shared.player import Slider, player, steps

QUESTION = "Can three sounds be taken apart, knowing nothing about them or the room?"
PREDICTIONS = [
    Prediction(
        "cocktail",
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
]
NAMES = ("Music box", "Bird", "Drums")
_OVERLAP = Slider(
    "overlap",
    "Overlap",
    steps(0, 0.9, 0.05),
    "How loudly each microphone hears its neighbours' sounds.",
    0.7,
)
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


def purity(signals: Array, seed: int) -> tuple[list[str], Array]:
    """The sound that each signal is most like, and their correlation."""
    correlation = np.abs(np.corrcoef(signals, sounds(seed)[0])[:3, 3:])
    return [NAMES[index] for index in correlation.argmax(axis=1)], correlation.max(axis=1)


@lru_cache(maxsize=128)
def _result(overlap: float, seed: int) -> Result:
    return quick_fit(party(overlap, False, seed)[1], tol=1e-4)


def sides(overlap: float, disguised: bool, seed: int) -> dict[str, Array]:
    """The disguise changes nothing that the microphones hear, so one fit serves both."""
    sources, heard = party(overlap, disguised, seed)
    unmixed = _result(overlap, seed).sources(heard)
    return {"Sources": sources, "Microphones": heard, "Unmixed": unmixed}


def _draw(disguised: bool, seed: int, overlap: float) -> Frame:
    panels = []
    for title, signals in sides(overlap, disguised, seed).items():
        plot = stacked_traces(signals, ["0", "1", "2"], sounds(seed)[1], row_height=40, n_bins=150)
        plot.update_layout(title={"text": title, "font": {"size": 14}, "x": 0.01}, margin_t=30)
        captions = [
            f"{row}: correlates {correlation:.2f} with {name.lower()}"
            for row, (name, correlation) in enumerate(zip(*purity(signals, seed), strict=True))
        ]
        panels.append(Panel(title.lower(), plot, sounds=captions))
    return [panels]


def _sound(disguised: bool, seed: int, number: int, overlap: float) -> bytes:
    side, row = divmod(number, len(NAMES))
    return wav(list(sides(overlap, disguised, seed).values())[side][row], sounds(seed)[1])


def show(seed: int) -> None:
    text, stage = st.columns([1, 2], gap="large")
    with text:
        st.write(
            "A music box, a bird and drums play in one room, and each of three microphones hears "
            "its own blend. ICA gets only those blends. It looks for three new blends that have "
            "as little to do with each other as possible. Listen before and after."
        )
        predict(PREDICTIONS[0])
        link = in_link("disguise", "Swaps, flips and rescales them, and changes the room to match.")
        disguised = st.toggle("Disguise the sources", **link)
    with stage:
        draw, sound = partial(_draw, disguised, seed), partial(_sound, disguised, seed)
        player("cocktail", [_OVERLAP], draw, (disguised, seed), sound)
    with text:
        formulas(
            r"The microphones hear $X = AS$. ICA finds $W$ so that the rows of $WX$ are "
            r"independent. For any permutation $P$ and invertible diagonal $D$, "
            r"$AS = (AD^{-1}P^\top)(PDS)$."
        )
        full_tool_button(
            lambda: DataRef("builtin", "cocktail-party", seed),
            [FitSpec("picard"), FitSpec("infomax")],
            help="The same three sounds in a room of their own, with the true sources known.",
        )
