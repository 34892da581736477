"""Writing an EEGLAB dataset with its ICA fields, which eeglabio's writer leaves empty.

EEGLAB computes `icaweights * icasphere * data(icachansind, :)`, counts from 1, and expects doubles.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from eeglabio.utils import cart_to_eeglab
from numpy.typing import NDArray
from scipy.io import savemat

from data_loaders.dataset import Array
from data_loaders.eeg.montages import has_position, positions
from data_loaders.eeg.problem import EegProblem
from data_loaders.eeg.recording import Recording
from data_loaders.wording import listed
from picard_errors import UserError
from picard_lab.kinds.eeg.targeted import targeted_losses
from picard_lab.kinds.eeg.units import PER_VOLT, own_unit
from picard_lab.kinds.eeg.writing.eeglab_events import EMPTY, event_fields, structures
from picard_lab.kinds.eeg.writing.losses import not_kept
from picard_lab.model.analysis import AnalysisState

_COORDINATES = ("X", "Y", "Z", "sph_theta", "sph_phi", "sph_radius", "theta", "radius")
_UNUSED = (
    *("icaact", "urchanlocs", "urevent", "stats", "specdata", "specicaact", "dipfit", "etc"),
    *("session", "epoch", "event"),
)
_BLANK = (
    *("filepath", "subject", "group", "condition", "splinefile", "icasplinefile", "history"),
    "datfile",
)


def write_eeglab(analysis: AnalysisState[EegProblem], path: Path) -> list[str]:
    """Nothing is removed from the data: marked components are flagged, as EEGLAB flags them."""
    problem, recording = analysis.problem, analysis.problem.filtered
    if 4 * recording.data.size >= 2**31:
        raise UserError("A one-file EEGLAB dataset holds at most 2 GB. Crop or resample first.")
    losses = targeted_losses(analysis)
    units, factors = _units(recording, losses)
    data: NDArray[np.float32] = np.empty(recording.data.shape, np.float32)
    np.multiply(factors[:, None], recording.data, out=data, casting="same_kind")
    n_trials = 1 if recording.trials is None else len(recording.trials.events)
    length = recording.n_samples // n_trials
    times = (recording.trials.tmin if recording.trials else 0) + np.arange(length) / recording.rate
    if n_trials > 1:
        data = data.reshape(len(data), n_trials, length).swapaxes(1, 2)
    maps, weights = _ica(analysis, factors[problem.rows] * problem.scale, losses)
    reference = "average" if _is_average(problem) else "common"
    fields = {
        **dict.fromkeys(_UNUSED, EMPTY),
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
        "icawinv": maps,
        "icasphere": np.eye(len(maps)),
        "icaweights": weights,
        "icachansind": np.array(problem.rows) + 1.0,
        "chanlocs": _channels(recording, units),
        "chaninfo": {"nosedir": "+X"},
        "ref": reference,
        "eventdescription": np.empty((0, 0), dtype=object),
        "epochdescription": np.empty((0, 0), dtype=object),
        "reject": {"gcompreject": np.isin(range(analysis.n_components), analysis.excluded) * 1.0},
        "saved": "yes",
        **event_fields(recording, losses),
    }
    savemat(path, {"EEG": fields}, appendmat=False, long_field_names=True)
    kept = ["types", "positions", "fields"]
    if recording.trials is not None and recording.trials.marks is None:
        kept.append("metadata")
    return losses + not_kept(recording, but=kept)


def _units(recording: Recording, losses: list[str]) -> tuple[list[str], Array]:
    """Every voltage is in µV, as EEGLAB assumes."""
    own = [own_unit(recording, row) for row in range(len(recording.data))]
    own = [("µV", PER_VOLT["µV"]) if unit in PER_VOLT else (unit, times) for unit, times in own]
    units, names = [unit for unit, _ in own], recording.names
    if others := [name for name, unit in zip(names, units, strict=True) if unit != "µV"]:
        losses.append(
            "EEGLAB and MNE take every channel for µV. These hold codes, or values in the unit "
            f"that chanlocs.unit gives: {listed(others)}."
        )
    for row in recording.rows_of(["stim"]):
        if (np.abs(recording.data[row]) > 2**24).any():
            losses.append(f"The codes of {names[row]} above 16,777,216 are rounded to 24 bits.")
    return units, np.array([times for _, times in own])


def _ica(
    analysis: AnalysisState[EegProblem], to_file: Array, losses: list[str]
) -> tuple[Array, Array]:
    """`icawinv` and `icaweights`, at EEGLAB's scale: maps of RMS 1, and activations in µV.

    Below full rank many weights give the same sources. EEGLAB expects the maps' pseudo-inverse.
    """
    result, spectrum = analysis.result, analysis.problem.spectrum
    maps = to_file[:, None] * result.mixing
    weights, inverse = result.unmixing / to_file, np.linalg.pinv(maps).astype(np.float64)
    loadings = to_file[:, None] * spectrum.loadings[:, : spectrum.rank]
    if np.allclose(inverse @ loadings, weights @ loadings, rtol=0, atol=1e-6):
        weights = inverse
    else:
        losses.append(
            "Sensor types were scaled before the reduction, so icawinv is not the pseudo-inverse "
            "of icaweights. Both are right as stored: do not compute one from the other, as MNE's "
            "read_ica_eeglab does."
        )
    sizes = np.sqrt(np.mean(maps**2, axis=0))
    return maps / sizes, sizes[:, None] * weights


def _is_average(problem: EegProblem) -> bool:
    """Told from the values, since the file may have come so."""
    is_electrode = np.array(problem.info.get_channel_types()) == "eeg"
    signals = problem.matrix[is_electrode, :20_000]
    return len(signals) > 1 and signals.mean(axis=0).std() < 1e-3 * signals.std(axis=1).mean()


def _channels(recording: Recording, units: Sequence[str]) -> Any:
    right, front, up = 1000 * np.nan_to_num(positions(recording.info)).T
    with np.errstate(invalid="ignore", divide="ignore"):
        coordinates = cart_to_eeglab(np.column_stack([front, -right, up]))
    placed = has_position(recording.info)
    rows = zip(recording.names, recording.types, units, coordinates, placed, strict=True)
    return structures(
        [
            {"labels": name, "type": kind.upper(), "unit": unit, "ref": "", "urchan": EMPTY}
            | {key: own[at] if is_placed else EMPTY for at, key in enumerate(_COORDINATES)}
            for name, kind, unit, own, is_placed in rows
        ]
    )
