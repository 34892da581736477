"""What lessons share: toy data, formulas, and the way into the full tool."""

import io
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import streamlit as st

import picard_core
from picard_core.arrays import Array
from picard_lab.model.spec import DataRef, FitOptions, FitSpec
from picard_lab.ui.shared.current_run import go_to_run, launch
from picard_lab.ui.shared.workspace import store

# These fits take milliseconds, so they run in the page, where Numba is not worth loading.
quick_fit = partial(picard_core.fit, kernel="numpy")
IN_LINK: dict[str, Any] = {"bind": "query-params"}
DEPENDENCE_HELP = "At 0 the sources are independent. Higher, they blend and grow loud together."


def in_link(key: str, help: str) -> dict[str, Any]:
    """For a control that the page's address carries."""
    return IN_LINK | {"key": key, "help": help}


def dependent_mixture(n_sources: int, n_samples: int, dependence: float, seed: int) -> Array:
    """Laplace sources at 0. Towards 1, ever more of the signal breaks the model.

    That part comes from more sources than there are sensors, all growing loud and quiet together.
    """
    rng = np.random.default_rng(seed)
    own = rng.laplace(size=(n_sources, n_samples))
    crowd = rng.standard_normal((n_sources, 2 * n_sources)) / np.sqrt(2 * n_sources)
    bursts = rng.laplace(size=(2 * n_sources, n_samples))
    shared = crowd @ (bursts * np.abs(bursts) / np.sqrt(12))
    shared *= np.exp(0.5 * rng.standard_normal(n_samples) - 0.25)
    sources = np.sqrt(1 - dependence) * own + np.sqrt(dependence) * shared
    return rng.standard_normal((n_sources, n_sources)) @ sources


def formulas(text: str) -> None:
    with st.expander("Formulas"):
        st.markdown(text)


def as_table(name: str, matrix: Array) -> DataRef:
    stream = io.BytesIO()
    np.save(stream, matrix)
    return store().add_upload([(f"{name} (simulated).npy", stream)])


def full_tool_button(
    data: Callable[[], DataRef],
    fits: Sequence[FitSpec],
    fit_options: FitOptions | None = None,
    help: str | None = None,
) -> None:
    if st.button("Open this in the full tool", help=help, icon=":material/sports_score:"):
        go_to_run(launch("race", fits, fit_options or FitOptions(), data=data()))
