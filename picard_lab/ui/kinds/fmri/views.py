"""Spatial maps and their time courses."""

import threading
from typing import Any

import numpy as np
import plotly.graph_objects as go
import streamlit as st
from cachetools import LRUCache, cached
from scipy.stats import zscore

from data_loaders.fmri.problem import FmriProblem
from data_loaders.wording import counted
from picard_core.arrays import Array
from picard_lab.analysis.components import measures_of
from picard_lab.figures.style import GREEN, GREY, ORANGE, PALETTE, axis, figure
from picard_lab.kinds.fmri.anatomy import PLANE_AXES, Anatomy
from picard_lab.kinds.fmri.brains import glass_brain, mosaic, planes
from picard_lab.kinds.fmri.clusters import clusters
from picard_lab.kinds.fmri.maps import (
    THRESHOLD,
    Component,
    anatomy_of,
    course_correlations,
    subject_maps,
)
from picard_lab.kinds.fmri.mixture import activity
from picard_lab.kinds.fmri.time_courses import course_spectra, time_courses
from picard_lab.model.analysis import AnalysisState
from picard_lab.model.contract import Views
from picard_lab.model.text import for_markdown, for_plotly
from picard_lab.ui.kinds.fmri.additions import additions
from picard_lab.ui.kinds.fmri.cleaning import cleaning
from picard_lab.ui.kinds.fmri.preview import preview, subject_picker
from picard_lab.ui.shared.chart import chart
from picard_lab.ui.shared.controls import plain_table

_MOST_CLUSTERS, _MOST_CONDITIONS = 10, 4


def _background_note(problem: FmriProblem) -> str:
    owner = "the subject's own" if len(problem.subjects) == 1 else "the group's"
    background = "the MNI152 template" if problem.in_template_space else f"{owner} mean image"
    if problem.grid.code:
        return f"on {background}, with the subject's right on the right"
    return f"on {background}; the files give no orientation, so left and right are a guess"


def overview(analysis: AnalysisState[FmriProblem]) -> None:
    problem = analysis.problem
    st.caption(
        f"Each map is cut through its strongest region, at the place on its card, and shown "
        f"beyond {THRESHOLD:g} standard deviations, {_background_note(problem)}."
    )
    if analysis.n_components > 1:
        chart(_correlations(analysis), "course-correlations", view=analysis.key)


def _correlations(analysis: AnalysisState[FmriProblem]) -> go.Figure:
    values = course_correlations(analysis)
    np.fill_diagonal(values, np.nan)
    image = go.Heatmap(
        z=values,
        zmin=-1,
        zmax=1,
        colorscale="RdBu_r",
        colorbar={"thickness": 10, "title": {"text": "r"}},
        hovertemplate="IC %{y} and IC %{x}: %{z:.2f}<extra></extra>",
    )
    square: dict[str, Any] = {"showgrid": False, "constrain": "domain", "tickformat": "d"}
    return figure(
        [image],
        440,
        title="Correlations between the time courses, as the mean over subjects",
        xaxis=axis("Component", **square),
        yaxis=axis("Component", autorange="reversed", scaleanchor="x", **square),
    )


@cached(LRUCache(4), key=lambda analysis, subject: (analysis.key, subject), lock=threading.Lock())
def _own_maps(analysis: AnalysisState[FmriProblem], subject: int) -> Array:
    return np.asarray(zscore(subject_maps(analysis, subject), axis=1), np.float32)


def _thresholded(z: Array, place: Any) -> tuple[Array, float]:
    """The map to draw, and the size from which it shows."""
    text = (
        "Shows the voxels that a mixture model takes for active, as MELODIC does, in place of "
        "those beyond a number of standard deviations."
    )
    if not st.toggle("By probability", key="map-mixture", help=text, persist_state="session"):
        text = "In standard deviations of the map over the mask. It is no test of significance."
        return z, place.slider("Threshold", 0.0, 8.0, THRESHOLD, 0.1, "%.1f", "map-threshold", text)
    text = "That a voxel is no background. At 0.5, both kinds of mistake count alike."
    is_active = activity(z) > place.slider("Probability", 0.05, 0.99, 0.5, key="map-p", help=text)
    return z * is_active, 0.999 * float(np.abs(z[is_active]).min(initial=np.abs(z).max()))


