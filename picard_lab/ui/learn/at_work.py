"""Lesson 7: a blink, a network and edge detectors, on real data where there are any."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import streamlit as st

from picard_core.arrays import Array
from picard_lab.figures.traces import overlaid_traces
from picard_lab.model.analysis import AnalysisState, component_name
from picard_lab.model.text import for_markdown
from picard_lab.store.marks import analysis_of
from picard_lab.store.run import Run
from picard_lab.ui.learn.common import IN_LINK, formulas
from picard_lab.ui.learn.predictions import Prediction, predict
from picard_lab.ui.learn.recordings import picard_on, recording_picker
from picard_lab.ui.shared.chart import zoomable
from picard_lab.ui.shared.controls import view_switch
from picard_lab.ui.shared.frame import go_to
from picard_lab.ui.shared.frames import Frame, Panel
from picard_lab.ui.shared.gallery import cards_of, gallery
from picard_lab.ui.shared.player import iteration_slider, player
from picard_lab.ui.shared.workspace import store

QUESTION = "What does the same method find in a brain, and in a photograph?"
_SHOWN = 5


def peakiest(analysis: AnalysisState[Any]) -> list[int]:
    return np.argsort(-analysis.kurtosis)[:_SHOWN].tolist()


def before_and_after(analysis: AnalysisState[Any], removed: int | None) -> tuple[int, Array, Array]:
    """At the channel where the peakiest component is strongest."""
    channel = int(analysis.result.mixing[:, peakiest(analysis)[0]].argmax())
    before = analysis.problem.matrix[channel]
    if removed is None:
        return channel, before, before
    return (
        channel,
        before,
        before - analysis.result.mixing[channel, removed] * analysis.source(removed),
    )


def _blink(run: Run, analysis: AnalysisState[Any]) -> None:
    candidates = sorted(peakiest(analysis))
    names = [component_name(index) for index in candidates]
    gallery(cards_of(analysis, candidates), "lesson")
    name = st.segmented_control(
        "Remove one", names, key="remove", help="Which map is the blink?", **IN_LINK
    )
    channel, before, after = before_and_after(
        analysis, candidates[names.index(name)] if name else None
    )
    problem = analysis.problem
    signals = {"Before": before / before.std(), "After": after / before.std()}
    zoomable(
        lambda span: overlaid_traces(signals, problem.sample_rate, span, "Standard deviations"),
        "blink",
        view=analysis.key,
        span=(0, min(60, len(before) / (problem.sample_rate or 1))),
    )
    st.markdown(
        f"Channel {for_markdown(problem.captions[problem.signal_names[channel]])} keeps "
        f"**{np.ptp(after) / np.ptp(before):.0%}** of its peak-to-peak size."
    )


def _network(run: Run, analysis: AnalysisState[Any]) -> None:
    starts = list(range(0, analysis.n_components, _SHOWN))
    start = st.segmented_control(
        "Components",
        starts,
        default=0,
        required=True,
        key="maps",
        label_visibility="collapsed",
        wrap=True,
        format_func=lambda first: f"IC {first} to {min(first + _SHOWN, analysis.n_components) - 1}",
        **IN_LINK,
    )
    gallery(cards_of(analysis, range(analysis.n_components)[start:][:_SHOWN]), "lesson")


def _edges(run: Run, analysis: AnalysisState[Any]) -> None:
    if (frames := run.replay(0)) is None:
        return

    iterations, shown = frames.iterations.tolist(), range(analysis.n_components)[:10]

    def draw(iteration: int) -> Frame:
        assert analysis.iterated is not None
        then = frames.result_at(iterations.index(iteration), analysis.iterated)
        return [[Panel(cards=cards_of(replace(analysis, result=then), shown))]]

    player("growth", [iteration_slider(iterations, "growth")], draw, analysis.key, holds_data=True)


@dataclass(frozen=True)
class UseCase:
    kind: str
    builtin: str
    story: str
    prediction: Prediction
    show: Callable[[Run, AnalysisState[Any]], None]


JOBS = {
    "Remove a blink": UseCase(
        "eeg",
        "simulated-eeg",
        "A blink is much stronger than the brain's signal, and reaches many electrodes. ICA "
        "gathers it in one component, which can be subtracted. These are the five peakiest. Find "
        "the blink.",
        Prediction(
            "blink",
            "Where is a blink's map strongest?",
            "At the forehead",
            ["At the back of the head", "At the forehead", "Equally everywhere"],
            "The eyes lie just below the front electrodes. Blinks are rare and large, so theirs is "
            "usually also the component with the highest kurtosis.",
        ),
        _blink,
    ),
    "Find a network": UseCase(
        "fmri",
        "simulated-fmri",
        "In fMRI the samples are voxels, so each component is a map of places that rise and fall "
        "together. Look for one with blobs on both sides. Rings at the brain's edge are often "
        "movement.",
        Prediction(
            "network",
            "What makes a network's map non-Gaussian?",
            "Most voxels are near zero, and a few are large",
            ["Its time course repeats", "Most voxels are near zero, and a few are large"],
            "A network fills a small part of the brain, so its map is sparse: just the peaky kind "
            "of source that the paper's density looks for.",
        ),
        _network,
    ),
    "Grow edge detectors": UseCase(
        "images",
        "photographs",
        "Each sample is a small patch of a photograph. ICA finds building blocks, called atoms, "
        "such that any patch needs only a few of them. Press Play.",
        Prediction(
            "atoms",
            "What will the atoms look like?",
            "Edges and stripes",
            ["Single pixels", "Edges and stripes", "Random noise"],
            "They start as single pixels and grow into oriented edges, much like the patterns "
            "that cells in the visual cortex respond to.",
        ),
        _edges,
    ),
}
PREDICTIONS = [job.prediction for job in JOBS.values()]


def show(seed: int) -> None:
    text, stage = st.columns([1, 2], gap="large")
    with stage:
        job = JOBS[view_switch("Job", JOBS, "job")]
    with text:
        st.write(job.story)
        predict(job.prediction)
        data = recording_picker(job.kind, job.builtin, seed)
        formulas(
            r"The data are $X = \sum_k a_k s_k^\top$: a pattern $a_k$ times a source $s_k$, for "
            r"each component. Removing component $k$ leaves $X - a_k s_k^\top$."
        )
    with stage:
        if (run := picard_on(data)) is not None:
            job.show(run, analysis_of(store(), run, 0))
            if text.button("Open this in the full tool", icon=":material/grid_view:"):
                go_to("Components", {"run": run.id})
