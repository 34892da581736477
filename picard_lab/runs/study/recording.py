"""One recording of a study, as it runs in a pool's process or on a cluster."""

import gc
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from filelock import FileLock

import data_loaders
from data_loaders import Problem
from data_loaders.wording import listed
from picard_core import Status
from picard_core.fitting import Fit
from picard_errors import UserError, explain
from picard_lab.analysis import preparing
from picard_lab.analysis.components import pictures_of
from picard_lab.analysis.exporting import chosen_exports, exports_for, write_exports
from picard_lab.analysis.likeness import maps_of
from picard_lab.analysis.marking import rule_of
from picard_lab.analysis.quality import information_of
from picard_lab.analysis.workflow import label_and_exclude, resolve, run_workflow
from picard_lab.kinds import kind_of
from picard_lab.model.analysis import AnalysisState
from picard_lab.model.config import Config
from picard_lab.runs.study import offers
from picard_lab.runs.study.identity import fingerprint_of, shares_signals
from picard_lab.runs.task import now_and_then
from picard_lab.store.data import paths_of
from picard_lab.store.files import StoreError, explained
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
    EXPORTS_WITH_PATHS,
    FitRequest,
    Member,
    Outcome,
    Study,
    differences,
    keep_looks,
    marks_digest,
    rewrite_spec,
    stamp_of,
    stamp_of_files,
    unread_digest,
)

_SHAPE_THE_FIT = {"recommended", "edition", "solver", "settings", "seed", "starts", "fit_options"}
_SAME_COMPONENT = 0.95  # the correlation of maps, in two fits of one matrix


class _StoppedError(Exception):
    pass


def try_config(recordings: Sequence[list[Path]], config: Config) -> None:
    """Refuse options that suit no recording, by one iteration on the first that they suit."""
    if not (config.options or config.output or config.fit_options.n_components):
        return
    brief = replace(config, starts=1, fit_options=replace(config.fit_options, max_iter=1))
    unreadable, unsuited = [], []
    for paths in recordings:
        try:
            dataset = data_loaders.load(*paths, kind=config.kind)
        except UserError as error:
            unreadable.append(error)
            continue
        # What is wrong whatever the recording holds need not be tried on the others.
        of_any = {k: v for k, v in config.options.items() if k not in dataset.choices()}
        dataset.options.checked(of_any, dataset.choices())
        try:
            run_workflow(dataset, brief)
        except UserError as error:
            unsuited.append(error)
        else:
            return
    raise [*unsuited, *unreadable][0]


def holds_recording(study: Study, config: Config, old: Member, new: Member) -> bool | None:
    """Whether the changed files of `new` are of the recording `old`. None if unreadable."""
    if not (runs := study.fits_of(study.outcome(old))):
        return True
    try:
        dataset = data_loaders.load(*new.files, kind=config.kind)
        try:  # with the same spans left out, the samples line up
            problem = dataset.prepare(**runs[0].spec.data.options)
        except UserError:
            problem = resolve(dataset, config)[1]
        matrix = snapshot_of(problem).matrix
        return any(run.spec.matrix == matrix or shares_signals(run, problem) for run in runs)
    except StoreError:  # its fit is damaged, and can tell nothing
        return True
    except (UserError, OSError, MemoryError):
        return None


def process(out: Path, member: Member) -> None:
    """Bring it up to date. Whatever goes wrong is its outcome, and no other recording's."""
    study = Study(out)
    if not study.exists():
        raise UserError(
            f"The computer that was given {member.name} cannot see {out}. A cluster's workers need "
            "the recordings and the output folder under the same paths as here."
        )
    # A cluster's worker may still be at it, for a command that was killed.
    with explained(out), FileLock(study.outcome_path(member).with_suffix(".lock")):
        try:
            if study.status(member) != "done":
                _process(study, member)
        except _StoppedError:
            pass
        except Exception as error:  # libraries raise every type there is
            study.set_outcome(member, replace(study.outcome(member), error=explain(error)))
        finally:  # the process lives on, and the next recording needs the room
            preparing.forget()
            gc.collect()


