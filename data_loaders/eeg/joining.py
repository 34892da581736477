"""Several runs of one session, end to end."""

from collections.abc import Sequence
from dataclasses import replace

import mne
import numpy as np

from data_loaders.arrays import memmap
from data_loaders.dataset import DataError
from data_loaders.eeg.recording import Recording, no_annotations, shifted
from data_loaders.eeg.trials import joined_trials
from data_loaders.wording import listed

_APART = "Open them one at a time."


def joined(runs: Sequence[Recording], files: Sequence[str], notes: list[str]) -> Recording:
    first = runs[0]
    if len(runs) == 1:
        return first
    for run, file in zip(runs[1:], files[1:], strict=True):
        _check_alike(first, run, f"{files[0]} and {file}")
    everywhere = set(first.names).intersection(*(run.names for run in runs))
    names = [name for name in first.names if name in everywhere]
    if 2 * len(names) <= max(len(run.names) for run in runs):
        raise DataError(
            f"{listed(files)} have only {len(names)} channels in common, so they are not runs of "
            f"one session. {_APART}"
        )
    notes.append(f"Joined {len(runs)} runs, each filtered by itself: {listed(files)}.")
    if partial := sorted({name for run in runs for name in run.names} - everywhere):
        notes.append(f"Dropped channels that not every run has: {listed(partial)}.")
    if (moved := _head_movement(runs)) > 0.005:
        notes.append(
            f"The head moved {1000 * moved:.0f} mm between runs, which blurs MEG components: "
            "align the runs first, or fit each by itself."
        )
    info = mne.pick_info(first.info, [first.names.index(name) for name in names])
    info["bads"] = [name for name in names if any(name in run.info["bads"] for run in runs)]
    starts = np.cumsum([0, *(run.n_samples for run in runs)]).tolist()
    data, annotations, joins = memmap.zeros(len(names), starts[-1]), no_annotations(), []
    for run, start in zip(runs, starts, strict=False):
        rows = {name: row for row, name in enumerate(run.names)}
        for row, signal in enumerate(memmap.rows_of(run.data, [rows[name] for name in names])):
            data[row, start : start + run.n_samples] = signal
        annotations += shifted(run.annotations, start / first.rate)
        joins += [start + join for join in (0, *run.joins)]
    for start in starts[1:-1]:  # as MNE marks a join
        annotations.append([start / first.rate] * 2, 0.0, ["BAD boundary", "EDGE boundary"])
    trials = [run.trials for run in runs if run.trials is not None]
    return replace(
        first,
        info=info,
        data=data,
        joins=tuple(joins[1:]),
        annotations=no_annotations() if trials else annotations,
        trials=joined_trials(trials, first.pieces()[0].stop, first.rate) if trials else None,
    )


def _check_alike(one: Recording, other: Recording, both: str) -> None:
    if not np.isclose(one.rate, other.rate, rtol=1e-5):
        raise DataError(
            f"{both} cannot be joined: they are sampled at {one.rate:g} and {other.rate:g} Hz. "
            f"{_APART}"
        )
    forms = [
        "continuous data"
        if run.trials is None
        else f"epochs of {run.pieces()[0].stop} samples from {run.trials.tmin:.3g} s"
        for run in (one, other)
    ]
    if forms[0] != forms[1]:
        raise DataError(f"{both} cannot be joined: they hold {' and '.join(forms)}. {_APART}")


def _head_movement(runs: Sequence[Recording]) -> float:
    transforms = [run.info["dev_head_t"] for run in runs]
    places = np.array([each["trans"][:3, 3] for each in transforms if each is not None])
    return float(np.linalg.norm(places - places[0], axis=1).max()) if len(places) else 0.0
