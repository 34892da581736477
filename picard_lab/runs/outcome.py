"""A run's results, as curves, rows and words. Pages and exports share them."""

from collections.abc import Mapping

from picard_core import Status
from picard_core.arrays import Array
from picard_core.metrics import amari_distance
from picard_lab.figures.curves import Curve
from picard_lab.runs.record import Record
from picard_lab.runs.spec import RunSpec

STATUS_WORDS = {
    Status.converged: "converged",
    Status.max_iter: "iteration limit",
    Status.timeout: "time budget",
    Status.stalled: "stalled",
    Status.stopped: "stopped",
    Status.diverged: "diverged",
}


def curves_of(spec: RunSpec, records: Mapping[int, Record]) -> list[Curve]:
    labels = spec.labels()
    return [
        Curve(labels[index], spec.fits[index].solver, record.result.trace)
        for index, record in records.items()
    ]


def amari_of(unmixing: Array, true_mixing: Array) -> float:
    return amari_distance(unmixing @ true_mixing)


def results_rows(
    spec: RunSpec, records: Mapping[int, Record], active: bool, true_mixing: Array | None = None
) -> list[dict[str, str]]:
    labels, rows = spec.labels(), []
    mixed = len({fit.method.criterion.name for fit in spec.fits}) > 1
    for index, record in records.items():
        result, trace = record.result, record.result.trace
        unended = "running" if active else "interrupted"
        row = {
            "Solver": labels[index],
            "Status": STATUS_WORDS[result.status] if record.ended else unended,
            "Iterations": f"{result.n_iter:,}",
            "Seconds": f"{trace.seconds[-1]:.3f}",
            "Matrix products": f"{trace.passes[-1]:,}",
            "Gradient norm": f"{trace.gradient_norm[-1]:.1e}",
            "Loss": f"{trace.loss[-1]:.7f}",
        }
        if mixed:
            row["Criterion"] = spec.fits[index].method.criterion.name
        if true_mixing is not None:
            row["Amari distance"] = f"{amari_of(result.unmixing, true_mixing):.4f}"
        rows.append(row)
    return rows


def verdict(spec: RunSpec, records: Mapping[int, Record]) -> str:
    results = {index: record.result for index, record in records.items()}
    seconds = {
        index: result.trace.seconds[-1]
        for index, result in results.items()
        if result.status is Status.converged
    }
    if not seconds:
        ended = records and all(record.ended for record in records.values())
        return "No solver reached the tolerance." if ended else ""
    first = min(seconds, key=seconds.__getitem__)
    place = " first," if len(spec.fits) > 1 else ""
    return f"{spec.labels()[first]} converged{place} in {seconds[first]:.2g} s."
