"""Checking what is asked of a study, and writing its plan under its lock."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import data_loaders
from data_loaders.files.grouping import group_recordings
from data_loaders.files.studies import Survey, survey
from picard_errors import UserError
from picard_lab.analysis.exporting import chosen_exports, offered_exports
from picard_lab.analysis.workflow import check_config
from picard_lab.model.config import Config
from picard_lab.runs.study.identity import match_by_content
from picard_lab.runs.study.joining import check_join, with_groups
from picard_lab.runs.study.members import found_members, identify_members
from picard_lab.runs.study.recording import holds_recording, try_config
from picard_lab.store.files import StoreError
from picard_lab.store.output_folder import OutputFolder
from picard_lab.store.study import SUMMARY_FILES, Join, Member, Plan, Study, differences

DASHBOARD = "http://127.0.0.1:8501"


def whole(path: Path) -> Path:
    return Path(os.path.abspath(path.expanduser()))


def survey_for(folder: Path, out: Path, kind: str | None) -> Survey:
    """A study keeps its kind, however many files of another come."""
    study = Study(whole(out))
    with suppress(StoreError):
        if kind is None and study.exists() and study.plan.config.kind is None:
            is_own = _is_same_place(Path(study.plan.folder), folder)
            kind = study.plan.kind if is_own else None
    return survey(whole(folder), kind, but=study.out)


@contextmanager
def planned(
    folder: Path,
    out: Path,
    config: Config,
    exports: Sequence[str] | None = None,
    overwrite: bool = False,
    dashboard: str = DASHBOARD,
    join: Join | None = None,
) -> Iterator[Study]:
    """A new study, or the one in `out` with today's recordings, locked until the block ends.

    A refusal leaves everything as it was. No fit, mark or derivative is removed here.
    """
    folder, out = whole(folder), whole(out)
    _check_places(folder, out)
    found = survey_for(folder, out, config.kind)
    kind = config.kind or found.kind
    _check_request(found, config, exports)
    if join is not None:
        check_join(join, found.kind, config)
        group_recordings(list(found.recordings), join.level, join.pattern)
    inputs = [folder, *(path for paths in found.recordings.values() for path in paths)]
    OutputFolder(out, inputs, overwrite or Study(out).exists()).check(*SUMMARY_FILES)
    earlier = _earlier_plan(Study(out), overwrite)
    if config.edition is None:  # a study keeps the edition that began it
        config = replace(config, edition=(earlier.config if earlier else config).edition_used)
    if earlier is None or (overwrite and differences(earlier.config, config)):
        try_config(list(found.recordings.values()), config)
    names = None if exports is None else list(exports)
    plan = Plan(str(folder), kind, config, names, [], found.passed_over, dashboard, join=join)
    with (study := Study(out)).locked():
        with suppress(StoreError):
            if study.state().active:  # its process is starting, and has yet to take the lock
                raise study.running_error()
        earlier = _earlier_plan(study, overwrite)  # it may have changed before the lock was ours
        plan = _with_members(study, plan, found, earlier, overwrite)
        if earlier is not None:
            study.pin_requests()
        for member in plan.members:
            study.follow_files(member)
        study.set_plan(plan)
        yield study


@contextmanager
def resumed(study: Study, folder: Path | None = None) -> Iterator[Study]:
    """`planned`, with the study's own options."""
    plan, folder = study.plan, folder or study.recordings_folder()
    request = (plan.config, plan.exports, False, plan.dashboard, plan.join)
    with planned(folder, study.out, *request) as again:
        yield again


def plan_today(study: Study, folder: Path | None = None) -> Plan:
    """What `resumed` would plan, as far as can be told without reading samples or writing."""
    earlier, folder = study.plan, folder or study.recordings_folder()
    found = survey_for(folder, study.out, earlier.config.kind)
    plan = replace(earlier, folder=str(folder), passed_over=found.passed_over)
    return _with_members(study, plan, found, earlier, overwrite=True, is_preview=True)


def kind_as_read(found: Survey, config: Config) -> str:
    """Only its reader can tell whether a table holds EEG, so the first that opens is read."""
    if config.kind or found.kind != "table":
        return config.kind or found.kind
    for paths in found.recordings.values():
        with suppress(UserError):
            return data_loaders.load(*paths).with_options(config.options).kind
    return found.kind


def _check_request(found: Survey, config: Config, exports: Sequence[str] | None) -> None:
    def check(kind: str) -> None:
        check_config(kind, config)
        chosen_exports(offered_exports(kind), exports)

    try:
        check(config.kind or found.kind)
    except UserError:
        check(kind_as_read(found, config))


def _is_same_place(one: Path, other: Path) -> bool:
    with suppress(OSError):
        return one.samefile(other)
    return whole(one) == whole(other)


def _lies_in(path: Path, folder: Path) -> bool:
    real = Path(os.path.realpath(path))
    return any(_is_same_place(each, folder) for each in [real, *real.parents])


def _check_places(folder: Path, out: Path) -> None:
    holds_inputs = _lies_in(folder, out)
    if not holds_inputs and out.is_dir() and _lies_in(out, folder):
        found = survey(folder).recordings.values() if not Study(out).exists() else []
        holds_inputs = any(_lies_in(paths[0], out) for paths in found)
    if holds_inputs:
        raise UserError(
            f"{out} holds the recordings themselves. Write into another folder, such as "
            f"{folder / 'derivatives' / 'picard-lab'}."
        )


def _earlier_plan(study: Study, overwrite: bool) -> Plan | None:
    with suppress(*[StoreError] * overwrite):
        return study.plan if study.exists() else None
    return None


def _with_members(
    study: Study,
    plan: Plan,
    found: Survey,
    earlier: Plan | None,
    overwrite: bool,
    is_preview: bool = False,
) -> Plan:
    known = [*earlier.members, *earlier.absent] if earlier else []
    today = found_members(found)
    matched = match_by_content(study, known, today, is_preview)
    if earlier is not None:
        is_moved = any(not each.is_discarded for each in matched.values())
        is_other = not (is_moved or _is_same_place(Path(earlier.folder), Path(plan.folder)))
        changed = ["folder"] * is_other + differences(earlier.config, plan.config)
        changed += ["join"] * (earlier.join != plan.join)
        if changed and not overwrite:
            raise UserError(
                f"{study.out} holds a study that differs in: {', '.join(changed)}. Repeat its "
                "options to resume it, choose another folder, or set `overwrite=True` to replace "
                "its files. Its fits and marks are kept."
            )
        if is_other:
            known = [replace(each, is_discarded=True) for each in known]

    def compare(old: Member, new: Member) -> bool | None:
        return is_preview or holds_recording(study, plan.config, old, new)

    members, absent = identify_members(study, plan.kind, known, today, matched, compare)
    return replace(plan, members=with_groups(members, plan.join), absent=absent)