def _process(study: Study, member: Member) -> None:
    outcome, analysis = study.outcome(member), None
    if (run := _unchanged_run(study, member, outcome)) is None:
        run, analysis = _read_again(study, member)
        outcome = study.outcome(member)
    marks = marks_digest(run)  # marks that change from here on must count as not written
    is_written = run.id == outcome.run and study.is_written(member, outcome, run)
    if is_written and outcome.has_moved and not outcome.row.get("not_written"):
        _write_paths(study, member, outcome, analysis_of(study.store, run, 0))
    elif not is_written or outcome.has_moved:
        study.set_outcome(member, replace(outcome, written=""))
        analysis = analysis or analysis_of(study.store, run, 0)
        outcome = replace(_write(study, member, outcome, analysis), written=marks)
    others = [each.id for each in study.fits_of(outcome) if each.id != run.id]
    study.set_outcome(
        member,
        replace(
            outcome,
            run=run.id,
            given=member.files,
            stamp=stamp_of(run),
            fingerprint=member.fingerprint,
            unread=unread_digest(member, run),
            has_moved=False,
            other_runs=others,
        ),
    )


def _unchanged_run(study: Study, member: Member, outcome: Outcome) -> Run | None:
    with suppress(StoreError, UserError):
        if (run := study.run(outcome)) and study.is_as_fitted(member, outcome, run):
            paths_of(study.store, run.spec.data)
            return run if run.record(0) else None
    return None


def _read_again(study: Study, member: Member) -> tuple[Run, AnalysisState[Any] | None]:
    """A fit of the files as they are now: a kept one, if it is of the same matrix.

    The analysis comes with it if it need not be read from the store. The current fit stays current.
    """
    config, outcome = study.plan.config, study.outcome(member)
    before = stamp_of_files([*member.files, *member.sidecars])

    def check_unchanged() -> None:
        is_same = fingerprint_of(list(map(Path, member.files))) == member.fingerprint
        if not is_same or before != stamp_of_files([*member.files, *member.sidecars]):
            raise UserError(f"{member.name} changed while the study ran. Resume the study.")

    dataset, runs = data_loaders.load(*member.files, kind=config.kind), study.fits_of(outcome)
    if runs:
        resolved, problem = resolve(dataset, config)
        data = replace(preparing.reference_to(dataset), options=resolved.options, kind=config.kind)
        check_unchanged()
        if run := next((each for each in runs if _is_fit_of(study, each, problem)), None):
            is_asked = not differences(study.request_of(run).config, config)
            if is_asked and run.id == outcome.run and run.spec.data.files == data.files:
                return run, None  # what came or changed beside it is not read
            study.set_outcome(member, replace(outcome, written="", stamp=""))
            if run.spec.data.key != data.key:  # or else it keeps the events that a page gave it
                study.store.amend_run(run, problem)
                spec = replace(Run(run.folder).spec, data=data, data_label=data.label)
                layout = replace(spec.layout, reasons=resolved.reasons, edition=resolved.edition)
                run = rewrite_spec(run, replace(spec, layout=layout, resolved=problem.resolved))
            return _keep_fit(study, run, runs[0]), None
        del problem
    analysis = _fit(study, member, dataset)
    check_unchanged()
    run = store_analysis(study.store, analysis)
    keep_looks(run, maps_of(analysis), pictures_of(analysis, range(analysis.n_components)))
    if not runs:
        study.set_request(run, FitRequest(config, list(filter(None, [member.namesake_run]))))
        study.set_outcome(member, replace(outcome, run=run.id, written="", stamp=""))
        return run, analysis
    earlier = [runs[0].id, *study.request_of(runs[0]).earlier]
    study.set_request(run, FitRequest(config, earlier, _why_refitted(study, runs[0], run)))
    with suppress(StoreError):
        _carry_over(study, runs[0], run)
    study.set_outcome(member, replace(outcome, other_runs=[run.id, *outcome.other_runs], stamp=""))
    return run, None


def _fit(study: Study, member: Member, dataset: data_loaders.Dataset) -> AnalysisState[Any]:
    stopped = now_and_then(study.progress.stop_requested)

    def watch(fit: Fit) -> None:
        if stopped():
            raise _StoppedError

    analysis = run_workflow(dataset, study.plan.config, watch)
    if analysis.iterated and analysis.iterated.status is Status.diverged:
        raise UserError(f"{analysis.fit.label} diverged on {member.name}. Use another solver.")
    return analysis


def _is_fit_of(study: Study, run: Run, problem: Problem) -> bool:
    with suppress(StoreError):
        changed = differences(study.request_of(run).config, study.plan.config)
        is_same = run.spec.matrix == snapshot_of(problem).matrix and run.record(0) is not None
        return is_same and _SHAPE_THE_FIT.isdisjoint(changed)
    return False


