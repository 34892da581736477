"""How a cleaned recording leaves: its band, its rate and its bad channels."""

from dataclasses import replace
from typing import Any

import streamlit as st

from picard_lab.analysis.components import output_notes
from picard_lab.kinds import kind_of
from picard_lab.model.analysis import AnalysisState
from picard_lab.model.output_options import OutputOptions
from picard_lab.model.text import for_markdown
from picard_lab.store.marks import set_output
from picard_lab.store.run import Run
from picard_lab.ui.shared.messages import plain_errors
from picard_lab.ui.shared.settings_form import optional

_BANDS = ["As fitted", "As recorded", "Another"]


def output_panel(run: Run, fit: int, analysis: AnalysisState[Any]) -> None:
    if kind_of(analysis.problem.kind).describe_output is None:
        return
    with st.container(horizontal=True, vertical_alignment="center"), plain_errors():
        with st.popover("Band, rate and bad channels", icon=":material/tune:"):
            chosen = _form(analysis.output, f"finish-{run.id}-{fit}")
        notes = output_notes(replace(analysis, output=chosen))  # it refuses an impossible band
        if chosen != analysis.output:
            set_output(run, fit, chosen)
            st.rerun()
        st.caption(for_markdown(" ".join(notes) or "The recording leaves as it was fitted."))


def _form(output: OutputOptions, key: str) -> OutputOptions:
    way = st.radio(
        "Band of the exported recording",
        _BANDS,
        0 if output.band is None else 1 + any(output.band),
        key=f"{key}-band",
        horizontal=True,
        help="ICA is fitted above 1 Hz, and its unmixing holds in any band. Evoked responses "
        "often need 0.1 Hz. The pictures on this page stay in the fit's band.",
    )
    low, high = output.band if output.band and way == "Another" else (None, None)
    if way == "Another":
        with st.container(horizontal=True):
            low = optional("From (Hz)", low, 0.0, f"{key}-low", "open", "The high-pass.")
            high = optional("To (Hz)", high, 0.0, f"{key}-high", "open", "The low-pass.")
    text = "If the fit was resampled, the cleaned recording gets the file's own rate."
    original_rate = st.checkbox("Original rate", output.original_rate, f"{key}-rate", text)
    text = "From their cleaned neighbours, after the removal."
    interpolate = st.checkbox("Interpolate bad channels", output.interpolate, f"{key}-bad", text)
    return OutputOptions(None if way == "As fitted" else (low, high), original_rate, interpolate)
