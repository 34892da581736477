"""The optima that the fits of a run reached."""

from collections.abc import Mapping
from dataclasses import dataclass

from picard_core import Status
from picard_lab.analysis.fitting import merit
from picard_lab.model.spec import FitOptions
from picard_lab.store.record import Record
from picard_lab.store.spec import RunSpec


@dataclass(frozen=True)
class Optimum:
    loss: float
    fits: list[int]  # that reached it, in the run's order


def same_loss(fit_options: FitOptions) -> float:
    """Losses this close are of one optimum."""
    return max(1e-6, fit_options.tol)


def _comparable(spec: RunSpec, records: Mapping[int, Record]) -> list[int]:
    """The whole fits by the first one's criterion, best first."""
    criterion = spec.fits[0].method.criterion
    alike = [
        index
        for index in records
        if spec.fits[index].method.criterion == criterion and not spec.fits[index].search_only
    ]
    return sorted(alike, key=lambda index: merit(records[index].result))


def optima_of(spec: RunSpec, records: Mapping[int, Record]) -> list[Optimum]:
    """Best first."""
    optima: list[Optimum] = []
    for index in _comparable(spec, records):
        if (result := records[index].result).status is Status.converged:
            loss = float(result.trace.loss[-1])
            if not optima or loss - optima[-1].loss > same_loss(spec.fit_options):
                optima.append(Optimum(loss, []))
            optima[-1].fits.append(index)
    return [Optimum(each.loss, sorted(each.fits)) for each in optima]


def foremost_fit(spec: RunSpec, records: Mapping[int, Record]) -> int | None:
    """The result that a run of several starts stands for. None for any other run."""
    if spec.kind != "sweep" and spec.layout.best_of == 1:
        return None
    optima = optima_of(spec, records)
    return optima[0].fits[0] if optima else next(iter(_comparable(spec, records)), None)