def _keep_fit(study: Study, run: Run, current: Run) -> Run:
    """With today's labels and rule. What was marked by hand stays."""
    request, config = study.request_of(run), study.plan.config
    by_hand, rule = offers.hand_marks(run, request), rule_of(run.spec.data_kind, request.config)
    is_new_rule = rule != rule_of(run.spec.data_kind, config)
    changes = dict.fromkeys(offers.removed_by_rule(run, rule) if is_new_rule else (), False)
    stored = analysis_of(study.store, run, 0)
    fresh = label_and_exclude(replace(stored, excluded=(), labels={}, suggestions=None), config)
    keep_looks(run, maps_of(fresh), pictures_of(fresh, range(fresh.n_components)))
    change_excluded(run, 0, changes | dict.fromkeys(fresh.excluded, True) | by_hand)
    set_suggestions(run, 0, fresh.suggestions or stored.suggestions)
    if "output" in differences(request.config, config):
        set_output(run, 0, config.output_options())
    earlier = [current.id, *study.request_of(current).earlier, *request.earlier]
    earlier = [each for each in dict.fromkeys(earlier) if each != run.id]
    kept = {str(index): is_out for index, is_out in by_hand.items()}
    study.set_request(run, FitRequest(config, earlier, request.reason, kept))
    return run


def _why_refitted(study: Study, old: Run, new: Run) -> str:
    if changed := differences(study.request_of(old).config, study.plan.config):
        return f"the recipe changed in: {', '.join(changed)}"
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


def _write(study: Study, member: Member, outcome: Outcome, analysis: AnalysisState[Any]) -> Outcome:
    """The exports that are asked for, and those that it has already: none may go, or go stale."""
    offered, asked = exports_for(analysis), study.plan.exports
    prefixes = [member.prefix, *member.former_prefixes]
    present = {name for name in outcome.files if (study.out / name).exists()}
    names = [
        each.name
        for each in offered
        if each in chosen_exports(offered, asked)
        or any(f"{prefix}_{each.in_study or each.name}" in present for prefix in prefixes)
    ]
    row = _row(analysis)
    written, lost = _publish(study, member, analysis, names, keep=False)
    former = [each for each in member.former_prefixes if each != member.prefix]
    study.remove_derivatives(former, [name for name in outcome.files if name not in written])
    covered = [*(asked or ["*"]), *names]
    return replace(outcome, files=written, row=row | {"not_written": lost}, exports=covered)


def _write_paths(
    study: Study, member: Member, outcome: Outcome, analysis: AnalysisState[Any]
) -> None:
    names = [name for name in EXPORTS_WITH_PATHS if f"{member.prefix}_{name}" in outcome.files]
    _publish(study, member, analysis, names, keep=True)


def _publish(
    study: Study, member: Member, analysis: AnalysisState[Any], names: list[str], keep: bool
) -> tuple[list[str], list[str]]:
    """The files' names within the study, and why any export is missing."""
    folder, _, label = member.prefix.rpartition("/")
    # The writers are given the final names, since some files name themselves or their parts.
    named = [
        replace(each, name=f"{label}_{each.in_study or each.name}")
        for each in exports_for(analysis)
        if each.name in names
    ]
    with study.output(*analysis.data.files).staging(member.prefix.casefold(), keep=keep) as staged:
        (staged / folder).mkdir(parents=True)
        shortfalls = write_exports(analysis, named, staged / folder)
        written = []
        for path in sorted((staged / folder).iterdir()):
            written.append(f"{member.prefix}_{path.name.removeprefix(f'{label}_')}")
            path.rename(staged / written[-1])
    return written, [str(each) for each in shortfalls if each.failed]


def _row(analysis: AnalysisState[Any]) -> dict[str, Any]:
    problem, result, removed = analysis.problem, analysis.result, sorted(analysis.excluded)
    # Components' projections overlap, so their shares of the variance do not simply add.
    gone = result.mixing[:, removed] @ result.unmixing[removed] @ problem.spectrum.loadings
    facts, information = kind_of(problem.kind).facts, information_of(analysis)
    return {
        "n_signals": len(problem.matrix),
        **(facts(analysis) if facts else {}),
        "rank": problem.rank,
        "n_components": analysis.n_components,
        **({"mir": round(information.mir, 4)} if information else {}),
        "solver": analysis.solver,
        **({"fit": run.status.value, "n_iter": run.n_iter} if (run := analysis.iterated) else {}),
        "n_removed": len(removed),
        "removed": removed,
        "removed_labels": [analysis.label(index) or "no label" for index in removed],
        "percent_variance_removed": round(
            100 * float((gone**2).sum() / (problem.spectrum.scale**2).sum()), 2
        ),
    }
