"""Reading a sweep: its cells, and an honest verdict."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from picard_core import Result, Status
from picard_lab.model.spec import FitSpec
from picard_lab.runs.plans import Grid
from picard_lab.store.record import Record
from picard_lab.store.spec import RunSpec

METRICS: dict[str, Callable[[Result], float]] = {
    "Matrix products": lambda result: result.trace.passes[-1],
    "Seconds": lambda result: result.trace.seconds[-1],
    "Iterations": lambda result: result.n_iter,
    "Line-search failures": lambda result: np.maximum(result.trace.tries - 1, 0).sum(),
    "Final loss": lambda result: result.trace.loss[-1],
}
NOT_CONVERGED, OTHER_OPTIMUM, FAILED = "did not converge", "another optimum", "failed"
_SAME_LOSS = 1e-6


@dataclass(frozen=True, eq=False)
class Cell:
    fit: FitSpec  # of its first start
    results: list[Result]  # so far
    complete: bool
    flaw: str  # why it cannot win, if so
    failure: str = ""

    def median(self, metric: str) -> float:
        return float(np.median([METRICS[metric](result) for result in self.results]))

    def spread(self, metric: str) -> float:
        """The interquartile range over the starts."""
        low, high = np.percentile([METRICS[metric](result) for result in self.results], [25, 75])
        return float(high - low)


class Sweep:
    def __init__(
        self, spec: RunSpec, records: Mapping[int, Record], failures: Mapping[int, str]
    ) -> None:
        grid = self.grid = Grid(**spec.layout)
        position = {fit.key: index for index, fit in enumerate(spec.fits)}

        def results(fits: list[FitSpec]) -> list[Result]:
            return [records[position[f.key]].result for f in fits if position[f.key] in records]

        # A loss within the tolerance's reach of one that the default converged to is the same one.
        usual = results(grid.cell(grid.solvers[0]))
        optima = np.array(
            [each.trace.loss[-1] for each in usual if each.status is Status.converged]
        )
        same = max(_SAME_LOSS, spec.shared.tol)

        def cell(fits: list[FitSpec]) -> Cell:
            done = results(fits)
            errors = [failures[position[f.key]] for f in fits if position[f.key] in failures]
            agreeing = sum(np.any(np.abs(optima - each.trace.loss[-1]) < same) for each in done)
            flaw = OTHER_OPTIMUM if len(optima) and 2 * agreeing < len(done) else ""
            if any(each.status is not Status.converged for each in done):
                flaw = NOT_CONVERGED
            complete = len(done) + len(errors) == len(fits)
            return Cell(fits[0], done, complete, FAILED if errors else flaw, "".join(errors[:1]))

        self.default = cell(grid.cell(grid.solvers[0]))
        self.cells = {
            (solver, i, j): cell(grid.cell(solver, x, y))
            for solver in grid.solvers
            for i, x in enumerate(grid.xs)
            for j, y in enumerate(grid.ys)
        }

    def best(self, metric: str) -> Cell | None:
        """Cells that can win share one optimum, so by loss they are ranked on their cost."""
        metric = ranking_metric(metric)
        sound = [cell for cell in self.cells.values() if cell.complete and not cell.flaw]
        return min(sound, key=lambda cell: cell.median(metric), default=None)

    def verdict(self, metric: str) -> str:
        best, default, metric = self.best(metric), self.default, ranking_metric(metric)
        if not all(cell.complete for cell in [default, *self.cells.values()]):
            return "No verdict until every cell is done."
        if best is None:
            return "No cell converged to the default's optimum, so none wins."
        unit = metric.lower()
        if default.flaw:
            return (
                f"The default {default.flaw}. The best of the others is {best.fit.label}, "
                f"with {best.median(metric):.4g} {unit}."
            )
        ours, usual = best.median(metric), default.median(metric)
        spread = max(best.spread(metric), default.spread(metric))
        figures = f"{best.fit.label} takes {ours:.4g} {unit}, against the default's {usual:.4g}"
        if ours >= usual:
            return f"No setting beats the default, which takes {usual:.4g} {unit}."
        if self.grid.starts == 1:
            return f"{figures}. With one start, that may be luck: use several to see the spread."
        if usual - ours <= spread:
            return (
                f"No setting beats the default by more than the spread ({spread:.3g}). {figures}."
            )
        return f"{figures}: a gain larger than the spread between starts ({spread:.3g})."


def ranking_metric(metric: str) -> str:
    return "Matrix products" if metric == "Final loss" else metric
