"""A run's split-half check: a batch of its own, whose findings are kept with the run."""

from collections.abc import Sequence
from contextlib import suppress

from picard_core import Result
from picard_lab.analysis.split_half import Halves, plan_halves
from picard_lab.model.spec import FitSpec
from picard_lab.model.split_half import SplitHalf
from picard_lab.store.files import StoreError
from picard_lab.store.fitted import problem_of_fit
from picard_lab.store.marks import set_split_half, split_half_in
from picard_lab.store.run import Run
from picard_lab.store.store import Store


def can_be_checked(run: Run, index: int) -> bool:
    """An imported ICA has no solver, and another draw of a built-in is not the run's matrix."""
    return run.spec.layout.origin is None and run.spec.fits[index].data_seed is None


def find_checks(store: Store, run: Run) -> list[Run]:
    """From the latest back."""
    checks = []
    for each in store.runs():
        with suppress(StoreError):  # a damaged one is passed over
            if each.spec.layout.checked_run == run.id and each.spec.matrix == run.spec.matrix:
                each.state()
                checks.append(each)
    return checks


def _places(check: Run, fit: FitSpec) -> list[int]:
    """Of its two halves among the check's fits. Empty if it is not one of those checked."""
    first, second = (each.samples or (0, 0) for each in check.spec.fits[:2])
    wanted = plan_halves(fit, first[1], second[1])
    is_there = all(each in check.spec.fits for each in wanted)
    return [check.spec.fits.index(each) for each in wanted] if is_there else []


def latest_check(checks: Sequence[Run], fits: Sequence[FitSpec]) -> Run | None:
    return next((each for each in checks if any(_places(each, fit) for fit in fits)), None)


def _ended_halves(checks: Sequence[Run], fit: FitSpec) -> tuple[int, list[Result]] | None:
    for check in checks:
        with suppress(StoreError):  # a damaged check is as good as none
            records = [check.record(place) for place in _places(check, fit)]
            if len(results := [each.result for each in records if each]) == 2:
                return (check.spec.fits[0].samples or (0, 0))[1], results
    return None


def collect_findings(
    run: Run, indices: Sequence[int], checks: Sequence[Run]
) -> dict[int, SplitHalf]:
    """Of those fits whose halves are both fitted. Each is measured once, and kept with the run."""
    found, halves = {}, {}
    for index in indices:
        finding = split_half_in(run, index)
        ended = None if finding else _ended_halves(checks, run.spec.fits[index])
        if ended and (whole := run.decomposition(index)):
            cut, results = ended
            if cut not in halves:
                halves[cut] = Halves(problem_of_fit(Store.of(run), run, index), cut)
            finding = halves[cut].assess(whole.unmixing, results)
            set_split_half(run, index, finding)
        if finding:
            found[index] = finding
    return found
