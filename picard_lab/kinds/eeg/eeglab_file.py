"""Writing an EEGLAB dataset with its ICA fields, which eeglabio's writer leaves empty.

EEGLAB computes `icaweights * icasphere * data(icachansind, :)`, counts from 1, and expects doubles.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from eeglabio.utils import cart_to_eeglab
from scipy.io import savemat

from data_loaders.eeg.montages import has_position, positions
from data_loaders.eeg.problem import EegProblem
from data_loaders.eeg.recording import Recording
from picard_lab.kinds.eeg.units import unit_of
from picard_lab.model.analysis import Analysis

_EMPTY = np.zeros((0, 0))
_COORDINATES = ("X", "Y", "Z", "sph_theta", "sph_phi", "sph_radius", "theta", "radius")
_UNUSED = (
    *("icaact", "urchanlocs", "urevent", "stats", "specdata", "specicaact", "dipfit", "etc"),
    *("session", "epoch", "event"),
)
_BLANK = (
    *("filepath", "subject", "group", "condition", "splinefile", "icasplinefile", "history"),
    "datfile",
)


def write_eeglab(analysis: Analysis[EegProblem], path: Path) -> None:
    """Nothing is removed from the data: marked components are flagged, as EEGLAB flags them."""
    problem, result, recording = analysis.problem, analysis.result, analysis.problem.filtered
    if 4 * recording.data.size >= 2**31:
        raise ValueError("A one-file EEGLAB dataset holds at most 2 GB. Crop or resample first.")
    factors = np.array([unit_of(kind)[1] for kind in recording.types])
    data = (factors[:, None] * recording.data).astype(np.float32)
    n_trials = 1 if recording.trials is None else len(recording.trials.events)
    length = recording.n_samples // n_trials
    times = (recording.trials.tmin if recording.trials else 0) + np.arange(length) / recording.rate
    if n_trials > 1:
        data = data.reshape(len(data), n_trials, length).swapaxes(1, 2)
    to_file = factors[problem.rows] * problem.scale
    maps = to_file[:, None] * result.mixing
    sizes = np.sqrt(np.mean(maps**2, axis=0))  # EEGLAB's scale: maps of RMS 1, activations in µV
    fields = {
        **dict.fromkeys(_UNUSED, _EMPTY),
        **dict.fromkeys(_BLANK, ""),
        "setname": "Picard Lab",
        "filename": path.name,
        "comments": f"ICA by {analysis.solver}, in Picard Lab.",
        "nbchan": float(len(data)),
        "trials": float(n_trials),
        "pnts": float(length),
        "srate": recording.rate,
        "xmin": times[0],
        "xmax": times[-1],
        "times": 1000 * times,
        "data": data,
        "icawinv": maps / sizes,
        "icasphere": np.eye(len(maps)),
        "icaweights": sizes[:, None] * result.unmixing / to_file,
        "icachansind": np.array(problem.rows) + 1.0,
        "chanlocs": _channels(recording),
        "chaninfo": {"nosedir": "+X"},
        "ref": "common",
        "eventdescription": np.empty((0, 0), dtype=object),
        "epochdescription": np.empty((0, 0), dtype=object),
        "reject": {"gcompreject": np.isin(range(analysis.n_components), analysis.excluded) * 1.0},
        "saved": "yes",
        **_events(recording, length),
    }
    savemat(path, {"EEG": fields}, appendmat=False)


def _structures(rows: Sequence[Mapping[str, Any]]) -> Any:
    """A MATLAB structure array."""
    if not rows:
        return _EMPTY
    array = np.empty(len(rows), dtype=[(name, object) for name in rows[0]])
    for index, row in enumerate(rows):
        array[index] = tuple(row.values())
    return array


def _channels(recording: Recording) -> Any:
    right, front, up = 1000 * np.nan_to_num(positions(recording.info)).T
    with np.errstate(invalid="ignore", divide="ignore"):
        coordinates = cart_to_eeglab(np.column_stack([front, -right, up]))
    rows = zip(
        recording.names, recording.types, coordinates, has_position(recording.info), strict=True
    )
    return _structures(
        [
            {"labels": name, "type": kind.upper(), "ref": "", "urchan": _EMPTY}
            | {key: own[at] if is_placed else _EMPTY for at, key in enumerate(_COORDINATES)}
            for name, kind, own, is_placed in rows
        ]
    )


def _events(recording: Recording, length: int) -> dict[str, Any]:
    rate, trials = recording.rate, recording.trials
    if trials is None:
        marks = [
            (1 + rate * max(0.0, mark["onset"]), rate * mark["duration"], str(mark["description"]))
            for mark in recording.annotations
            if "boundary" not in mark["description"]
        ]
        marks += [(join + 0.5, 0.0, "boundary") for join in recording.joins]
        rows = [{"type": text, "latency": at, "duration": span} for at, span, text in sorted(marks)]
        return {"event": _structures(rows)}
    zero = float(np.clip(round(-trials.tmin * rate), 0, length - 1))
    types = trials.conditions()
    events = [
        {"type": text, "latency": 1 + zero + at * length, "duration": 0.0, "epoch": at + 1.0}
        for at, text in enumerate(types)
    ]
    milliseconds = 1000 * (trials.tmin + zero / rate)
    epochs = [
        {"event": at + 1.0, "eventtype": text, "eventlatency": milliseconds}
        for at, text in enumerate(types)
    ]
    return {"event": _structures(events), "epoch": _structures(epochs)}
