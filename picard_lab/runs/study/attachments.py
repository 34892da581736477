"""What the user attached to a fit on Components, such as a task's events, when files change."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from data_loaders import Problem
from data_loaders.wording import listed
from picard_errors import UserError
from picard_lab.kinds import study_support_of
from picard_lab.model.spec import DataRef
from picard_lab.store.files import DAMAGE, StoreError
from picard_lab.store.run import Run
from picard_lab.store.snapshot import Snapshot, snapshot_of
from picard_lab.store.store import Store


def _digests(data: DataRef) -> dict[str, str]:
    return {Path(name).name: digest for name, digest in data.files.items()}


def _stored_problem(run: Run, today: Problem) -> Problem | None:
    store = Store.of(run)
    with suppress(StoreError, UserError, *DAMAGE):
        snapshot = Snapshot.read(store.snapshot_path(run.spec.problem or ""))
        if run.spec.data_kind == today.kind:
            return snapshot.problem(np.array(store.matrix(run.spec.matrix)), today)
    return None


def with_attachments(run: Run, problem: Problem, data: DataRef) -> Problem:
    """Today's problem, with what was attached to the run if that is of the same matrix."""
    support = study_support_of(problem.kind)
    if not (support and support.keep_attached and run.spec.matrix == snapshot_of(problem).matrix):
        return problem
    if (earlier := _stored_problem(run, problem)) is None:
        return problem
    kept: Problem = support.keep_attached(earlier, _digests(run.spec.data), problem, _digests(data))
    return kept


def attachments_left_behind(runs: list[Run], problem: Problem) -> str:
    """A sentence on what was attached to those of the runs that are of another matrix, or ""."""
    support, found = study_support_of(problem.kind), []
    if not (support and support.attached_by_hand):
        return ""
    for run in (each for each in runs if each.spec.matrix != snapshot_of(problem).matrix):
        if (earlier := _stored_problem(run, problem)) is not None:
            found += support.attached_by_hand(earlier, _digests(run.spec.data))
    return (
        f"The {listed(list(dict.fromkeys(found)))} that you attached stay with the earlier fit, "
        "whose data were different. Attach them again in Components."
        if found
        else ""
    )
