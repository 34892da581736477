"""One recording of a study, as it runs in a pool's process or on a cluster."""

import gc
import shutil
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from filelock import FileLock

import data_loaders
from picard_core import Status
from picard_core.fitting import Fit
from picard_errors import UserError, explain
from picard_lab.analysis import preparing
from picard_lab.analysis.components import pictures_of
from picard_lab.analysis.exporting import chosen_exports, exports_for, write_exports
from picard_lab.analysis.likeness import maps_of
from picard_lab.analysis.quality import information_of
from picard_lab.analysis.workflow import run_workflow
from picard_lab.kinds import kind_of
from picard_lab.model.analysis import AnalysisState
from picard_lab.runs.task import now_and_then
from picard_lab.store import files
from picard_lab.store.data import paths_of
from picard_lab.store.files import StoreError, explained
from picard_lab.store.marks import analysis_of, store_analysis
from picard_lab.store.run import Run
from picard_lab.store.store import Store
from picard_lab.store.study import Member, Outcome, Study, keep_looks, stamp_of


class _StoppedError(Exception):
    pass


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
    outcome = study.outcome(member)
    if (run := _still_good(study, member, outcome)) is None:
        study.remove_files(outcome.files)
        if old := study.run(outcome):
            shutil.rmtree(old.folder, ignore_errors=True)
        study.set_outcome(member, Outcome())
        run, analysis = _fitted(study, member)
        outcome = Outcome(run.id, member.files)
        study.set_outcome(member, outcome)
        wanted = study.wanted(run)
    else:  # marks that change from here on must count as not written
        wanted = study.wanted(run)
        analysis = analysis_of(Store(study.own), run, 0)
    written, lost = _write(study, member, run, analysis)
    study.remove_files([name for name in outcome.files if name not in written])
    row = _row(analysis) | {"not_written": lost}
    study.set_outcome(member, Outcome(run.id, member.files, stamp_of(run), wanted, written, row))


def _still_good(study: Study, member: Member, outcome: Outcome) -> Run | None:
    """Its fit, with its marks, unless its files have changed. Their absence is no change."""
    with suppress(StoreError):
        if (run := study.run(outcome)) and outcome.given == member.files and run.record(0):
            try:
                paths_of(Store(study.own), run.spec.data)
            except ValueError:
                if all(Path(name).exists() for name in member.files):
                    return None
                raise
            return run
    return None


def _fitted(study: Study, member: Member) -> tuple[Run, AnalysisState[Any]]:
    config, stopped = study.plan.config, now_and_then(study.progress.stop_requested)

    def watch(fit: Fit) -> None:
        if stopped():
            raise _StoppedError

    dataset = data_loaders.load(*member.files, kind=config.kind)
    analysis = run_workflow(dataset, config, watch)
    if analysis.iterated and analysis.iterated.status is Status.diverged:
        raise UserError(f"{analysis.fit.label} diverged on {member.name}. Use another solver.")
    run = store_analysis(Store(study.own), analysis)
    keep_looks(run, maps_of(analysis), pictures_of(analysis, range(analysis.n_components)))
    return run, analysis


def _write(
    study: Study, member: Member, run: Run, analysis: AnalysisState[Any]
) -> tuple[list[str], list[str]]:
    """The files' names within the study, and why any export is missing."""
    place = study.out / member.prefix
    chosen = chosen_exports(exports_for(analysis), study.plan.exports)
    # The writers are given the final names, since some files name themselves or their parts.
    named = [replace(each, name=f"{place.name}_{each.in_study or each.name}") for each in chosen]
    scratch, written = study.outcome_path(member).with_suffix(".partial"), []
    with explained(study.out):
        shutil.rmtree(scratch, ignore_errors=True)
        scratch.mkdir()
        try:
            shortfalls = write_exports(analysis, named, scratch)
            place.parent.mkdir(parents=True, exist_ok=True)
            for path in sorted(scratch.iterdir()):
                tail = path.name.removeprefix(f"{place.name}_")
                written.append(f"{member.prefix}_{tail}")
                if (final := study.out / written[-1]).is_dir():
                    shutil.rmtree(final)
                files.move_into_place(path, final)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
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
