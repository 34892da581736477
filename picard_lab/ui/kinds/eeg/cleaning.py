"""What removing components does to a channel."""

from collections.abc import Sequence

import numpy as np
import streamlit as st

from data_loaders.eeg.problem import EegProblem
from data_loaders.eeg.steps import bridged
from picard_lab.figures.spectra import spectra
from picard_lab.figures.traces import overlaid_traces
from picard_lab.kinds.eeg.measures import before_and_after, peak_to_peak
from picard_lab.kinds.eeg.units import squarable
from picard_lab.model.analysis import Analysis, component_name
from picard_lab.model.text import for_markdown, for_plotly
from picard_lab.ui.kinds.eeg.figures import annotated
from picard_lab.ui.shared.chart import chart, zoomable


def cleaning(analysis: Analysis[EegProblem]) -> None:
    problem, excluded = analysis.problem, analysis.excluded
    if not excluded:
        st.info("Nothing is marked, so the recording comes through unchanged.")
        return
    result, chosen = analysis.result, list(excluded)
    sizes = np.array([analysis.source(index).std() for index in chosen])
    with st.container(horizontal=True, vertical_alignment="bottom"):
        row = st.selectbox(
            "Channel",
            range(len(problem.rows)),
            int(np.linalg.norm(result.mixing[:, chosen] * sizes, axis=1).argmax()),
            format_func=problem.signal_names.__getitem__,
            help="At first, the one that changes most. Channels left out of the fit do not change.",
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
        st.markdown(f"Removing **{', '.join(map(component_name, excluded))}**")
    filtered = version != "Unfiltered"
    removal(analysis, excluded, row, filtered, "cleaned")
    before, after, unit = before_and_after(analysis, excluded, row, filtered)
    signals = dict(zip(("Before", "After"), bridged(np.array([before, after])), strict=True))
    figure = spectra(signals, problem.sample_rate, squarable(unit), height=250)
    chart(figure, "cleaned-spectrum", view=f"{analysis.key}{row}{filtered}")


def removal(
    analysis: Analysis[EegProblem], excluded: Sequence[int], row: int, filtered: bool, key: str
) -> None:
    problem = analysis.problem
    name, rate = problem.signal_names[row], problem.sample_rate
    before, after, unit = before_and_after(analysis, excluded, row, filtered)
    sizes = [_rounded(peak_to_peak(signal[problem.kept])) for signal in (before, after)]
    st.markdown(
        f"**Removal** takes {for_markdown(name)} from **{sizes[0]}** to **{sizes[1]}** {unit} "
        "peak to peak",
        help="Over the samples that were fitted. Drag to zoom in, and double-click to zoom out.",
    )
    signals, title = {"Before": before, "After": after}, f"{for_plotly(name)} ({unit})"
    zoomable(
        lambda span: annotated(overlaid_traces(signals, rate, span, title, 230), problem, span),
        key,
        view=analysis.key,
    )


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
