"""Taking a result out of the dashboard."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import streamlit as st

from data_loaders import DataError
from picard_lab.analysis.exporting import exports_for, write_zip
from picard_lab.analysis.script import script_lines
from picard_lab.model.analysis import AnalysisState, component_name
from picard_lab.model.export import Export, Shortfall
from picard_lab.model.spec import digest_of
from picard_lab.model.text import for_markdown
from picard_lab.store.archive import portable
from picard_lab.store.data import paths_of
from picard_lab.store.run import Run
from picard_lab.store.store import Store
from picard_lab.ui.shared.messages import plain_errors
from picard_lab.ui.shared.saving import saved_zip

_REPORTS = {
    True: (st.error, "These could not be written, and are not in the ZIP:", "not-written.txt"),
    False: (st.warning, "These formats could not keep everything:", "not-kept.txt"),
}


def _wanted(name: str, description: str) -> bool:
    return st.checkbox(f"`{name}` {description}", True, f"export-{name}", persist_state="session")


def export_panel(run: Run, fit: int, analysis: AnalysisState[Any]) -> None:
    data, inputs = analysis.data, {}
    with suppress(DataError):  # the page has said that the files are gone
        inputs = dict(zip(portable(data).files, paths_of(Store.of(run), data), strict=True))
    places = {f"data/{name}": digest for name, digest in portable(data).files.items()}
    analysis = replace(analysis, data=replace(data, files=places))
    removed = ", ".join(map(component_name, analysis.excluded)) or "none"
    st.markdown(f"Marked for removal: **{removed}**.")
    top = st.container(horizontal=True, vertical_alignment="center")
    outcome = st.container()
    chosen = [
        export
        for export in exports_for(analysis)
        if _wanted(export.name, for_markdown(export.description))
    ]
    text = "The input files, which `reproduce.py` needs, with any personal details in them."
    with_inputs = bool(inputs) and _wanted("data/", text)
    inputs = inputs if with_inputs else {}
    key = digest_of([run.id, fit, run.notes(), [each.name for each in chosen], list(inputs)])
    pressed = top.button(
        "Download as ZIP", type="primary", icon=":material/download:", disabled=not chosen
    )
    top.caption("To save a chart as PNG or SVG, point at it and use the buttons in its corner.")
    with outcome, plain_errors():
        pack = partial(_pack, analysis, chosen, inputs) if pressed else None
        _report(saved_zip(f"picard-lab-{run.id}-{fit}.zip", key, pack) or [])
    if analysis.iterated:
        with st.expander("The same analysis in Python"):
            names = list(data.files if data.source == "folder" else portable(data).files)
            st.code(f'{script_lines(analysis, names)}analysis.export("results")')


def _pack(
    analysis: AnalysisState[Any], exports: list[Export], inputs: dict[str, Path], path: Path
) -> list[Shortfall]:
    place = st.empty()
    with place.container(horizontal=True, vertical_alignment="center"):
        bar = st.progress(0.0)
        st.button("Cancel")  # as any click, it ends this script before the next file

    def watch(export: Export) -> None:
        bar.progress(exports.index(export) / len(exports), f"Writing `{export.name}`")

    try:
        return write_zip(analysis, exports, inputs, path, watch)
    finally:
        place.empty()


def _report(shortfalls: list[Shortfall]) -> None:
    for failed, (show, heading, name) in _REPORTS.items():
        if lines := [f"\n- {for_markdown(each)}" for each in shortfalls if each.failed == failed]:
            show(f"{heading}\n{''.join(lines)}\n\nThe ZIP says so too, in `{name}`.")
