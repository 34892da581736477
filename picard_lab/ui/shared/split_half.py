"""Starting and following a split-half check, and the refits that a short recording needs."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import streamlit as st

from data_loaders import Problem
from picard_core.solvers import SOLVERS
from picard_errors import UserError
from picard_lab.analysis.quality import (
    FOR_SHORT_DATA,
    fewer_components,
    short_data_sentence,
    suits_time_frequency,
)
from picard_lab.analysis.split_half import find_cut, plan_halves
from picard_lab.model.spec import FitOptions, FitSpec
from picard_lab.model.split_half import SplitHalf
from picard_lab.model.text import for_markdown
from picard_lab.runs.split_half import collect_findings, find_checks, latest_check
from picard_lab.store.fitted import problem_of_fit
from picard_lab.store.run import Phase, Run
from picard_lab.store.spec import Layout
from picard_lab.store.store import Store
from picard_lab.ui.shared.current_run import launch
from picard_lab.ui.shared.frame import go_to
from picard_lab.ui.shared.live import follow, seen_active
from picard_lab.ui.shared.messages import plain_errors
from picard_lab.ui.shared.workspace import store

_HELP = (
    "Fits each half of the samples by itself, and tries the result on the other half. It takes "
    "about as long as the fit did."
)


def start_check(run: Run, indices: Sequence[int]) -> Run:
    problem, spec = problem_of_fit(Store.of(run), run), run.spec
    if problem.cautions:
        raise UserError(
            "This run's files do not read today as they did, so its halves cannot be fitted. Run "
            "it again first."
        )
    cut, n_samples = find_cut(problem), problem.matrix.shape[1]
    fits = [each for index in indices for each in plan_halves(spec.fits[index], cut, n_samples)]
    return launch("halves", fits, spec.fit_options, Layout(checked_run=run.id), spec.data)


def findings_of(run: Run, indices: Sequence[int]) -> tuple[dict[int, SplitHalf], Run | None]:
    """What is known of these fits, and the latest check of those that still lack a finding."""
    checks, found = find_checks(store(), run), {}
    for each in checks:  # one that ends after this look is still followed, and so shown
        seen_active(each)
    with plain_errors(), st.spinner("Trying each half's fit on the other half"):
        found = collect_findings(run, indices, checks)
    missing = [run.spec.fits[index] for index in indices if index not in found]
    return found, latest_check(checks, missing)


def check_control(run: Run, indices: Sequence[int], check: Run | None) -> None:
    """The button, or the check's progress and its Stop. It belongs in a horizontal container."""
    if check and seen_active(check):
        text = "Stop the check"
        st.button(text, icon=":material/stop:", on_click=check.request_stop)
        total = len(check.spec.fits)
        follow(check, lambda: _caption(f"{len(check.records())} of {total} halves fitted"), 0.7)
        return
    if st.button("Check on halves", icon=":material/splitscreen:", help=_HELP):
        with plain_errors():
            start_check(run, indices)
            st.rerun()
    if check and (failures := check.failures()):
        _caption(f"A half could not be fitted. {next(iter(failures.values()))}")
    elif check and (state := check.state()).phase is not Phase.finished:
        _caption(f"The check ended early ({state.phase}). {state.message}")


def _caption(text: str) -> None:
    st.caption(for_markdown(text), width="content")


def short_data_note(run: Run, findings: Mapping[int, SplitHalf], page: str) -> None:
    """For the fits that gain nothing on unseen data. Each refit is checked in its turn."""
    if not (short := [index for index, each in findings.items() if each.is_short]):
        return
    problem, spec = problem_of_fit(Store.of(run), run), run.spec
    fits = [
        FitSpec(spec.fits[index].solver, spec.fits[index].settings, spec.fits[index].seed)
        for index in findings
    ]
    labels = list(dict.fromkeys(spec.fits[index].label for index in short))
    n_components = findings[short[0]].n_components
    with st.container(horizontal=True, vertical_alignment="center"):
        said = short_data_sentence(labels, n_components, problem)
        st.warning(for_markdown(said), icon=":material/warning:")
        if fewer := fewer_components(n_components):
            options = replace(spec.fit_options, n_components=fewer)
            _refit_button(f"Refit with {fewer} components", run, fits, options, page)
        if _lacks_time_frequency(problem, fits):
            better = FitSpec(FOR_SHORT_DATA, seed=fits[0].seed)
            is_race, label = page == "Compare", SOLVERS[FOR_SHORT_DATA].label
            text = f"Race against {label}" if is_race else f"Refit with {label}"
            _refit_button(text, run, [*fits * is_race, better], spec.fit_options, page)


def _lacks_time_frequency(problem: Problem, fits: Sequence[FitSpec]) -> bool:
    return suits_time_frequency(problem) and all(fit.solver != FOR_SHORT_DATA for fit in fits)


def _refit_button(
    label: str, run: Run, fits: Sequence[FitSpec], fit_options: FitOptions, page: str
) -> None:
    hint = "A new run on the same data, with its own check. This run and its marks stay."
    if st.button(label, icon=":material/replay:", help=hint):
        with plain_errors():
            again = launch("race", fits, fit_options, data=run.spec.data)
            start_check(again, range(len(fits)))
            go_to(page, {"run": again.id})
