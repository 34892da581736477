"""The table of stored runs."""

from typing import Any

import numpy as np
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from picard_lab.store.files import DeniedError, StoreError
from picard_lab.store.run import Run

_PAGE = 25


def _matches(run: Run, words: list[str]) -> bool:
    try:
        solvers = {f"{fit.solver} {fit.solver_label}" for fit in run.spec.fits}
        about = [run.title, run.notes().get("note", ""), run.spec.data_label, run.state().phase]
        text = " ".join(map(str, [*about, *solvers]))
    except StoreError:
        text = "damaged"
    return all(word in f"{run.id} {text}".casefold() for word in words)


def _row(run: Run) -> dict[str, Any]:
    row = {"Name": f"Run {run.id}", "Dataset": "", "Solvers": "", "Status": "damaged"}
    rest: dict[str, Any] = {
        "Date": run.when,
        "Curve": [],
        "Note": "",
    }
    try:
        if (record := run.record(0)) is not None:
            norms = np.maximum(record.result.trace.gradient_norm, 1e-17)
            rest["Curve"] = np.log10(norms[np.linspace(0, len(norms) - 1, 30).astype(int)]).tolist()
        rest["Note"] = str(run.notes().get("note", ""))
        solvers = ", ".join(dict.fromkeys(fit.solver_label for fit in run.spec.fits))
        row = {
            "Name": run.title,
            "Dataset": run.spec.data_label,
            "Solvers": solvers,
            "Status": str(run.state().phase),
        }
    except DeniedError:
        row["Status"] = "cannot be read now"
    except StoreError:
        pass  # it is listed as damaged, and says why once it is selected
    return row | rest


def _table_key(ids: tuple[str, ...]) -> str:
    return f"runs-{hash(ids)}"


def _first_ticks(ids: tuple[str, ...], current: Run | None) -> list[int]:
    """When the list changes, as by a run from another tab, the ticks stay with their runs."""
    earlier, rows = st.session_state.get("run-table", ((), []))
    table = st.session_state.get(_table_key(earlier))
    if table is None or earlier != ids:
        ticked = {earlier[row] for row in table["selection"]["rows"]} if table else set()
        first = ids.index(current.id) if current and current.id in ids else 0
        rows = [row for row, each in enumerate(ids) if each in ticked] or [first]
        st.session_state["run-table"] = ids, rows
    return list(rows)


def run_table(runs: list[Run], search: str, row: DeltaGenerator, current: Run | None) -> list[Run]:
    """Return the selected runs: at first the current one. Only one page is read from disk."""
    if words := search.casefold().split():
        runs = [run for run in runs if _matches(run, words)]
    if not runs:
        st.info("No run matches. Search for a name, a note, a dataset, a solver or a status.")
        return []
    starts = range(0, len(runs), _PAGE)
    start = 0
    if len(starts) > 1:
        start = row.selectbox(
            "Page",
            starts,
            label_visibility="collapsed",
            width=190,
            format_func=lambda first: (
                f"{first + 1} to {min(first + _PAGE, len(runs))} of {len(runs)}"
            ),
        )
    runs = runs[start : start + _PAGE]
    ids = tuple(run.id for run in runs)
    curve = st.column_config.LineChartColumn(
        help="The first fit's gradient norm, on a log scale.", color="#D55E00"
    )
    table = st.dataframe(
        [_row(run) for run in runs],
        height=min(len(runs) + 1, 8) * 33 + 3,
        row_height=33,
        hide_index=True,
        column_config={"Curve": curve, "Solvers": st.column_config.TextColumn(width="medium")},
        on_select="rerun",
        selection_mode="multi-row",
        selection_default={"selection": {"rows": _first_ticks(ids, current)}},
        # A selection is of positions, so it must not outlive the list that it was made in.
        key=_table_key(ids),
    )
    return [runs[position] for position in table.selection.rows]
