"""The electrode that a recording was measured against: what is said of it, and what is so."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import mne
import numpy as np

from data_loaders.dataset import Array
from data_loaders.eeg import references
from data_loaders.eeg.channels import make_montage, sites, standard_sites
from data_loaders.eeg.quiet import quiet
from data_loaders.eeg.recording import Recording
from data_loaders.eeg.screening.sample import stretches

_ELSEWHERE = re.compile(r"(?i)\b(near|between|next to|close to|(ant|post)erior|[cm]m)\b")
_ANOTHER = re.compile(r"(?i)average|\bavg|\bcar\b|linked|mastoids|lobes|\bears|off-?line|re-?ref")
_FEWEST_SITES = 8
_ZERO = 0.05  # of the usual channel's size
_WIDTH, _OWN_NOISE = 0.07, 0.02  # metres over which potentials are alike; a share of the variance
_DISAGREES = 2.8  # expected errors: true references reach 2.2


@dataclass(frozen=True)
class OriginalReference:
    name: str
    objection: str | None  # why it cannot be restored


@quiet()
def find_original_reference(recording: Recording, rows: Sequence[int]) -> OriginalReference | None:
    """The absent electrode that the file names, held against the values of these electrodes."""
    if (name := references.stated(recording)) is None:
        return None
    if _ELSEWHERE.search(re.split(r"(?i)\b(?:ground|gnd)\b", recording.reference)[0]):
        return OriginalReference(name, "the reference only lay near it")
    every = sites(recording.names)
    for row in recording.rows_of(["eeg"]):
        if every[row] not in standard_sites() and _is_zero(recording.data[row]):
            return OriginalReference(name, f"{recording.names[row]}, which is all zero, holds it")
    sample = stretches(recording, rows)
    if recording.rate > 80:  # the reference's own mains is on every channel
        sample = mne.filter.filter_data(sample, recording.rate, None, 30.0, copy=False)
    signals = np.hstack(list(sample))
    own = [every[row] for row in rows]
    if other := _reference_in_values(signals, own):
        return OriginalReference(name, f"the data are now against {other}")
    size, error = _potential_at(name, signals, own)
    if size > _DISAGREES * error:
        return OriginalReference(name, "the signals do not vanish towards it")
    # Where the words name another reference too, the values must speak for this one.
    if _ANOTHER.search(recording.reference) and _DISAGREES * error > np.median(_size(signals)):
        return OriginalReference(name, "another is named too, and the values cannot tell which")
    return OriginalReference(name, None)


def _is_zero(signal: Array) -> bool:
    """EDF's grid may miss zero by half a step."""
    return bool(abs(signal[0]) < 1e-6 and not np.ptp(signal[:1000]) and not np.ptp(signal))


def _size(signals: Array) -> Array:
    """Deaf to blinks and bursts."""
    return np.asarray(np.median(np.abs(signals), axis=-1))


def _reference_in_values(signals: Array, names: list[str]) -> str | None:
    limit = _ZERO * np.median(_size(signals))
    if _size(signals.mean(axis=0)) < limit:
        return "their average"
    for pair in references.pairs(names).values():
        linked = signals[[names.index(each) for each in pair]]
        if _size(linked.mean(axis=0)) < limit < _size(linked).min():
            return " and ".join(pair).upper()
    return None


def _potential_at(name: str, signals: Array, names: list[str]) -> tuple[float, float]:
    """Its size by kriging, which is zero at the reference, and the error to expect of that."""
    sizes = _size(signals)
    is_sound = (sizes > 0) & (sizes < 4 * np.median(sizes))
    used = [at for at, each in enumerate(names) if each in standard_sites() and is_sound[at]]
    if len(used) < _FEWEST_SITES:
        return 0.0, np.inf
    cap = make_montage().get_positions()["ch_pos"]
    places = np.array([*(cap[standard_sites()[names[at]]] for at in used), cap[name]])
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    alike = 10 + np.exp(-((distances / _WIDTH) ** 2) / 2) + _OWN_NOISE * np.eye(len(places))
    inverse = np.linalg.inv(alike[:-1, :-1])
    weights = inverse @ alike[:-1, -1]
    # How wrong each electrode is when it is foretold from the others sets the scale.
    errors = _size(inverse @ signals[used]) / np.sqrt(np.diagonal(inverse))
    expected = np.median(errors) * np.sqrt(alike[-1, -1] - weights @ alike[:-1, -1])
    return float(_size(weights @ signals[used])), float(expected)
