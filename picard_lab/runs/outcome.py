"""A run's results, as curves, rows and words. Pages and exports share them."""

from collections.abc import Mapping

import numpy as np

from picard_core import Result, Status
from picard_core.arrays import Array
from picard_core.metrics import amari_distance
from picard_lab.figures.curves import Curve
from picard_lab.store.record import Record, Replay
from picard_lab.store.spec import RunSpec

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


def amari_along(replay: Replay | None, true_mixing: Array) -> tuple[list[int], list[float]]:
    """The iterations that a fit kept, and the distance at each. None are kept until it ends."""
    if replay is None:
        return [], []
    gains = replay.W @ (replay.whitener @ true_mixing)
    return replay.iterations.tolist(), [amari_distance(gain) for gain in gains]


def median_rows(spec: RunSpec, records: Mapping[int, Record]) -> list[dict[str, str]]:
    groups: dict[str, list[Result]] = {}
    for index, record in records.items():
        groups.setdefault(spec.fits[index].label, []).append(record.result)
    rows = []
    for label, results in groups.items():
        ends = [
            (r.n_iter, r.trace.seconds[-1], r.trace.passes[-1], r.trace.gradient_norm[-1])
            for r in results
        ]
        iterations, seconds, passes, norm = np.median(ends, axis=0)
        converged = sum(result.status is Status.converged for result in results)
        rows.append(
            {
                "Solver": label,
                "Converged": f"{converged} of {len(results)}",
                "Iterations": f"{iterations:,.0f}",
                "Seconds": f"{seconds:.3f}",
                "Matrix products": f"{passes:,.0f}",
                "Gradient norm": f"{norm:.1e}",
            }
        )
    return rows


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
            row["Amari distance"] = f"{amari_distance(result.unmixing @ true_mixing):.4f}"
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