@st.fragment
def detail(analysis: AnalysisState[FmriProblem], index: int) -> None:
    problem, component = analysis.problem, Component.of(analysis, index)
    anatomy, z, view = anatomy_of(problem), component.z, f"{analysis.key}-{index}"
    if told := [each.texts[index] for each in measures_of(analysis) if each.texts[index]]:
        st.markdown(" · ".join(f"**{for_markdown(text)}**" for text in told))
    picture, controls = st.columns([2.3, 1], gap="medium")
    with controls:
        shown = st.segmented_control(
            "Show",
            ["Planes", "Mosaic", "Glass brain", *["True map"] * (problem.true_sources is not None)],
            default="Planes",
            required=True,
            key="map-view",
            label_visibility="collapsed",
            wrap=True,
        )
        places, peak = [*st.columns(2), *st.columns(2)], anatomy.peak(problem.unmasked(z))
        cut = _cut(anatomy, peak, places, view, movable=shown in ("Planes", "True map"))
        subject, text = (
            subject_picker(problem, "detail"),
            "By dual regression, and not the group's.",
        )
        if len(problem.subjects) > 1 and st.toggle("This subject's map", key="own-map", help=text):
            z = _own_maps(analysis, subject)[index]
        if shown == "True map" and (closest := analysis.closest_truth(index)):
            assert problem.true_sources is not None
            z = zscore(problem.true_sources[closest[0]])
        z, threshold = _thresholded(z, places[3])
    volume = problem.unmasked(z)
    with picture:
        if shown == "Mosaic":
            st.image(mosaic(anatomy, volume, threshold), width="stretch")
        elif shown == "Glass brain":
            chart(glass_brain(anatomy, volume, problem.mask, threshold), "glass-brain", view=view)
        else:
            chart(planes(anatomy, volume, cut, threshold), "planes", view=view, clicks=True)
    _time_course(problem, component, subject, f"{view}-{subject}")
    _clusters(anatomy, np.where(np.abs(volume) > threshold, volume, 0.0).astype(np.float64))
    turned = " The source's sign is turned, to make its peak positive." * (component.scale < 0)
    st.caption(f"The map is shown {_background_note(problem)}.{turned}")


def _clusters(anatomy: Anatomy, volume: Array) -> None:
    found = clusters(volume, anatomy.affine)
    more = f", of which these are the {_MOST_CLUSTERS} largest" * (len(found) > _MOST_CLUSTERS)
    st.markdown(f"**{counted(len(found), 'cluster')}** of three voxels or more{more}")
    plain_table(
        [
            {
                "Voxels": f"{each.n_voxels:,}",
                "Volume (ml)": f"{each.millilitres:.1f}",
                "Peak z": f"{each.peak:.1f}",
                "Peak at (mm)": ", ".join(f"{position:z.0f}" for position in each.place),
            }
            for each in found[:_MOST_CLUSTERS]
        ]
    )


def _cut(anatomy: Anatomy, peak: Array, places: list[Any], view: str, movable: bool) -> list[int]:
    keys = [f"cut-{view}-{along}" for along in range(3)]
    for key, position in zip(keys, peak, strict=True):
        st.session_state.setdefault(key, round(position))
    _follow_click(anatomy, keys)
    return [
        places[along].slider(
            f"{'xyz'[along]} (mm)",
            *_reach(anatomy, along),
            key=keys[along],
            help=f"Where the plane cuts, from {way}. A click on one plane moves the other two.",
            disabled=not movable,
        )
        for along, way in enumerate(("left to right", "back to front", "bottom to top"))
    ]


def _reach(anatomy: Anatomy, along: int) -> tuple[int, int]:
    low, high = anatomy.box[along]
    return int(np.floor(low)), int(np.ceil(high))


def _follow_click(anatomy: Anatomy, keys: list[str]) -> None:
    """Sliders can be moved only before they are drawn, so the click is read from the state."""
    click = (st.session_state.get("chart-planes") or {}).get("click")
    if click and click["id"] is not None:
        for along, position in zip(PLANE_AXES[click["id"]], (click["x"], click["y"]), strict=True):
            st.session_state[keys[along]] = int(np.clip(round(position), *_reach(anatomy, along)))


def _time_course(problem: FmriProblem, component: Component, subject: int, view: str) -> None:
    course = problem.time_courses(component.weights, subject)
    step = problem.repetition_times[subject]
    plot = time_courses({"Time course": course}, step, "Weight (a.u.)")
    responses = list(problem.responses.get(subject, {}).items())[:_MOST_CONDITIONS]
    for (name, response), colour in zip(responses, (ORANGE, GREEN, PALETTE[5], GREY), strict=False):
        plot.add_scatter(
            x=plot.data[0].x,
            y=response * course.std() / response.std(),
            name=f"{for_plotly(name[:24])} (r = {np.corrcoef(response, course)[0, 1]:z.2f})",
            line={"color": colour, "dash": "dot", "width": 1.4},
            mode="lines",
        ).update_layout(showlegend=True)
    left, right = st.columns([3, 2])
    with left:
        chart(plot, "time-course", view=view)
    with right:
        chart(course_spectra({"Power": course}, step), "spectrum", view=view)


VIEWS = Views(
    preview=preview,
    overview=overview,
    detail=detail,
    cleaning=cleaning,
    additions=additions,
    shows_truth=True,
)
