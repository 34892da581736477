"""The fit for a study's files as they are now: one that was kept, or a new one."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import data_loaders
from data_loaders import Problem
from data_loaders.wording import listed
from picard_core import Status
from picard_core.fitting import Fit
from picard_errors import UserError
from picard_lab.analysis import preparing
from picard_lab.analysis.components import pictures_of
from picard_lab.analysis.likeness import maps_of
from picard_lab.analysis.marking import rule_of
from picard_lab.analysis.workflow import label_and_exclude, resolve, run_workflow
from picard_lab.model.analysis import AnalysisState
from picard_lab.model.config import Config
from picard_lab.model.spec import DataRef
from picard_lab.runs.study import offers
from picard_lab.runs.study.attachments import attachments_left_behind, with_attachments
from picard_lab.runs.study.identity import fingerprint_of
from picard_lab.runs.study.joining import load_members
from picard_lab.runs.task import now_and_then
from picard_lab.store.files import StoreError
from picard_lab.store.marks import (
    analysis_of,
    change_excluded,
    set_output,
    set_suggestions,
    store_analysis,
)
from picard_lab.store.run import Run
from picard_lab.store.snapshot import snapshot_of
from picard_lab.store.study import (
    FitRequest,
    Member,
    Study,
    differences,
    keep_looks,
    rewrite_spec,
    stamp_of_files,
)

_SHAPE_THE_FIT = {"recommended", "edition", "solver", "settings", "seed", "starts", "fit_options"}
_SHAPE_THE_FIT |= {"split_half"}  # it is stored with the fit
_SAME_COMPONENT = 0.95  # the correlation of maps, in two fits of one matrix


class StoppedError(Exception):
    pass


def _known_fits(study: Study, members: Sequence[Member]) -> tuple[list[Run], list[Run]]:
    """Each recording's latest fit, and then all of their fits, with those first."""
    own = [study.fits_of(study.outcome(each)) for each in members]
    latest = {runs[0].id: runs[0] for runs in own if runs}
    return [*latest.values()], [*(latest | {run.id: run for runs in own for run in runs}).values()]


def _in_fitted_order(study: Study, members: list[Member], runs: list[Run]) -> list[Member]:
    """Runs lie end to end, so a new name must not put them in another order."""
    by_key = {each.key: each for each in members}
    orders = (study.request_of(run).joined for run in runs)
    return [by_key[key] for key in next((o for o in orders if {*o} == by_key.keys()), by_key)]


def fit_of_files(study: Study, members: list[Member]) -> tuple[Run, AnalysisState[Any] | None]:
    """A fit of the files as they are now: a kept one, if it is of the same matrix.

    The analysis comes with it if it need not be read from the store. The current fit stays current.
    """
    runs = _known_fits(study, members)[1]
    members = _in_fitted_order(study, members, runs)
    watched = [name for each in members for name in (*each.files, *each.sidecars)]
    before = stamp_of_files(watched)

    def check_unchanged() -> None:
        is_same = all(fingerprint_of([*map(Path, m.files)]) == m.fingerprint for m in members)
        if not is_same or before != stamp_of_files(watched):
            names = " or ".join(each.name for each in members)
            raise UserError(f"{names} changed while the study ran. Resume the study.")

    dataset, config = load_members(members, study.plan.config)
    if runs:
        resolved, problem = resolve(dataset, config)
        check_unchanged()
        if run := next((each for each in runs if _is_fit_of(study, each, problem)), None):
            data = preparing.reference_to(dataset)
            data = replace(data, options=resolved.options, kind=config.kind)
            return _reuse_fit(study, members, run, problem, data, resolved), None
        del problem
    analysis = _fit(study, dataset, config)
    check_unchanged()
    return _store_fit(study, members, analysis)


def _reuse_fit(
    study: Study, members: list[Member], run: Run, problem: Problem, data: DataRef, resolved: Config
) -> Run:
    is_asked = not differences(study.request_of(run).config, study.plan.config)
    is_current = all(study.outcome(each).run == run.id for each in members)
    if is_asked and is_current and run.spec.data.files == data.files:
        return run  # what came or changed beside it is not read
    latest = _known_fits(study, members)[0]
    study.amend_outcomes(members, written="", stamp="")
    amended = problem
    for each in {each.id: each for each in [run, *latest]}.values():
        amended = with_attachments(each, amended, data)
    if run.spec.data.key != data.key or amended is not problem:
        study.store.amend_run(run, amended)
        spec = replace(Run(run.folder).spec, data=data, data_label=data.label)
        layout = replace(spec.layout, reasons=resolved.reasons, edition=resolved.edition)
        run = rewrite_spec(run, replace(spec, layout=layout, resolved=problem.resolved))
    if not is_current:
        note = attachments_left_behind(latest, problem)
        study.set_request(run, replace(study.request_of(run), note=note))
    return _keep_fit(study, run, latest)


