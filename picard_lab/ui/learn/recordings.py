"""Finding a real recording for a lesson, and unmixing it in the worker."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import streamlit as st

from data_loaders import DataError
from data_loaders.files.downloads import DOWNLOADS, fetched
from data_loaders.files.formats import format_of
from picard_lab.analysis.preparing import in_place
from picard_lab.model.spec import DataRef, FitOptions, FitSpec
from picard_lab.model.text import for_markdown
from picard_lab.store.run import Phase, Run
from picard_lab.store.store import default_home
from picard_lab.ui.hosting.config import CONFIG
from picard_lab.ui.shared.current_run import launch
from picard_lab.ui.shared.live import seen_active, state_line, wait_for_a_result
from picard_lab.ui.shared.workspace import (
    current_data,
    current_problem,
    folder_entries,
    from_folder,
    store,
)

_ENOUGH = FitOptions(tol=1e-4)  # the pictures change no more after this


def _real_recordings(kind: str) -> dict[str, Callable[[], DataRef]]:
    found: dict[str, Callable[[], DataRef]] = {}
    with suppress(DataError):
        data = current_data()
        if data.source != "builtin" and current_problem().kind == kind:
            found[data.label] = current_data
    for name, entry in DOWNLOADS.items():
        if entry.kind == kind and (paths := fetched(name, default_home() / "downloads")):
            found.setdefault(entry.label, partial(in_place, entry.label, paths))
    if folder := CONFIG.data_folder:
        for name, paths in folder_entries(folder).items():
            main = format_of(paths[0])
            # Recordings that share a folder need not belong together, as a group or an album does.
            if main and main.kind == kind and not (kind == "eeg" and "/ (all " in name):
                found.setdefault(name, partial(from_folder, folder, [name], paths))
    return found


def recording_picker(kind: str, builtin: str, seed: int, simulated_first: bool = False) -> DataRef:
    fallback = DataRef("builtin", builtin, seed)
    choices = _real_recordings(kind) | {fallback.label: lambda: fallback}
    name = fallback.label
    if len(choices) > 1:
        text = "Your own dataset, downloads and the shared folder come first."
        first = len(choices) - 1 if simulated_first else 0
        name = st.selectbox("Data", list(choices), first, key=f"recording-{builtin}", help=text)
    if name == fallback.label:
        st.caption(
            f"Data: {for_markdown(name)}. Open or download your own on the Data page, and this "
            "lesson can use it."
        )
    return choices[name]()


def picard_on(data: DataRef, solver: str = "picard") -> Run | None:
    """The finished run. Until there is one, show its progress and return None."""
    wanted = ("race", data.key, _ENOUGH)
    runs = (
        r
        for r in store().readable_runs()
        if (r.spec.kind, r.spec.data.key, r.spec.fit_options) == wanted
        and r.spec.fits[0].solver == solver
    )
    run = next(runs, None)
    if run is not None and not seen_active(run):
        if run.state().phase is Phase.finished:
            return run
        state_line(run.state())
        if not st.button("Run", type="primary"):
            return None
        run = None
    fits = [FitSpec(solver)]
    wait_for_a_result(run or launch("race", fits, _ENOUGH, data=data, is_lesson=True))
    return None
