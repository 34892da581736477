"""The mean volume with its mask, and the brain's mean signal over time."""

import numpy as np
import streamlit as st

from data_loaders.fmri.problem import FmriProblem
from picard_lab.kinds.fmri.brains import masked_mean
from picard_lab.kinds.fmri.maps import own_anatomy
from picard_lab.kinds.fmri.time_courses import time_courses
from picard_lab.ui.shared.chart import chart


def subject_picker(problem: FmriProblem, key: str) -> int:
    names = [subject.name for subject in problem.subjects]
    if len(names) == 1:
        return 0
    return st.selectbox(
        "Subject",
        range(len(names)),
        format_func=names.__getitem__,
        key=f"{key}-subject-of-{len(names)}",
        help="Whose series is shown. The mask and the maps are the group's.",
        width=300,
    )


@st.fragment
def preview(problem: FmriProblem) -> None:
    chart(masked_mean(own_anatomy(problem), problem.mask), "mean-volume", view=problem.summary())
    space = "MNI space" if problem.in_template_space else "the data's own space"
    st.caption(f"{problem.grid}, in {space}. The subject's right is on the right.")
    index = subject_picker(problem, "preview")
    subject = problem.subjects[index]
    signal = np.array(
        [each[problem.mask].mean(dtype=float) for each in np.moveaxis(subject.volumes, 3, 0)]
    )
    figure = time_courses({"mean": signal}, problem.repetition_times[index], "Mask's mean (a.u.)")
    chart(figure, "mean-signal", view=subject.name)