def _store_fit(
    study: Study, members: list[Member], analysis: AnalysisState[Any]
) -> tuple[Run, AnalysisState[Any] | None]:
    config, latest, problem = study.plan.config, _known_fits(study, members)[0], analysis.problem
    for each in latest:
        problem = with_attachments(each, problem, analysis.data)
    if problem is not analysis.problem:
        analysis = _labelled_afresh(replace(analysis, problem=problem), config)
    run = store_analysis(study.store, analysis)
    keep_looks(run, maps_of(analysis), pictures_of(analysis, range(analysis.n_components)))
    earlier = _earlier_ids(study, latest)
    earlier += [m.namesake_run for m in members if m.namesake_run and not study.outcome(m).run]
    joined = [each.key for each in members] if len(members) > 1 else []
    request = FitRequest(config, list(dict.fromkeys(earlier)), joined=joined)
    if not latest:
        study.set_request(run, request)
        study.amend_outcomes(members, run=run.id, written="", stamp="")
        return run, analysis
    reason = _why_refitted(study, members, latest[0], run)
    note = attachments_left_behind(latest, problem)
    study.set_request(run, replace(request, reason=reason, note=note))
    with suppress(StoreError):
        _carry_over(study, latest[0], run)
    for member in members:
        others = [run.id, *study.outcome(member).other_runs]
        study.amend_outcomes([member], other_runs=others, stamp="")
    return run, None


def _earlier_ids(study: Study, latest: list[Run]) -> list[str]:
    """The fits whose marks are offered on the one that follows these, the later ones first."""
    before = [each for run in latest for each in study.request_of(run).earlier]
    return [*(run.id for run in latest), *before]


def _labelled_afresh(analysis: AnalysisState[Any], config: Config) -> AnalysisState[Any]:
    return label_and_exclude(replace(analysis, excluded=(), labels={}, suggestions=None), config)


def _fit(study: Study, dataset: data_loaders.Dataset, config: Config) -> AnalysisState[Any]:
    stopped = now_and_then(study.progress.stop_requested)

    def watch(fit: Fit) -> None:
        if stopped():
            raise StoppedError

    analysis = run_workflow(dataset, config, watch)
    if analysis.iterated and analysis.iterated.status is Status.diverged:
        raise UserError(f"{analysis.fit.label} diverged on {dataset.name}. Use another solver.")
    return analysis


def _is_fit_of(study: Study, run: Run, problem: Problem) -> bool:
    with suppress(StoreError):
        changed = differences(study.request_of(run).config, study.plan.config)
        is_same = run.spec.matrix == snapshot_of(problem).matrix and run.record(0) is not None
        return is_same and _SHAPE_THE_FIT.isdisjoint(changed)
    return False


def _keep_fit(study: Study, run: Run, latest: list[Run]) -> Run:
    """With today's labels and rule. What was marked by hand stays."""
    request, config = study.request_of(run), study.plan.config
    by_hand, rule = offers.hand_marks(run, request), rule_of(run.spec.data_kind, request.config)
    is_new_rule = rule != rule_of(run.spec.data_kind, config)
    changes = dict.fromkeys(offers.removed_by_rule(run, rule) if is_new_rule else (), False)
    stored = analysis_of(study.store, run, 0)
    fresh = _labelled_afresh(stored, config)
    keep_looks(run, maps_of(fresh), pictures_of(fresh, range(fresh.n_components)))
    change_excluded(run, 0, changes | dict.fromkeys(fresh.excluded, True) | by_hand)
    set_suggestions(run, 0, fresh.suggestions or stored.suggestions)
    if "output" in differences(request.config, config):
        set_output(run, 0, config.output_options())
    earlier = [*_earlier_ids(study, latest), *request.earlier]
    earlier = [each for each in dict.fromkeys(earlier) if each != run.id]
    kept = {str(index): is_out for index, is_out in by_hand.items()}
    study.set_request(run, replace(request, config=config, earlier=earlier, by_hand=kept))
    return run


def _why_refitted(study: Study, members: list[Member], old: Run, new: Run) -> str:
    if changed := differences(study.request_of(old).config, study.plan.config):
        return f"the recipe changed in: {', '.join(changed)}"
    keys = {each.key for each in members}
    if len(members) > 1 and {*study.request_of(old).joined} != keys:
        return f"its ICA is now over {listed([each.name for each in members])}"
    if len(members) == 1 and study.request_of(old).joined:
        return "it no longer shares its ICA"
    with suppress(StoreError):
        then, now = ({(Path(n).name, d) for n, d in r.spec.data.files.items()} for r in (old, new))
        if names := sorted({name for name, _ in then ^ now}):
            return f"{listed(names)} changed"
        if old.record(0):
            return "it is prepared differently now"
    return "its earlier fit is damaged"


def _carry_over(study: Study, old: Run, new: Run) -> None:
    """The output options that the user chose and, if the matrix is unchanged, the marks."""
    then = study.request_of(old).config
    if "output" not in differences(then, study.plan.config):
        chosen = offers.output_of(old)
        if chosen is not None and chosen != then.output_options():
            set_output(new, 0, chosen)
    if old.spec.matrix == new.spec.matrix:
        offered = offers.offered_marks(study, new)
        own = [each for each in offered if each.earlier_run == old.id]
        offers.accept_marks(new, [each for each in own if each.correlation >= _SAME_COMPONENT])
