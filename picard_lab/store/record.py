"""One fit as the store keeps it: matrices and the trace, never sources."""

from dataclasses import dataclass, fields, replace
from pathlib import Path

import numpy as np

from picard_core import Result, Status, Trace
from picard_core.arrays import Array
from picard_core.densities import Densities
from picard_core.fitting import Fit
from picard_core.information import Information
from picard_core.result import Diagnosis
from picard_lab.model.decomposition import Decomposition
from picard_lab.store.files import replacing
from picard_lab.store.migration.codes import diagnoses_in

_RUNNING = "running"
_MOST_SNAPSHOTS, _MOST_SNAPSHOT_VALUES = 48, 2_000_000


@dataclass(frozen=True, eq=False)
class Replay:
    """Some iterations of a fit, with components in the order and sign of its result."""

    iterations: Array
    W: Array  # (snapshots, components, components), on the whitened data
    whitener: Array
    dewhitener: Array
    densities: Array | None = None  # each snapshot's coefficients, or NaN before they adapt

    def result_at(self, frame: int, final: Result) -> Result:
        W, learned = self.W[frame], None
        if self.densities is not None and np.isfinite(self.densities[frame]).all():
            learned = Densities(self.densities[frame])
        mixing = self.dewhitener @ np.linalg.inv(W)
        return replace(final, unmixing=W @ self.whitener, mixing=mixing, densities=learned)


class Iterates:
    """A bounded set of iterates, densest at the start, where the components change most."""

    def __init__(self, fit: Fit) -> None:
        self._fit, self._growth = fit, 1.1
        self._kept = {0: (fit.point.W, fit.densities)}
        self._most = max(8, min(_MOST_SNAPSHOTS, _MOST_SNAPSHOT_VALUES // fit.point.W.size))

    def offer(self) -> None:
        if self._fit.n_iter >= max(self._kept) * self._growth:
            self._kept[self._fit.n_iter] = self._fit.point.W, self._fit.densities
        if len(self._kept) >= self._most:
            self._kept, self._growth = dict(list(self._kept.items())[::2]), self._growth**2

    def replay(self) -> Replay:
        fit = self._fit
        kept = self._kept | {fit.n_iter: (fit.point.W, fit.densities)}
        arrangement, whitening, densities = fit.arrangement(), fit.whitening, None
        if fit.densities is not None:
            unlearned = np.full_like(fit.densities.coefficients, np.nan)
            densities = np.array(
                [
                    each.rearranged(arrangement).coefficients if each else unlearned
                    for _, each in kept.values()
                ]
            )
        W = arrangement @ np.array([each for each, _ in kept.values()])
        return Replay(np.array(list(kept)), W, whitening.whitener, whitening.dewhitener, densities)


@dataclass(frozen=True, eq=False)
class Record:
    result: Result
    ended: bool  # otherwise this is the result so far
    information: Information | None = None  # of a race's fit, once it has ended

    def write(self, path: Path, replay: Replay | None = None) -> None:
        result = self.result
        columns = {item.name: getattr(result.trace, item.name) for item in fields(Trace)}
        arrays = {
            "status": np.array(result.status.value if self.ended else _RUNNING),
            "trace": np.rec.fromarrays(
                columns.values(), [(k, v.dtype) for k, v in columns.items()]
            ),
            "unmixing": result.unmixing,
            "mixing": result.mixing,
            "mean": result.mean,
        }
        if result.notes:
            arrays["notes"] = np.array(result.notes)
            arrays["diagnoses"] = np.array(result.diagnoses, str)
        if result.densities is not None:
            arrays["densities"] = result.densities.coefficients
        for prefix, part in (("information", self.information), ("replay", replay)):
            if part is not None:
                arrays |= {f"{prefix}_{k}": v for k, v in vars(part).items() if v is not None}
        with replacing(path, durable=self.ended) as stream:
            np.savez(stream, allow_pickle=False, **arrays)

    @classmethod
    def read(cls, path: Path) -> "Record":
        with path.open("rb") as stream, np.load(stream, allow_pickle=False) as stored:
            status, table = str(stored["status"]), stored["trace"]
            notes = stored["notes"].tolist() if "notes" in stored else []
            codes = stored["diagnoses"] if "diagnoses" in stored else diagnoses_in(notes)
            result = Result(
                stored["unmixing"],
                stored["mixing"],
                stored["mean"],
                Status.stopped if status == _RUNNING else Status(status),
                Trace(**{name: table[name].copy() for name in table.dtype.names}),
                notes,
                Densities(stored["densities"]) if "densities" in stored else None,
                list(map(Diagnosis, codes)),
            )
            information = None
            if "information_mir" in stored:
                mir, gain = (float(stored[f"information_{name}"]) for name in ("mir", "gain"))
                information = Information(mir, gain, stored["information_blocks"])
        return cls(result, status != _RUNNING, information)


def write_decomposition(result: Result | Decomposition, path: Path) -> None:
    if isinstance(result, Result):
        Record(result, ended=True).write(path)
        return
    with replacing(path) as stream:
        np.savez(stream, allow_pickle=False, **vars(result))


def read_decomposition(path: Path) -> Decomposition:
    with path.open("rb") as stream, np.load(stream, allow_pickle=False) as stored:
        arrays = stored["unmixing"], stored["mixing"], stored["mean"]
        return Decomposition(*arrays, stored["notes"].tolist())


def read_replay(path: Path) -> Replay | None:
    with path.open("rb") as stream, np.load(stream, allow_pickle=False) as stored:
        if "replay_W" not in stored:
            return None
        keys = {item.name: f"replay_{item.name}" for item in fields(Replay)}
        return Replay(**{name: stored[key] for name, key in keys.items() if key in stored})
