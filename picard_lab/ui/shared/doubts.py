"""Converged is not correct: a result's notes, and the refit that cures them."""

from collections.abc import Mapping, Sequence

import streamlit as st

from data_loaders.wording import listed
from picard_core import Result
from picard_core.diagnosis import REMEDIES
from picard_core.solvers import SOLVERS
from picard_lab.model.decomposition import Decomposition
from picard_lab.model.spec import FitSpec
from picard_lab.model.text import for_markdown
from picard_lab.runs.outcome import finishing_order
from picard_lab.store.fitted import data_of_fit
from picard_lab.store.record import Record
from picard_lab.store.run import Run
from picard_lab.ui.shared.current_run import launch
from picard_lab.ui.shared.frame import go_to, link_to
from picard_lab.ui.shared.messages import plain_errors

_ICON = ":material/warning:"


def _told(notes: Sequence[str]) -> str:
    text = " ".join(notes)
    for solver in REMEDIES.values():
        text = text.replace(solver, SOLVERS[solver].label)
    return for_markdown(text)


def _better_solvers(result: Result) -> list[str]:
    return list(dict.fromkeys(REMEDIES[code] for code in result.diagnoses if code in REMEDIES))


def _remedy(
    run: Run, index: int, solver: str, verb: str, page: str, rivals: Sequence[FitSpec]
) -> None:
    """Refit on the same data and limits. A race that holds the cure leads to its result."""
    spec, label = run.spec, SOLVERS[solver].label
    solvers = [fit.solver for fit in spec.fits]
    if spec.kind == "race" and solver in solvers:
        query = {"run": run.id, "fit": str(solvers.index(solver))}
        link_to("Components", f"See {label}'s components", query, icon="arrow_forward")
        return
    hint = "A new run on the same data, with the same limits. This run and its marks stay."
    if st.button(f"{verb} {label}", icon=":material/replay:", help=hint):
        with plain_errors():
            fits = [*rivals, FitSpec(solver, seed=spec.fits[index].seed)]
            again = launch("race", fits, spec.fit_options, data=data_of_fit(run, index))
            go_to(page, {"run": again.id})


def fit_doubts(run: Run, index: int, result: Result | Decomposition) -> None:
    if result.notes:
        with st.container(horizontal=True, vertical_alignment="center"):
            if not isinstance(result, Result):  # its notes say where it came from
                st.info(_told(result.notes))
                return
            st.warning(_told(result.notes), icon=_ICON)
            for solver in _better_solvers(result)[:1]:
                _remedy(run, index, solver, "Refit with", "Components", [])


def race_doubts(run: Run, records: Mapping[int, Record]) -> None:
    """The notes of the quickest fit that has any. Those that differ are folded away."""
    groups: dict[tuple[str, ...], list[int]] = {}
    for index in finishing_order(records):
        if notes := records[index].result.notes:
            groups.setdefault(tuple(notes), []).append(index)
    if not groups:
        return
    labels = run.spec.labels()
    first, *others = (
        f"**{for_markdown(listed([labels[index] for index in indices], 3))}:** {_told(notes)}"
        for notes, indices in groups.items()
    )
    with st.container(horizontal=True, vertical_alignment="center"):
        st.warning(first, icon=_ICON)
        firsts = [indices[0] for indices in groups.values()]
        cures = [(at, solver) for at in firsts for solver in _better_solvers(records[at].result)]
        for index, solver in cures[:1]:
            _remedy(run, index, solver, "Refit, against", "Compare", [run.spec.fits[index]])
    if others:
        st.expander("Notes on the other results").markdown("\n\n".join(others))
