"""What removing components does to the recording."""

from collections.abc import Sequence

import numpy as np
import streamlit as st

from data_loaders.eeg.problem import EegProblem
from data_loaders.eeg.steps import bridged
from picard_lab.figures.spectra import spectra
from picard_lab.figures.traces import overlaid_traces
from picard_lab.kinds.eeg.cleaning import averages_before_and_after, clean_in_place
from picard_lab.kinds.eeg.evoked import event_windows
from picard_lab.kinds.eeg.interpolation import interpolations
from picard_lab.kinds.eeg.measures import (
    before_and_after,
    growth,
    largest_removal,
    most_changed_row,
    peak_to_peak,
)
from picard_lab.kinds.eeg.targeted import spared_sources
from picard_lab.kinds.eeg.units import squarable, unit_of
from picard_lab.model.analysis import AnalysisState, component_name
from picard_lab.model.text import for_markdown, for_plotly
from picard_lab.ui.kinds.eeg.channels import row_distances
from picard_lab.ui.kinds.eeg.events import butterflies, event_picker
from picard_lab.ui.kinds.eeg.figures import annotated
from picard_lab.ui.kinds.eeg.locked import channels_locked
from picard_lab.ui.kinds.eeg.windows import stacked, window_controls
from picard_lab.ui.shared.chart import chart, zoomable


def cleaning(analysis: AnalysisState[EegProblem]) -> None:
    problem, excluded = analysis.problem, analysis.excluded
    if not excluded:
        st.info("Nothing is marked, so no component is removed. Mark some on Inspect, or above.")
        return
    _all_channels(analysis)
    st.subheader("One channel, from start to end", anchor=False)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        row = st.selectbox(
            "Channel",
            range(len(problem.rows)),
            most_changed_row(analysis),
            format_func=lambda each: problem.captions[problem.signal_names[each]],
            help="At first, the one that changes most.",
            width=200,
        )
        version = st.segmented_control(
            "Recording",
            ["Filtered", "Unfiltered"],
            default="Filtered",
            required=True,
            help="The unmixing learned on the filtered data also applies to the unfiltered ones, "
            "which keep their slow waves.",
        )
    filtered = version != "Unfiltered"
    removal(analysis, excluded, row, filtered, "cleaned")
    before, after, unit = before_and_after(analysis, excluded, row, filtered)
    signals = dict(zip(("Before", "After"), bridged(np.array([before, after])), strict=True))
    figure = spectra(signals, problem.sample_rate, squarable(unit), height=250)
    left, right = st.columns(2, vertical_alignment="bottom")
    with left:
        st.markdown("**Its spectrum**")
        chart(figure, "cleaned-spectrum", view=f"{analysis.key}{row}{filtered}")
    with right:
        _event_averages(analysis, problem.filtered.types[problem.rows[row]])
    channels_locked(analysis)


def _all_channels(analysis: AnalysisState[EegProblem]) -> None:
    problem, recording = analysis.problem, analysis.problem.filtered
    mended = interpolations(problem) if analysis.output.interpolate else []
    every = sorted({*problem.rows, *(row for each in mended for row in each.targets)})
    names = [problem.captions[recording.names[row]] for row in every]
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(f"Removing **{', '.join(map(component_name, analysis.excluded))}**")
        shown = st.segmented_control(
            "Show",
            ["Before and after", "What was removed"],
            default="Before and after",
            required=True,
            label_visibility="collapsed",
        )
        caption = st.container(width="content")
    window = window_controls(problem, names, "cleaning", largest_removal(analysis), 5)
    rows = every[window.rows]
    before = bridged(recording.data[:, window.samples])
    spared = spared_sources(analysis, recording)[:, window.samples]
    clean_in_place(analysis, after := before.copy(), spared)
    distances, scale = row_distances(problem, rows, window.gain)
    caption.caption(f"It opens where most is removed. {scale}")
    layers = {"Before": before, "After": after}
    if shown == "What was removed":
        layers = {"Removed": before - after}
    drawn = {
        name: (each[rows] - np.median(each[rows], axis=1, keepdims=True)) / distances
        for name, each in layers.items()
    }
    plot = stacked(problem, window, names[window.rows], drawn)
    chart(plot, "all-channels", view=f"{analysis.key}{window.span}")


def _event_averages(analysis: AnalysisState[EegProblem], kind: str) -> None:
    problem = analysis.problem
    if not (windows := event_windows(problem)):
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown("**Every channel's average** around")
        own = windows[chosen := event_picker(windows, "cleaning")]
    pair = averages_before_and_after(analysis, own, kind)
    unit, factor = unit_of(kind)
    averages = [factor * own.from_baseline(each) for each in pair]
    plot = butterflies(own.times, averages[0], averages[1], f"Average ({unit})")
    chart(plot, "cleaned-averages", view=f"{analysis.key}{chosen}{kind}")


def removal(
    analysis: AnalysisState[EegProblem], excluded: Sequence[int], row: int, filtered: bool, key: str
) -> None:
    problem = analysis.problem
    name, rate = problem.captions[problem.signal_names[row]], problem.sample_rate
    before, after, unit = before_and_after(analysis, excluded, row, filtered)
    was, now = (peak_to_peak(signal[problem.kept]) for signal in (before, after))
    st.markdown(
        f"**Removal** takes {for_markdown(name)} from **{_rounded(was)}** to "
        f"**{_rounded(now)}** {unit} peak to peak",
        help="Over the samples that were fitted. Drag to zoom in, and double-click to zoom out.",
    )
    for doubt in growth(problem, row, before, after):
        st.warning(for_markdown(doubt))
    signals, title = {"Before": before, "After": after}, f"{for_plotly(name)} ({unit})"
    zoomable(
        lambda span: annotated(overlaid_traces(signals, rate, span, title, 230), problem, span),
        key,
        view=analysis.key,
    )


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
