"""What regressing components out does to a series."""

import threading

import numpy as np
import plotly.graph_objects as go
import streamlit as st
from cachetools import LRUCache, cached

from data_loaders.fmri.problem import FmriProblem
from data_loaders.wording import listed
from picard_core.arrays import Array
from picard_lab.figures.style import axis, figure
from picard_lab.kinds.fmri.carpet import Carpet
from picard_lab.kinds.fmri.time_courses import course_spectra, time_courses
from picard_lab.model.analysis import AnalysisState, component_name
from picard_lab.ui.kinds.fmri.preview import subject_picker
from picard_lab.ui.shared.chart import chart

_WHY_MORE = (
    " It grows because these time courses partly cancelled others that stay. **Aggressive** can "
    "only lower it."
)


@cached(LRUCache(8), key=lambda analysis, *rest: (analysis.key, *rest), lock=threading.Lock())
def _carpet(
    analysis: AnalysisState[FmriProblem], excluded: tuple[int, ...], subject: int, aggressive: bool
) -> Carpet:
    problem = analysis.problem
    volumes = problem.cleaned_volumes(analysis.result.mixing, excluded, subject, aggressive)
    return Carpet.of(volumes, problem.mask)


def _carpet_figure(rows: Array, spread: Array, step: float | None, title: str) -> go.Figure:
    z = (rows - rows.mean(axis=1, keepdims=True)) / np.maximum(spread, 1e-30)
    image = go.Heatmap(
        z=z.astype(np.float32),
        dx=step or 1,
        zmin=-2,
        zmax=2,
        colorscale="gray",
        showscale=False,
        hoverinfo="x",
    )
    ends = {"tickvals": [5, len(z) - 6], "ticktext": ["edge", "centre"], "autorange": "reversed"}
    xaxis = axis("Time (s)" if step else "Volume")
    return figure([image], 270, title=title, xaxis=xaxis, yaxis=axis("Voxels") | ends)


@st.fragment
def cleaning(analysis: AnalysisState[FmriProblem]) -> None:
    problem, excluded = analysis.problem, analysis.excluded
    if not excluded:
        st.info("Nothing is marked, so there is nothing to clean. Mark some on Inspect, or above.")
        return
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        subject = subject_picker(problem, "cleaning")
        aggressive = st.toggle(
            "Aggressive",
            key="aggressive",
            help="As in fsl_regfilt. Off, only what is unique to the marked time courses goes. "
            "On, all that follows them goes, with any signal that they share. Both are exported.",
        )
    with st.spinner("Cleaning"):
        before = _carpet(analysis, (), subject, False)
        after = _carpet(analysis, excluded, subject, aggressive)
    remaining = np.mean(after.variances / np.maximum(before.variances, 1e-300))
    why = _WHY_MORE if remaining > 1 else ""
    st.markdown(
        f"Removing {listed([component_name(index) for index in excluded], 12)} takes a voxel's "
        f"variance to **{remaining:.1%}** on average, and DVARS from "
        f"**{np.nanmean(before.dvars):.3g}** to **{np.nanmean(after.dvars):.3g}**.{why}",
        help="DVARS is the root mean square change from one volume to the next, over the mask. In "
        "a carpet, each row is a voxel: motion shows as stripes from top to bottom.",
    )
    step, view = problem.repetition_times[subject], f"{analysis.key}-{subject}"
    both, spread = {"Before": before, "After": after}, before.rows.std(axis=1, keepdims=True)
    for column, (name, each) in zip(st.columns(2), both.items(), strict=True):
        with column:
            chart(
                _carpet_figure(each.rows, spread, step, name), f"carpet-{name.lower()}", view=view
            )
    left, right = st.columns(2)
    with left:
        dvars = {name: each.dvars for name, each in both.items()}
        chart(time_courses(dvars, step, "DVARS (a.u.)", 260), "dvars", view=view)
    with right:
        rows = {name: each.rows for name, each in both.items()}
        chart(course_spectra(rows, step, 260), "spectra-before-and-after", view=view)
