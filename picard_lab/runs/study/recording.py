"""One recording of a study, or one group of runs, in a pool's process or on a cluster."""

import gc
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from filelock import FileLock

import data_loaders
from data_loaders.wording import listed
from picard_errors import UserError, explain
from picard_lab.analysis import preparing
from picard_lab.analysis.workflow import resolve, run_workflow
from picard_lab.model.config import Config
from picard_lab.runs.study.derivatives import DerivativeWriter
from picard_lab.runs.study.fitting import StoppedError, fit_of_files
from picard_lab.runs.study.identity import shares_signals
from picard_lab.runs.study.joining import JoinableSets
from picard_lab.store.data import paths_of
from picard_lab.store.files import StoreError, explained
from picard_lab.store.run import Run
from picard_lab.store.snapshot import snapshot_of
from picard_lab.store.study import (
    Member,
    Outcome,
    Study,
    marks_digest,
    stamp_of,
    unread_digest,
)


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
            options = runs[0].spec.data.options
            if study.request_of(runs[0]).joined:  # these name the other runs and their spans
                options = options | dict.fromkeys(("bad_spans", "discontinuities"))
                options |= {"roles": config.options.get("roles")}
                options = {name: value for name, value in options.items() if value is not None}
            problem = dataset.prepare(**options)
        except UserError:
            problem = resolve(dataset, config)[1]
        matrix = snapshot_of(problem).matrix
        return any(
            run.spec.matrix == matrix
            or shares_signals(run, problem, is_joined=bool(study.request_of(run).joined))
            for run in runs
        )
    except StoreError:  # its fit is damaged, and can tell nothing
        return True
    except (UserError, OSError, MemoryError):
        return None


def process(out: Path, members: list[Member]) -> None:
    """Bring a recording, or a group of runs, up to date. What goes wrong is their outcome alone."""
    study = Study(out)
    if not study.exists():
        raise UserError(
            f"The computer that was given {members[0].name} cannot see {out}. A cluster's workers "
            "need the recordings and the output folder under the same paths as here."
        )
    with explained(out), ExitStack() as locks, suppress(StoppedError):
        # A cluster's worker may still be at it, for a command that was killed.
        for path in sorted(map(study.outcome_path, members)):
            locks.enter_context(FileLock(path.with_suffix(".lock")))
        with _failing(study, members):
            is_done = all(study.status(each) == "done" for each in members)
            for sharing in [] if is_done else _sharing_a_fit(study, members):
                with _failing(study, sharing), _freeing_memory():
                    _process(study, sharing)


@contextmanager
def _failing(study: Study, members: Sequence[Member]) -> Iterator[None]:
    try:
        yield
    except StoppedError:
        raise
    except Exception as error:  # libraries raise every type there is
        study.amend_outcomes(members, error=explain(error))


@contextmanager
def _freeing_memory() -> Iterator[None]:
    try:
        yield
    finally:  # the process lives on, and the next recording needs the room
        preparing.forget()
        gc.collect()


def _sharing_a_fit(study: Study, members: list[Member]) -> list[list[Member]]:
    """A group's runs, in the sets that can be joined. One that cannot be read fails alone."""
    if len(members) == 1:
        return [members]
    outcomes = [study.outcome(each) for each in members]
    if all(map(partial(_unchanged_run, study), members, outcomes)):
        by_run: dict[str, list[Member]] = {}
        for member, outcome in zip(members, outcomes, strict=True):
            by_run.setdefault(outcome.run, []).append(member)
        return list(by_run.values())
    study.amend_outcomes(members, peers="")  # after a kill, none may stay on the earlier fit
    joinable = JoinableSets(study.plan.kind)
    for member in members:
        with _failing(study, [member]):
            joinable.add(member, data_loaders.load(*member.files, kind=study.plan.config.kind))
    unread = [each.name for each in members if not any(each in own for own in joinable.sets)]
    without = [f"Fitted without {listed(unread)}, which cannot be read."] if unread else []
    for index, sharing in enumerate(joinable.sets):
        study.amend_outcomes(sharing, apart=" ".join(joinable.why_apart(index) + without))
    return joinable.sets


def _process(study: Study, members: list[Member]) -> None:
    unchanged = [_unchanged_run(study, each, study.outcome(each)) for each in members]
    run, analysis = unchanged[0], None
    if run is None or None in unchanged:
        run, analysis = fit_of_files(study, members)
    marks = marks_digest(run)  # marks that change from here on must count as not written
    writer = DerivativeWriter(study, run, analysis, is_joined=len(members) > 1)
    for member in members:
        with _failing(study, [member]):
            _update_files(study, member, run, marks, writer)


def _update_files(
    study: Study, member: Member, run: Run, marks: str, writer: DerivativeWriter
) -> None:
    outcome = study.outcome(member)
    is_written = run.id == outcome.run and study.is_written(member, outcome, run)
    if is_written and outcome.has_moved and not outcome.row.get("not_written"):
        writer.write_paths(member, outcome)
    elif not is_written or outcome.has_moved:
        study.set_outcome(member, replace(outcome, written=""))
        outcome = replace(writer.write_all(member, outcome), written=marks)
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
            peers=member.peers,
            apart=outcome.apart if member.peers else "",
        ),
    )


def _unchanged_run(study: Study, member: Member, outcome: Outcome) -> Run | None:
    with suppress(StoreError, UserError):
        if (run := study.run(outcome)) and study.is_as_fitted(member, outcome, run):
            paths_of(study.store, run.spec.data)
            return run if run.record(0) else None
    return None
