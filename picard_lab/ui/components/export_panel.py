"""Taking a result out of the dashboard."""

import io
import time
import zipfile
from contextlib import suppress
from typing import Any

import streamlit as st

from data_loaders import DataError
from picard_lab.analysis.exporting import exports_for, zipped
from picard_lab.model.analysis import Analysis, component_name
from picard_lab.model.spec import digest_of
from picard_lab.model.text import for_markdown
from picard_lab.store.archive import portable
from picard_lab.store.data import paths_of
from picard_lab.store.fitted import data_of_fit
from picard_lab.store.marks import recipe_of
from picard_lab.store.run import Run
from picard_lab.ui.shared.workspace import store

_SECONDS_TO_BEGIN = 10.0
_REPORTS = {
    "not-written.txt": (st.error, "These could not be written, and are missing from the ZIP:"),
    "not-kept.txt": (st.warning, "These formats could not keep everything:"),
}


def _wanted(name: str, description: str) -> bool:
    return st.checkbox(f"`{name}` {description}", True, f"export-{name}", persist_state="session")


def export_panel(run: Run, fit: int, analysis: Analysis[Any]) -> None:
    data = data_of_fit(run, fit)
    inputs = {}
    with suppress(DataError):  # the page has said that the files are gone
        inputs = dict(zip(portable(data).files, paths_of(store(), data), strict=True))
    places = {f"data/{name}": digest for name, digest in portable(data).files.items()}
    recipe = recipe_of(run, fit, places)
    removed = ", ".join(map(component_name, analysis.excluded)) or "none"
    st.markdown(f"Marked for removal: **{removed}**.")
    top = st.container(horizontal=True, vertical_alignment="center")
    outcome = st.container()
    chosen = [
        export
        for export in exports_for(recipe, analysis.problem.kind)
        if _wanted(export.name, for_markdown(export.description))
    ]
    text = "The input files, which `reproduce.py` needs."
    with_inputs = bool(inputs) and _wanted("data/", text)
    # Streamlit calls `write` only on a click, and outside the script, which learns of it by this.
    reports: dict[str, dict[str, str] | None] = st.session_state.setdefault("export-reports", {})
    key = digest_of([run.id, fit, removed, [export.name for export in chosen]])

    def write() -> bytes:
        reports[key], found = None, {}
        try:
            content = zipped(analysis, chosen, inputs if with_inputs else {})
            found = _reports_in(content)
            return content
        finally:
            reports[key] = found

    pressed = top.download_button(
        "Download as ZIP",
        write,
        f"picard-lab-{run.id}-{fit}.zip",
        "application/zip",
        type="primary",
        icon=":material/download:",
        disabled=not chosen,
    )
    top.caption("To save a chart as PNG or SVG, point at it and use the buttons in its corner.")
    with outcome:
        _show_reports(key, pressed)


def _reports_in(content: bytes) -> dict[str, str]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {
            name: archive.read(name).decode() for name in _REPORTS if name in archive.namelist()
        }


def _show_reports(key: str, pressed: bool) -> None:
    deadline = time.monotonic() + _SECONDS_TO_BEGIN * pressed
    with st.spinner("Writing the files", show_time=True):
        # Each look at the session state lets another click end the wait.
        while (reports := st.session_state["export-reports"]).get(key) is None:
            if key not in reports and time.monotonic() >= deadline:
                return
            time.sleep(0.1)
    for name, text in reports[key].items():
        show, heading = _REPORTS[name]
        lines = "".join(f"\n- {for_markdown(line)}" for line in text.splitlines() if line.strip())
        show(f"{heading}\n{lines}\n\nThe ZIP says so too, in `{name}`.")
