"""Adding events, confounds or templates to a problem. Its matrix, and so any fit, stays valid."""

import operator
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce
from itertools import product
from pathlib import Path

from data_loaders.dataset import DataError
from data_loaders.files.names import ending, natural_order, shared_name
from data_loaders.fmri.confounds_events import naming
from data_loaders.fmri.confounds_events.confounds import Confounds, read_confounds
from data_loaders.fmri.confounds_events.events import Events, joined, read_events
from data_loaders.fmri.confounds_events.templates import NAME_ENDINGS, Atlas, open_atlas
from data_loaders.fmri.problem import FmriProblem
from data_loaders.roles import Role
from data_loaders.wording import counted, listed

_COMPANIONS = (*NAME_ENDINGS, ".hdr", ".mat")  # of an image of templates


def _with_note(problem: FmriProblem, role: Role, note: str) -> FmriProblem:
    """In place of the note on what had this role before."""
    notes = [each for each in problem.notes if each != problem.attachment_notes.get(role)]
    by_role = problem.attachment_notes | {role: note}
    return replace(problem, notes=[*notes, note], attachment_notes=by_role)


def _sources(problem: FmriProblem, own: Mapping[int, Events] | Mapping[int, Confounds]) -> str:
    sources = listed(list(dict.fromkeys(each.source for each in own.values())), 3)
    if lacking := [each.name for at, each in enumerate(problem.subjects) if at not in own]:
        return f"{sources}, and none for {listed(lacking, 3)}"
    return sources


def _doubts(problem: FmriProblem, index: int, events: Events) -> list[str]:
    subject = problem.subjects[index]
    return events.checked(subject.name, subject.n_stored, problem.repetition_times[index])


def with_events(problem: FmriProblem, events: Mapping[int, Events]) -> FmriProblem:
    doubts = [doubt for index, each in events.items() for doubt in _doubts(problem, index, each)]
    task = f"{next(iter(events.values())).describe()}, from {_sources(problem, events)}"
    note = " ".join([f"The task is {task}.", *list(dict.fromkeys(doubts))[:3]])
    return _with_note(replace(problem, events=dict(events)), Role.events, note)


def with_confounds(problem: FmriProblem, confounds: Mapping[int, Confounds]) -> FmriProblem:
    for index, each in confounds.items():
        each.check(problem.subjects[index].name, problem.subjects[index].n_stored)
    note = f"The confounds are from {_sources(problem, confounds)}."
    return _with_note(replace(problem, confounds=dict(confounds)), Role.confounds, note)


def with_templates(problem: FmriProblem, atlases: Sequence[Atlas]) -> FmriProblem:
    for atlas, subject in product(atlases, problem.subjects):
        if atlas.is_taken_from(subject.volumes):
            raise DataError(
                f"{atlas.source} is the series {subject.name} itself, or a part of it, and not "
                "maps of networks. Give one map for each network."
            )
    place = problem.subjects[0].name, problem.grid, problem.mask, problem.in_template_space
    templates = reduce(operator.add, [each.on(*place) for each in atlases])
    note = f"Networks are named after {counted(len(templates.names), 'map')} of {templates.source}."
    return _with_note(replace(problem, templates=templates), Role.templates, note)


def with_found(
    problem: FmriProblem,
    events: Mapping[int, Events],
    confounds: Mapping[int, Confounds],
    atlases: Sequence[Atlas],
) -> FmriProblem:
    """ICA needs none of them, so one that does not fit is only noted."""
    fitting, refusals = {}, []
    for index, each in events.items():
        try:
            _doubts(problem, index, each)
            fitting[index] = each
        except DataError as error:
            refusals.append(f"{error} The events are not used.")
    problem = with_events(problem, fitting) if fitting else problem
    problem = with_confounds(problem, confounds) if confounds else problem
    try:
        problem = with_templates(problem, atlases) if atlases else problem
    except DataError as error:
        refusals.append(f"{error} The templates are not used.")
    return replace(problem, notes=[*problem.notes, *refusals[:4], *refusals[4:][-1:]])


def with_files(problem: FmriProblem, paths: Sequence[Path], role: Role) -> FmriProblem:
    """Events or confounds are one file for all, or one for each subject in the names' order."""
    paths, n_subjects = sorted(paths, key=natural_order), len(problem.subjects)
    if role == Role.templates:
        images = {shared_name(path) for path in paths if ending(path) not in _COMPANIONS}
        own = [p for p in paths if ending(p) not in _COMPANIONS or shared_name(p) not in images]
        return with_templates(problem, [open_atlas(path) for path in own])
    if odd := next((path for path in paths if ending(path) not in naming.ENDINGS), None):
        raise DataError(f"{odd.name} is no table of {role}. Give a {listed(naming.ENDINGS)} file.")
    if role == Role.events and (len(paths) == 1 or n_subjects == 1):
        events = joined([read_events(path) for path in paths])
        return with_events(problem, dict.fromkeys(range(n_subjects), events))
    if len(paths) != n_subjects:
        raise DataError(
            f"There are {counted(len(paths), 'file')} of {role} for {n_subjects} series. Give one "
            "for each, named in the same order."
        )
    if role == Role.events:
        return with_events(problem, dict(enumerate(map(read_events, paths))))
    return with_confounds(problem, dict(enumerate(map(read_confounds, paths))))
