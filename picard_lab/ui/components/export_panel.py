"""Taking a result out of the dashboard."""

from typing import Any

import streamlit as st

from picard_lab.analysis.exporting import exports_for, zipped
from picard_lab.analysis.recipe import Recipe
from picard_lab.model.analysis import Analysis, component_name
from picard_lab.model.text import for_markdown
from picard_lab.store.archive import portable
from picard_lab.store.data import paths_of
from picard_lab.store.marks import data_of_fit
from picard_lab.store.run import Run
from picard_lab.ui.shared.workspace import store


def _wanted(name: str, description: str) -> bool:
    return st.checkbox(f"`{name}` {description}", True, f"export-{name}", persist_state="session")


def export_panel(run: Run, fit: int, analysis: Analysis[Any]) -> None:
    data = data_of_fit(run, fit)
    inputs = dict(zip(portable(data).files, paths_of(store(), data), strict=True))
    places = {f"data/{name}": digest for name, digest in portable(data).files.items()}
    spec, note = run.spec, str(run.notes().get("note", ""))
    recipe = Recipe(data, places, spec.fits[fit], spec.shared, run.title, note)
    removed = ", ".join(map(component_name, analysis.excluded)) or "none"
    st.markdown(f"Marked for removal: **{removed}**.")
    top = st.container(horizontal=True, vertical_alignment="center")
    chosen = [
        export
        for export in exports_for(recipe, analysis.problem.kind)
        if _wanted(export.name, for_markdown(export.description))
    ]
    text = "The input files, which `reproduce.py` needs."
    with_inputs = bool(inputs) and _wanted("data/", text)
    top.download_button(
        "Download as ZIP",
        lambda: zipped(analysis, chosen, inputs if with_inputs else {}),
        f"picard-lab-{run.id}-{fit}.zip",
        "application/zip",
        on_click="ignore",
        type="primary",
        icon=":material/download:",
        disabled=not chosen,
    )
    top.caption("To save a chart as PNG or SVG, point at it and use the buttons in its corner.")
