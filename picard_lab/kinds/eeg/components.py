"""Components of a recording."""

import numpy as np
import streamlit as st

from data_loaders.eeg.problem import EegProblem
from picard_core import Result
from picard_lab.figures.topographies import topography_grid
from picard_lab.kinds.table import components as table


def overview(problem: EegProblem, result: Result) -> None:
    peaks = np.abs(result.mixing).argmax(axis=0)
    titles = [f"IC {index}: {problem.signal_names[peak]}" for index, peak in enumerate(peaks)]
    st.image(topography_grid(result.mixing, problem.info, titles))
    st.text("Maps peak at: " + ", ".join(titles))
    table.overview(problem, result)
