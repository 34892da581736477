"""A run's results, as curves, rows and words. Pages and exports share them."""

from collections.abc import Mapping

import numpy as np

from data_loaders.wording import listed
from picard_core import Result, Status
from picard_core.arrays import Array
from picard_core.information import Information
from picard_core.metrics import amari_distance
from picard_lab.analysis.quality import NO_UNSEEN_MIR
from picard_lab.figures.curves import Curve
from picard_lab.model.split_half import SplitHalf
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
_FITTED, _UNSEEN = "on the fitted samples", "on the unseen half"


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


def informations_of(records: Mapping[int, Record]) -> dict[int, Information]:
    """Of the fits that have one, from the best down."""
    found = {index: each.information for index, each in records.items() if each.information}
    return dict(sorted(found.items(), key=lambda item: -item[1].gain))


def _quality_cells(own: Information | None, ranking: list[Information]) -> dict[str, str]:
    cells = ["", "", ""]
    if own is not None:
        best = ranking[0]
        is_ahead = own is best and any(map(best.beats, ranking[1:]))
        behind = f"{best.gain - own.gain:.3f}{'' if best.beats(own) else ', within noise'}"
        cells = [f"{own.mir:z.3f}", f"{own.gain:+z.3f}", "best" if is_ahead else behind]
    return dict(zip(("MIR (bits)", "Over whitening", "Behind the best"), cells, strict=True))


def results_rows(
    spec: RunSpec, records: Mapping[int, Record], active: bool, true_mixing: Array | None = None
) -> list[dict[str, str]]:
    labels, rows = spec.labels(), []
    mixed = len({fit.method.criterion.name for fit in spec.fits}) > 1
    ranking = list(informations_of(records).values())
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
            "Loss": "preliminary" if trace.provisional[-1] else f"{trace.loss[-1]:.7f}",
        } | _quality_cells(record.information, ranking)
        if len(spec.fits) == 1:
            del row["Behind the best"]
        if true_mixing is not None:
            row["Amari distance"] = f"{amari_distance(result.unmixing @ true_mixing):.4f}"
        if mixed:
            row["Criterion"] = spec.fits[index].method.criterion.name
        rows.append(row)
    return rows


def finishing_order(records: Mapping[int, Record]) -> list[int]:
    """Those that converged, from the quickest on, and then the others."""

    def place(index: int) -> tuple[bool, float]:
        result = records[index].result
        return result.status is not Status.converged, result.trace.seconds[-1]

    return sorted(records, key=place)


def verdict(spec: RunSpec, records: Mapping[int, Record]) -> str:
    """Who was quickest, and who has separated best among those that have ended."""
    if not records:
        return ""
    first, labels = finishing_order(records)[0], spec.labels()
    result, found = records[first].result, informations_of(records)
    if result.status is Status.converged:
        place = " first," if len(spec.fits) > 1 else ""
        speed = f"{labels[first]} converged{place} in {result.trace.seconds[-1]:.2g} s."
        return f"{speed} {_on_quality(labels, found, first, _FITTED)}".strip()
    if all(record.ended for record in records.values()):
        return (
            f"No solver reached the tolerance. {_on_quality(labels, found, None, _FITTED)}".strip()
        )
    return ""


def _on_quality(
    labels: list[str], found: dict[int, Information], quickest: int | None, where: str
) -> str:
    if len(found) < 2:
        return ""
    top, *others = found
    best = found[top]
    equals = [index for index in others if not best.beats(found[index])]
    if quickest == top:
        return f"{'No other separated better' if equals else 'It also separated best'} {where}."
    rival = quickest if quickest in found else others[0]
    lead, noise = best.gain - found[rival].gain, best.noise(found[rival])
    if rival in equals and f"{lead:.3f}" == "0.000":
        better = f"better than {labels[rival]}" if quickest != rival else "better"
        return f"No other separated {better} {where}."
    if rival in equals:
        return (
            f"{labels[top]} has the highest MIR {where}, but its lead of {lead:.3f} bits over "
            f"{labels[rival]} is within the noise ({noise:.3f})."
        )
    tied = f", level with {listed([labels[index] for index in equals], 2)}" if equals else ""
    return (
        f"{labels[top]} separated best {where}{tied}: {lead:.3f} ± {noise:.3f} bits per sample "
        f"more than {labels[rival]}."
    )


def unseen_verdict(spec: RunSpec, findings: Mapping[int, SplitHalf]) -> str:
    """Nobody is the best unless they beat sphering."""
    measured = {index: each.unseen for index, each in findings.items() if each.unseen}
    if not measured:
        return NO_UNSEEN_MIR
    ranked, labels = sorted(measured, key=lambda index: -measured[index].mir), spec.labels()
    if not any(each.beats_sphering for each in measured.values()):
        return f"No solver separated measurably better than sphering alone {_UNSEEN}."
    found = {index: measured[index].information for index in ranked}
    best = found[ranked[0]]
    if len(found) > 1 and best.beats(found[ranked[1]]):
        return _on_quality(labels, found, None, _UNSEEN)
    level = [labels[index] for index in ranked[1:] if not best.beats(found[index])]
    return (
        f"{labels[ranked[0]]} gained {best.gain:.3f} ± {best.noise():.3f} bits per sample over "
        f"sphering {_UNSEEN}{f', level with {listed(level, 2)}' if level else ''}."
    )


def unseen_rows(spec: RunSpec, findings: Mapping[int, SplitHalf]) -> list[dict[str, str]]:
    """Sphering, and then each solver."""
    first, labels = next(iter(findings.values())), spec.labels()
    sphering = f"{first.unseen.sphering:z.3f}" if first.unseen else ""
    trivial = f"{first.n_reappearing_by_sphering} of {first.n_components}, trivially"
    rows = [("Sphering alone", sphering, "", trivial)]
    for index, each in findings.items():
        mir = gain = ""
        if each.unseen:
            own = each.unseen.information
            mir, gain = f"{own.mir:z.3f}", f"{own.gain:+z.3f} ± {own.noise():.3f}"
            if not each.unseen.beats_sphering:
                gain += ", within noise" if own.gain > 0 else ", no gain"
        label = labels[index] + " (did not converge)" * (not each.converged)
        rows.append((label, mir, gain, f"{each.n_reappearing} of {each.n_components}"))
    names = ("Fitted on one half", "Unseen MIR (bits)", "Over sphering", "Components that reappear")
    return [dict(zip(names, row, strict=True)) for row in rows]
