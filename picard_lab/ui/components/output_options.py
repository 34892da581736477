"""How a cleaned recording leaves: its band, its rate and its bad channels."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from picard_lab.analysis.components import output_notes
from picard_lab.kinds import kind_of
from picard_lab.model.analysis import AnalysisState
from picard_lab.model.output_options import OutputOptions
from picard_lab.model.text import for_markdown
from picard_lab.store.marks import change_output
from picard_lab.store.run import Run
from picard_lab.ui.shared.messages import plain_errors
from picard_lab.ui.shared.stored_inputs import stored_input

_BANDS = ["As fitted", "As recorded", "Another"]
_EDGES = [("From (Hz)", "The high-pass."), ("To (Hz)", "The low-pass.")]
_SWITCHES = {
    "original_rate": (
        "Original rate",
        "If the fit was resampled, the cleaned recording gets the file's own rate.",
    ),
    "interpolate": (
        "Interpolate bad channels",
        "From their cleaned neighbours, after the removal.",
    ),
    "targeted": (
        "Remove only what the label names",
        "Of a muscle component the part above 15 Hz, and of a line-noise component its lines. An "
        "ICA file cannot carry this.",
    ),
}
_Edit = Callable[[OutputOptions], OutputOptions]


def output_panel(run: Run, fit: int, analysis: AnalysisState[Any]) -> None:
    if kind_of(analysis.problem.kind).describe_output is None:
        return

    def change(edit: _Edit) -> None:
        def checked(now: OutputOptions) -> OutputOptions:
            output_notes(replace(analysis, output=edit(now)))  # it refuses an impossible band
            return edit(now)

        change_output(run, fit, checked)

    def switch(name: str, _: bool, is_on: Any) -> None:
        change(lambda now: replace(now, **{name: is_on}))

    output, key = analysis.output, f"output-{run.id}-{fit}"
    with st.container(horizontal=True, vertical_alignment="center"), plain_errors():
        with st.popover("Band, rate and bad channels", icon=":material/tune:"):
            _band_inputs(output, key, change)
            for name, (label, text) in _SWITCHES.items():
                stored = stored_input(f"{key}-{name}", getattr(output, name), partial(switch, name))
                st.checkbox(label, help=text, **stored)
        notes = output_notes(analysis)
        st.caption(for_markdown(" ".join(notes) or "Exported with the fit's filters."))


def _band_inputs(output: OutputOptions, key: str, change: Callable[[_Edit], None]) -> None:
    # Another band with both edges still open is stored as the recorded one.
    editing: set[str] = st.session_state.setdefault("editing-bands", set())
    way = "As fitted" if output.band is None else _BANDS[1 + (any(output.band) or key in editing)]

    def choose(_: str, chosen: str) -> None:
        if chosen == "Another":
            editing.add(key)
            change(lambda now: replace(now, band=now.band or (None, None)))
        else:
            editing.discard(key)
            change(lambda now: replace(now, band=None if chosen == "As fitted" else (None, None)))

    def move_edge(side: int, _: float | None, hertz: float | None) -> None:
        def moved(now: OutputOptions) -> OutputOptions:
            low, high = now.band or (None, None)
            return replace(now, band=(low, hertz) if side else (hertz, high))

        editing.add(key)
        change(moved)

    st.radio(
        "Band of the exported recording",
        _BANDS,
        horizontal=True,
        help="ICA is fitted above 1 Hz, and its unmixing holds in any band. Evoked responses "
        "often need 0.1 Hz. The pictures on this page stay in the fit's band.",
        **stored_input(f"{key}-band", way, choose),
    )
    if output.band is None or way != "Another":
        return
    with st.container(horizontal=True):
        for side, ((label, text), edge) in enumerate(zip(_EDGES, output.band, strict=True)):
            stored = stored_input(f"{key}-{side}", edge, partial(move_edge, side))
            style: dict[str, Any] = {"step": 1.0, "format": "%g", "placeholder": "open"}
            st.number_input(label, value=None, help=text, width=170, **style, **stored)
