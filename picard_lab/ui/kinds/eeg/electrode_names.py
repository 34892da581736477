"""Naming the electrodes that a file only numbers, by a headset's layout or on a head."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache

import mne
import numpy as np
import plotly.graph_objects as go
import streamlit as st

from data_loaders.eeg import montages
from data_loaders.eeg.channels import make_montage, standard_sites
from data_loaders.eeg.electrode_names import in_order, layouts_for
from data_loaders.eeg.positioning import lacks_positions
from data_loaders.eeg.problem import EegProblem
from picard_core.arrays import Array
from picard_lab.figures.style import BLUE, GREY, ORANGE, figure
from picard_lab.kinds.eeg.head import flattened
from picard_lab.model.text import for_markdown, for_plotly
from picard_lab.ui.shared.chart import chart
from picard_lab.ui.shared.first_step import first_step
from picard_lab.ui.shared.messages import plain_errors
from picard_lab.ui.shared.workspace import choose_data, current_data

_TEN_TEN = re.compile(r"(Fp|O)[12z]|(AF|PO)[3478z]|(F|FC|FT|C|CP|TP|P)[1-8z]|T[78]|TP(9|10)|Iz")
_DRAFT, _CHANNEL, _NEXT = "electrode-sites", "electrode-to-place", "electrode-next"


def naming_prompt(problem: EegProblem) -> None:
    named = problem.resolved.get("electrode_names") or {}
    if not (named or lacks_positions(problem.filtered.info, problem.rows)):
        return
    row = first_step().container(border=not named, horizontal=True, vertical_alignment="center")
    text = (
        "**First, where were the electrodes?** The file does not say, and scalp maps and labels "
        "need it."
    )
    row.markdown(f"You placed {len(named)} of the electrodes." if named else text, width="stretch")
    label = "Change electrodes" if named else "Place the electrodes"
    if row.button(label, "name-electrodes", type="secondary" if named else "primary"):
        st.session_state[_DRAFT] = dict(named)
        st.session_state.pop(_CHANNEL, None)
        _picker(problem)


@st.dialog("Where were the electrodes?", width="large")
def _picker(problem: EegProblem) -> None:
    recording, draft = problem.filtered, st.session_state[_DRAFT]
    electrodes = [recording.names[row] for row in recording.rows_of(["eeg"])]
    numbered = in_order(electrodes, [each.name for each in problem.roles if each.part != "file"])
    channels = list(dict.fromkeys([*numbered, *electrodes]))
    controls, head = st.columns([2, 3])
    with controls:
        if layouts := layouts_for(numbered):
            st.markdown("**A headset, wired as usual?** Choose it, and check the head.")
        for name, layout in layouts.items():
            if st.button(f"{layout.title}: {' '.join(layout.sites)}", f"layout-{name}"):
                draft.clear()
                draft.update(zip(numbered, layout.sites, strict=True))
        st.markdown(f"**{'Or click' if layouts else 'Click'} on the head** where each one was.")
        if following := st.session_state.pop(_NEXT, None):
            st.session_state[_CHANNEL] = following
        text = "A click on the head places it, and moves on. A click on its own site takes it off."
        channel = st.selectbox("Electrode to place", channels, key=_CHANNEL, help=text)
        told = [f"{for_markdown(name)}: **{draft[name]}**" for name in channels if name in draft]
        st.caption(" · ".join(told) or "None is placed yet.")
        with st.container(horizontal=True):
            is_applied = st.button("Use these positions", "use-electrodes", type="primary")
            st.button("Clear", "clear-electrodes", on_click=draft.clear, type="tertiary")
        if is_applied:
            with plain_errors():
                _apply({name: draft[name] for name in channels if name in draft})
    with head:
        click = chart(_head(draft, channel), "electrode-sites", clicks=True)
    if click and click["id"]:
        st.session_state[_DRAFT] = draft = with_site_toggled(draft, channel, click["id"])
        st.session_state[_NEXT] = next_unplaced(channels, draft, channel)
        st.rerun(scope="fragment")


def with_site_toggled(draft: Mapping[str, str], channel: str, site: str) -> dict[str, str]:
    """The site is taken from whichever channel had it, and given to `channel` unless it did."""
    others = {name: own for name, own in draft.items() if own != site}
    return others if draft.get(channel) == site else others | {channel: site}


def next_unplaced(channels: Sequence[str], draft: Mapping[str, str], channel: str) -> str:
    at = channels.index(channel)
    return next((name for name in [*channels[at:], *channels] if name not in draft), channel)


def _apply(named: dict[str, str]) -> None:
    data = current_data()
    options = {name: value for name, value in data.options.items() if name != "electrode_names"}
    choose_data(replace(data, options=options | ({"electrode_names": named} if named else {})))
    st.rerun()


@cache
def _sites() -> dict[str, Array]:
    """Seen from above, on a head of radius 1."""
    names = list(standard_sites().values())
    info = montages.placed(mne.create_info(names, 1.0, "eeg"), make_montage())
    return dict(zip(names, flattened(info), strict=True))


def _head(draft: Mapping[str, str], channel: str) -> go.Figure:
    owners = {site: name for name, site in draft.items()}
    shown = [name for name in _sites() if _TEN_TEN.fullmatch(name) or name in owners]
    x, y = np.transpose([_sites()[name] for name in shown])
    colours = {site: ORANGE if name == channel else BLUE for site, name in owners.items()}
    sites = go.Scatter(
        x=x,
        y=y,
        text=shown,
        customdata=shown,
        hovertext=[for_plotly(owners.get(name, f"Put {channel} at {name}")) for name in shown],
        hoverinfo="text",
        mode="markers+text",
        textfont={"size": 10, "color": ["white" if name in owners else "black" for name in shown]},
        marker={
            "size": 26,
            "color": [colours.get(name, "white") for name in shown],
            "line": {"color": GREY, "width": 1},
            "opacity": 1,
        },
    )
    turn = np.linspace(0, 2 * np.pi, 100)
    outline = go.Scatter(
        x=[*1.12 * np.cos(turn), None, -0.12, 0, 0.12],
        y=[*1.12 * np.sin(turn), None, 1.12, 1.27, 1.12],
        mode="lines",
        line={"color": GREY, "width": 1.5},
        hoverinfo="skip",
    )
    hidden = {"visible": False, "fixedrange": True}
    plot = figure([outline, sites], 500, xaxis=hidden, yaxis=hidden | {"scaleanchor": "x"})
    for text, side in (("Left", -1), ("Right", 1)):
        plot.add_annotation(x=1.05 * side, y=0.95, text=text, showarrow=False)
    return plot.update_layout(showlegend=False, hovermode="closest")
