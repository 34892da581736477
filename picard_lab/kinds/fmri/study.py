"""A subject's runs as a group, and what the user attached to a study's fit."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from data_loaders.fmri.dataset import FmriDataset
from data_loaders.fmri.problem import FmriProblem, Subject
from data_loaders.fmri.space import VoxelGrid
from data_loaders.wording import listed
from picard_errors import UserError
from picard_lab.model.analysis import AnalysisState
from picard_lab.model.study_support import Digests, StudySupport

_ATTACHMENTS = ("events", "confounds", "templates")  # each a field of the problem, and a role


def _difference(one: VoxelGrid, other: VoxelGrid) -> str:
    """A run that was resampled to join the others could not be cleaned on its own grid."""
    return "" if one.matches(other) else f"they lie on different grids ({one}, and {other})"


def _index_of(run: Subject, subjects: list[Subject]) -> int:
    """By its volumes, so that no run can be given another's."""
    same = [
        index
        for index, each in enumerate(subjects)
        if np.array_equal(each.volumes, run.volumes, equal_nan=True)
    ]
    if not same:
        raise UserError(
            f"{run.name} reads differently alone than with the other runs, so it cannot be cleaned "
            "into its own file. Resume the study if it has changed, or leave out `join`."
        )
    return next((index for index in same if subjects[index].name.endswith(run.name)), same[0])


def _split_runs(
    analysis: AnalysisState[FmriProblem],
) -> Callable[[FmriDataset], AnalysisState[FmriProblem]]:
    whole = analysis.problem

    def part_for(dataset: FmriDataset) -> AnalysisState[FmriProblem]:
        index = _index_of(dataset.subjects[0], whole.subjects)

        def own(by_subject: Mapping[int, Any]) -> dict[int, Any]:
            return {0: by_subject[index]} if index in by_subject else {}

        problem = replace(
            whole,
            subjects=[replace(whole.subjects[index], name=dataset.subjects[0].name)],
            repetition_times=[whole.repetition_times[index]],
            loadings=[whole.loadings[index]],
            dummies=own(whole.dummies),
            nuisance=own(whole.nuisance),
            events=own(whole.events),
            confounds=own(whole.confounds),
        )
        return replace(analysis, problem=problem, data_key=f"{analysis.data_key}-run-{index}")

    return part_for


def _sources(problem: FmriProblem, role: str) -> list[str]:
    attached = getattr(problem, role)
    parts = attached.values() if isinstance(attached, dict) else filter(None, [attached])
    return list(dict.fromkeys(each.source for each in parts))


def _is_by_hand(problem: FmriProblem, role: str, files: Digests) -> bool:
    return any(not any(name in each for name in files) for each in _sources(problem, role))


def _attached_by_hand(problem: FmriProblem, files: Digests) -> list[str]:
    roles = [role for role in _ATTACHMENTS if _is_by_hand(problem, role, files)]
    return [f"{role} ({listed(_sources(problem, role))})" for role in roles]


def _keep_attached(
    earlier: FmriProblem, earlier_files: Digests, problem: FmriProblem, files: Digests
) -> FmriProblem:
    changed = [name for name, digest in files.items() if earlier_files.get(name) != digest]
    for role in _ATTACHMENTS:
        sources = _sources(earlier, role)
        # An upload may have the name of the file that it corrects.
        is_namesake = bool(sources) and sources == _sources(problem, role)
        is_namesake &= not any(name in each for name in changed for each in sources)
        if is_namesake or _is_by_hand(earlier, role, earlier_files):
            old, new = (each.attachment_notes.get(role, "") for each in (problem, earlier))
            notes = [new if each == old else each for each in problem.notes] + [new] * (not old)
            problem = replace(
                problem,
                notes=list(filter(None, notes)),
                attachment_notes=problem.attachment_notes | {role: new},
                **{role: getattr(earlier, role)},
            )
    return problem


STUDY: StudySupport[FmriDataset, FmriProblem] = StudySupport(
    layout=lambda dataset: dataset.grid,
    difference=_difference,
    split_runs=_split_runs,
    run_exports=("time_courses.tsv", "subjects.tsv", "melodic.ica", "cleaned"),
    attached_by_hand=_attached_by_hand,
    keep_attached=_keep_attached,
)
