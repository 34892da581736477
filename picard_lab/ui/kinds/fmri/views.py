"""Spatial maps, their time courses, and cleaning by regression."""

from typing import Any

import numpy as np
import streamlit as st
from scipy.stats import zscore

from data_loaders.fmri.problem import FmriProblem
from data_loaders.wording import listed
from picard_core.arrays import Array
from picard_lab.kinds.fmri.anatomy import PLANE_AXES, Anatomy
from picard_lab.kinds.fmri.brains import glass_brain, planes
from picard_lab.kinds.fmri.maps import THRESHOLD, Component, anatomy_of, components
from picard_lab.kinds.fmri.time_courses import course_spectra, time_courses
from picard_lab.model.analysis import Analysis, component_name
from picard_lab.model.contract import Views
from picard_lab.ui.kinds.fmri.preview import preview, subject_picker
from picard_lab.ui.shared.chart import chart


def _background_note(problem: FmriProblem) -> str:
    owner = "the subject's own" if len(problem.subjects) == 1 else "the group's"
    background = "the MNI152 template" if problem.in_template_space else f"{owner} mean image"
    if problem.grid.code:
        return f"on {background}, with the subject's right on the right"
    return f"on {background}; the files give no orientation, so left and right are a guess"


def overview(analysis: Analysis[FmriProblem]) -> None:
    problem = analysis.problem
    st.caption(
        f"Each map is cut through its peak and shown beyond {THRESHOLD:g} standard deviations, "
        f"{_background_note(problem)}."
    )
    if problem.task is not None:
        weights = np.column_stack([each.weights for each in components(analysis)])
        courses = np.mean([rows @ weights for rows in problem.loadings], axis=0)
        following = np.corrcoef(problem.task, courses.T)[0, 1:]
        best = int(np.abs(following).argmax())
        st.markdown(
            f"**{component_name(best)}** follows the task most closely: its mean time course "
            f"correlates {following[best]:.2f} with the expected response."
        )


@st.fragment
def detail(analysis: Analysis[FmriProblem], index: int) -> None:
    problem, component = analysis.problem, Component.of(analysis, index)
    anatomy, volume = anatomy_of(problem), problem.unmasked(component.z)
    view = f"{analysis.key}-{index}"
    picture, controls = st.columns([2.3, 1], gap="medium")
    with controls:
        shown = st.segmented_control(
            "Show",
            ["Planes", "Glass brain", *["True map"] * (problem.true_sources is not None)],
            default="Planes",
            required=True,
            key="map-view",
            label_visibility="collapsed",
        )
        places = [*st.columns(2), *st.columns(2)]
        cut = _cut(anatomy, anatomy.peak(volume), places, view, movable=shown != "Glass brain")
        threshold = places[3].slider(
            "Threshold",
            0.0,
            8.0,
            THRESHOLD,
            0.1,
            "%.1f",
            key="map-threshold",
            help="In standard deviations of the map over the mask. It is no test of significance.",
        )
        subject = subject_picker(problem, "detail")
    with picture:
        if shown == "True map" and (closest := analysis.closest_truth(index)):
            assert problem.true_sources is not None
            volume = problem.unmasked(zscore(problem.true_sources[closest[0]]))
        if shown == "Glass brain":
            chart(glass_brain(anatomy, volume, problem.mask, threshold), "glass-brain", view=view)
        else:
            chart(planes(anatomy, volume, cut, threshold), "planes", view=view, clicks=True)
    _time_course(problem, component, subject, f"{view}-{subject}")
    turned = " The source's sign is turned, to make its peak positive." * (component.scale < 0)
    st.caption(f"The map is shown {_background_note(problem)}.{turned}")


def _cut(anatomy: Anatomy, peak: Array, places: list[Any], view: str, movable: bool) -> list[int]:
    keys = [f"cut-{view}-{axis}" for axis in range(3)]
    for key, position in zip(keys, peak, strict=True):
        st.session_state.setdefault(key, round(position))
    _follow_click(anatomy, keys)
    return [
        places[axis].slider(
            f"{'xyz'[axis]} (mm)",
            *_reach(anatomy, axis),
            key=keys[axis],
            help=f"Where the plane cuts, from {way}. A click on one plane moves the other two.",
            disabled=not movable,
        )
        for axis, way in enumerate(("left to right", "back to front", "bottom to top"))
    ]


def _reach(anatomy: Anatomy, axis: int) -> tuple[int, int]:
    low, high = anatomy.box[axis]
    return int(np.floor(low)), int(np.ceil(high))


def _follow_click(anatomy: Anatomy, keys: list[str]) -> None:
    """Sliders can be moved only before they are drawn, so the click is read from the state."""
    click = (st.session_state.get("chart-planes") or {}).get("click")
    if click and click["id"] is not None:
        for axis, position in zip(PLANE_AXES[click["id"]], (click["x"], click["y"]), strict=True):
            st.session_state[keys[axis]] = int(np.clip(round(position), *_reach(anatomy, axis)))


def _time_course(problem: FmriProblem, component: Component, subject: int, view: str) -> None:
    course = problem.time_courses(component.weights, subject)
    step = problem.repetition_times[subject]
    courses = {"Time course": course}
    if problem.task is not None:
        following = np.corrcoef(problem.task, course)[0, 1]
        courses = {f"Task (r = {following:.2f})": problem.task * course.std()} | courses
    left, right = st.columns([3, 2])
    with left:
        chart(time_courses(courses, step, "Weight (a.u.)"), "time-course", view=view)
    with right:
        chart(course_spectra({"Power": course}, step), "spectrum", view=view)


@st.fragment
def cleaning(analysis: Analysis[FmriProblem]) -> None:
    problem = analysis.problem
    if not analysis.excluded:
        st.info("Nothing is marked, so the volumes come through unchanged.")
        return
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        subject = subject_picker(problem, "cleaning")
        aggressive = st.toggle(
            "Aggressive",
            key="aggressive",
            help="As in fsl_regfilt. Off, only what is unique to the marked time courses goes. "
            "On, all that follows them goes, with any signal that they share. Both are exported.",
        )
    before = problem.subjects[subject].volumes[problem.mask].astype(np.float64)
    after = problem.cleaned_voxels(
        before, analysis.result.mixing, analysis.excluded, subject, aggressive
    )
    removed = 1 - after.var(axis=1) / before.var(axis=1)
    voxel = int(removed.argmax())
    place = tuple(np.argwhere(problem.mask)[voxel].tolist())
    st.markdown(
        f"Removing {listed([component_name(index) for index in analysis.excluded], 12)} takes "
        f"**{removed.mean():.1%}** of a voxel's variance on average, and {removed[voxel]:.0%} of "
        f"the voxel that changes most, {place}, which is shown below."
    )
    step, view = problem.repetition_times[subject], f"{analysis.key}-{subject}-{voxel}"
    series = {"Before": before[voxel], "After": after[voxel]}
    left, right = st.columns([3, 2])
    with left:
        chart(time_courses(series, step, "Signal (a.u.)", 340), "before-and-after", view=view)
    with right:
        chart(course_spectra(series, step, 340), "spectra-before-and-after", view=view)


VIEWS = Views(
    preview=preview, overview=overview, detail=detail, cleaning=cleaning, shows_truth=True
)
