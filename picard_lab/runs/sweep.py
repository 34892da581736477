"""Reading a sweep: its cells, which of them may win, and which fits it still needs."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from picard_core import Result, Status
from picard_lab.analysis.fitting import search_products
from picard_lab.model.plans import LAST_STRETCH, WHOLE_WAY
from picard_lab.model.spec import FitOptions, FitSpec
from picard_lab.runs.costs import Costs
from picard_lab.runs.optima import same_loss
from picard_lab.store.record import Record
from picard_lab.store.run import Phase, Run
from picard_lab.store.spec import RunSpec

PRODUCTS, SEARCH, STRETCH = "Matrix products", "Search products", "Last-stretch products"
METRICS: dict[str, Callable[[Result, FitOptions], float]] = {
    PRODUCTS: lambda result, _: result.trace.passes[-1],
    "Seconds": lambda result, _: result.trace.seconds[-1],
    "Iterations": lambda result, _: result.n_iter,
    SEARCH: search_products,
    STRETCH: lambda result, fit_options: (
        result.trace.passes[-1] - search_products(result, fit_options)
    ),
    "Line-search failures": lambda result, _: np.maximum(result.trace.tries - 1, 0).sum(),
    "Final loss": lambda result, _: result.trace.loss[-1],
}
_LEAST_COSTS = {PRODUCTS: 1, "Seconds": 1e-6, "Iterations": 1}  # the metrics that rank cells
NOT_CONVERGED, WORSE_OPTIMUM, FAILED = "did not converge", "worse optima", "failed"
NEGLIGIBLE = math.log(1.05)  # a difference in cost that is not worth a change of settings
# A cell gets no more starts once it is shown to trail the leader. One start shows nothing, so
# after the first it must trail by this factor.
_HOPELESS_FACTOR = {LAST_STRETCH: 1.6, WHOLE_WAY: 2.0}


def ranking_metric(metric: str) -> str:
    return metric if metric in _LEAST_COSTS else PRODUCTS


@dataclass(eq=False)
class Cell:
    fit: FitSpec  # of its first start
    indices: list[int]  # in the run, one for each start
    results: list[Result] = field(default_factory=list)  # of its first so many starts
    failure: str = ""
    flaw: str = ""  # why it cannot win, if so
    is_better: bool = False  # it reached a lower loss than the default did from any start

    @property
    def converged(self) -> bool:
        statuses = {result.status for result in self.results}
        return statuses == {Status.converged} and not self.failure

    @property
    def eligible(self) -> bool:
        return self.converged and not self.flaw

    @property
    def losses(self) -> list[float]:
        return [float(result.trace.loss[-1]) for result in self.results]


class Sweep:
    """It replays the rounds of starts, so it depends on the fits alone and not on their order."""

    def __init__(
        self, spec: RunSpec, records: Mapping[int, Record], failures: Mapping[int, str]
    ) -> None:
        assert spec.layout.grid is not None
        grid = self.grid = spec.layout.grid
        self.fit_options, self._records, self._failures = spec.fit_options, records, failures
        position = {fit.key: index for index, fit in enumerate(spec.fits)}
        made: dict[object, Cell] = {}

        def cell(fits: list[FitSpec]) -> Cell:
            return made.setdefault(fits[0].key, Cell(fits[0], [position[f.key] for f in fits]))

        usual = grid.cell(grid.solvers[0])
        self.default = cell(usual)
        self.cells = {
            (solver, i, j): cell(grid.cell(solver, x, y))
            for solver in grid.solvers
            for i, x in enumerate(grid.xs)
            for j, y in enumerate(grid.ys)
        }
        self._all = sorted(made.values(), key=lambda each: each.indices[0])
        self._searches = [position[fit.search.key] for fit in usual if fit.search]
        self._costs: dict[str, Costs[Cell]] = {}
        self.due = [index for index in self._searches if not self._is_settled(index)]
        self.round, self.contenders = 0, self._all  # the start under way, and who takes it
        self._replay()
        self.complete = not self.due

    @classmethod
    def of(cls, run: Run) -> Self:
        has_ended = run.state().phase is Phase.finished  # first: the fits are then all there
        sweep = cls(run.spec, run.records(), run.failures())
        sweep.complete |= has_ended
        return sweep

    def _is_settled(self, index: int) -> bool:
        return index in self._records or index in self._failures

    def _take(self, cell: Cell, start: int) -> bool:
        """Give a cell the result of a start. False if that is still to come."""
        index = cell.indices[start]
        if index in self._failures:
            cell.failure = cell.failure or self._failures[index]
        elif index in self._records and len(cell.results) == start:
            cell.results.append(self._records[index].result)
        elif index not in self._records and all(map(self._is_settled, self._searches[start:][:1])):
            self.due.append(index)
        return self._is_settled(index)

    def _replay(self) -> None:
        starts = range(self.grid.starts)
        taken = [self._take(self.default, start) for start in starts]
        for start in starts:
            self.round = start
            taken += [self._take(c, start) for c in self.contenders if c is not self.default]
            self._find_flaws()
            if self.grid.refine and not all(taken):
                return
            if self.grid.refine and start < starts[-1]:
                self.contenders = self._hopeful(start + 1)

    def _find_flaws(self) -> None:
        usual = self.default.losses
        reached = [r.trace.loss[-1] for r in self.default.results if r.status is Status.converged]
        same = same_loss(self.fit_options)
        for cell in self._all:
            cell.flaw, cell.is_better = "", False
            if cell.failure or (cell.results and not cell.converged):
                cell.flaw = FAILED if cell.failure else NOT_CONVERGED
            elif cell.results and reached:
                cell.is_better = bool(min(cell.losses) < min(reached) - same)
                excess = [ours - theirs for ours, theirs in zip(cell.losses, usual, strict=False)]
                if (
                    len(reached) > 1  # or the default's spread is unknown
                    and np.median(excess) > np.ptp(reached) + same
                    and np.median(cell.losses) > max(reached)
                ):
                    cell.flaw = WORSE_OPTIMUM

    def _costs_of(self, metric: str, starts: int) -> Costs[Cell]:
        """A default that did not converge stays in: it would cost at least that much."""
        least = _LEAST_COSTS[metric]
        return Costs(
            {
                cell: [max(least, value) for value in self.values(cell, metric)[:starts]]
                for cell in self._all
                if cell.converged or cell is self.default
            }
        )

    def _hopeful(self, starts: int) -> list[Cell]:
        """By products, which are the same on every try."""
        costs = self._costs_of(PRODUCTS, starts)
        leader = min((c for c in self.contenders if c.eligible), key=costs.level, default=None)

        def could_win(cell: Cell) -> bool:
            if leader is None:
                return True
            doubt = costs.doubt(cell, leader)
            first = math.log(_HOPELESS_FACTOR[self.grid.map])
            reach = first if doubt is None else max(NEGLIGIBLE, doubt)
            return costs.level(cell) - costs.level(leader) <= reach

        return [c for c in self.contenders if c is self.default or (c.converged and could_win(c))]

    def costs(self, metric: str) -> Costs[Cell]:
        metric = ranking_metric(metric)
        if metric not in self._costs:
            self._costs[metric] = self._costs_of(metric, self.grid.starts)
        return self._costs[metric]

    def values(self, cell: Cell, metric: str) -> list[float]:
        return [float(METRICS[metric](result, self.fit_options)) for result in cell.results]

    def typical(self, cell: Cell, metric: str) -> float:
        """For a cost, the geometric mean over all the starts. Otherwise the median."""
        if metric in _LEAST_COSTS and cell in self.costs(metric):
            return math.exp(self.costs(metric).level(cell))
        return float(np.median(self.values(cell, metric)))

    def search(self, start: int) -> Result | None:
        """In the last stretch's map, the default's way to where all cells go on from."""
        record = self._records.get(self._searches[start]) if self._searches else None
        return record.result if record else None

    def split(self, cell: Cell) -> list[tuple[float, float]]:
        """For each start, the products of the search and those of the last stretch."""
        if self.grid.map == WHOLE_WAY:
            return list(zip(self.values(cell, SEARCH), self.values(cell, STRETCH), strict=True))
        searches = map(self.search, range(len(cell.results)))
        spent = [float(search.trace.passes[-1]) if search else 0.0 for search in searches]
        return list(zip(spent, self.values(cell, PRODUCTS), strict=True))

    def best(self, metric: str = PRODUCTS) -> Cell | None:
        """The cheapest that may win, of those that went furthest. The default wins a tie."""
        sound = [cell for cell in self._all if cell.eligible]
        rivals = [len(cell.results) for cell in sound if cell is not self.default]
        needed = self.grid.starts if self.complete else max(rivals, default=0)
        furthest = [cell for cell in sound if len(cell.results) >= needed]
        level = self.costs(metric).level
        return min(furthest, key=lambda c: (round(level(c), 9), len(c.fit.changes)), default=None)

    def plateau(self, metric: str = PRODUCTS) -> set[Cell]:
        """The contenders that the starts cannot tell from the best, or that are within 5%."""
        costs, best = self.costs(metric), self.best(metric)
        return {
            cell
            for cell in self.contenders
            if best
            and cell.eligible
            and costs.level(cell) - costs.level(best)
            <= max(NEGLIGIBLE, costs.margin(cell, best) or 0)
        }

    def ratio(self, cell: Cell, metric: str = PRODUCTS) -> tuple[float, ...]:
        """Its cost over the default's, then the ends of an interval. Whichever are known."""
        costs = self.costs(metric)
        if cell not in costs or self.default not in costs:
            return ()
        log = costs.level(cell) - costs.level(self.default)
        margin = None if cell is self.default else costs.margin(cell, self.default)
        logs = [log] if margin is None else [log, log - margin, log + margin]
        return tuple(math.exp(min(each, 700)) for each in logs)

    def winner(self, metric: str = PRODUCTS) -> Cell | None:
        """The best cell, if it is shown to beat the default."""
        best = self.best(metric)
        if best is None or not self.complete or len(ratio := self.ratio(best, metric)) < 3:
            return None
        return best if ratio[2] < 1 and math.log(ratio[0]) < -NEGLIGIBLE else None
