"""Averages around blinks and heartbeats: the evidence for a label, and for a removal."""

from dataclasses import replace

import plotly.graph_objects as go
import streamlit as st

from data_loaders.eeg.problem import EegProblem
from picard_core.arrays import Array
from picard_lab.figures.style import axis, figure
from picard_lab.kinds.eeg.cleaning import averages_before_and_after
from picard_lab.kinds.eeg.evidence.findings import EYE, HEART
from picard_lab.kinds.eeg.evidence.locked import artefact_windows
from picard_lab.kinds.eeg.evoked import Windows
from picard_lab.kinds.eeg.measures import most_changed_row
from picard_lab.kinds.eeg.units import unit_of
from picard_lab.model.analysis import AnalysisState
from picard_lab.ui.kinds.eeg.events import butterflies
from picard_lab.ui.shared.chart import chart

_NAMES = {EYE: "blinks", HEART: "heartbeats"}
_HELP = "Only what comes with every one of them survives the averaging."


def component_locked(analysis: AnalysisState[EegProblem], index: int, source: Array) -> None:
    if not (windows := artefact_windows(analysis)):
        return
    left, right = st.columns(2, vertical_alignment="bottom")
    with left:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown("**Its average** around", help=_HELP)
            own = analysis.label_name(index)
            label = st.segmented_control(
                "Artefact",
                list(windows),
                default=own if own in windows else next(iter(windows)),
                required=True,
                format_func=lambda each: f"{len(windows[each].starts):,} {_NAMES[each]}",
                label_visibility="collapsed",
            )
        chosen, view = windows[str(label)], f"{analysis.key}{index}{label}"
        # On the component's own scale, so that a flat average looks flat.
        average = _centred(chosen.mean(source[None]))[0] / source[analysis.problem.kept].std()
        reach = max(2.0, 1.1 * float(abs(average).max()))
        plot = figure(
            [go.Scatter(x=chosen.times, y=average, mode="lines")],
            280,
            xaxis=axis("Time from the event (s)"),
            yaxis=axis("Standard deviations") | {"range": [-reach, reach]},
        )
        chart(plot, "locked-component", view=view)
    with right:
        st.markdown("**Every channel's average**, before and after its removal")
        _channels(replace(analysis, excluded=(index,)), chosen, "locked-channels", view)


def channels_locked(analysis: AnalysisState[EegProblem]) -> None:
    windows = artefact_windows(analysis)
    for column, (label, own) in zip(st.columns(2), windows.items(), strict=False):
        with column:
            count = f"{len(own.starts):,} {_NAMES[label]}"
            st.markdown(f"**Every channel's average** around {count}", help=_HELP)
            _channels(analysis, own, f"locked-{_NAMES[label]}", analysis.key)


def _centred(averages: Array) -> Array:
    return averages - averages.mean(axis=1, keepdims=True)


def _channels(analysis: AnalysisState[EegProblem], windows: Windows, key: str, view: str) -> None:
    problem = analysis.problem
    kind = problem.filtered.types[problem.rows[most_changed_row(analysis)]]
    unit, factor = unit_of(kind)
    before, after = (
        factor * _centred(each) for each in averages_before_and_after(analysis, windows, kind)
    )
    chart(butterflies(windows.times, before, after, f"Average ({unit})"), key, view=view)
