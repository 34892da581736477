"""Flat, noisy, uncorrelated and bridged channels.

pyprep's detectors name what is unusual, which on a good cap includes the electrodes over the eyes
and the jaw's muscles. ICA needs those, so a channel must also be far from the others in size.
"""

from collections.abc import Iterator, Sequence

import mne
import numpy as np

from data_loaders.dataset import Array
from data_loaders.eeg.recording import Recording
from data_loaders.eeg.screening.sample import stretches
from data_loaders.eeg.selection import rows_watching

_FEWEST_CHANNELS, _FEWEST_SAMPLES = 4, 400  # pyprep's filter needs over 303
_FEWEST_FOR_NEIGHBOURS = 8  # on a sparser cap, good electrodes may have little in common
_LARGER, _SMALLER = 5, 10  # times the median channel
_LEAST_CORRELATION, _USUAL_CORRELATION = 0.4, 0.6
_SHARE_OF_TIME = 0.25
_BRIDGED = 0.02  # of the usual electrical distance to the nearest electrode
_MOST_BAD = 1 / 3


def bad_channels(recording: Recording, rows: Sequence[int]) -> tuple[dict[int, str], list[str]]:
    """What is wrong with each bad one among `rows`, and notes on what could not be judged."""
    types, eyes = recording.types, set(rows_watching(recording, "eog"))
    found: dict[int, str] = {}
    notes = []
    for kind in dict.fromkeys(types[row] for row in rows):
        peers = [row for row in rows if types[row] == kind and row not in eyes]
        if len(peers) < _FEWEST_CHANNELS or recording.n_samples < 2 * recording.rate:
            sample = np.empty((0, 0, 0))
        else:
            sample = stretches(recording, peers)
        if len(sample) * sample.shape[2] < _FEWEST_SAMPLES:
            notes.append(f"The {kind} channels are too few or too short to search for bad ones.")
            continue
        faults: dict[int, str] = {}
        for index, fault in _faults(sample, recording.rate, kind == "eeg"):
            faults.setdefault(index, fault)
        if len(faults) > _MOST_BAD * len(peers):
            notes.append(
                f"{len(faults)} of the {len(peers)} {kind} channels look bad, too many to tell "
                "them from the good ones, so all are fitted: check the traces."
            )
        else:
            found |= {peers[index]: fault for index, fault in faults.items()}
    return found, notes


def _size(signals: Array) -> Array:
    """Deaf to blinks and bursts."""
    return np.asarray(np.subtract(*np.quantile(signals, [0.75, 0.25], axis=-1)))


def _faults(sample: Array, rate: float, is_eeg: bool) -> Iterator[tuple[int, str]]:
    """The plainest fault first."""
    from pyprep import NoisyChannels

    signals = np.hstack(list(sample))
    size, steps = _size(signals), _size(np.diff(signals))
    if not (usual := np.median(size)) > 0:
        return
    # pyprep judges EEG alone, and takes anything of MEG's size for flat.
    raw = mne.io.RawArray(signals * (2e-5 / usual), mne.create_info(len(signals), rate, "eeg"))
    prep = NoisyChannels(raw, do_detrend=False, ransac=False)
    prep.find_bad_by_deviation()
    prep.find_bad_by_hfnoise()
    size, steps = size / usual, steps / np.median(steps)
    silent = np.mean(_size(sample) < 1e-3 * usual, axis=0)
    for index in map(int, np.flatnonzero((silent > _SHARE_OF_TIME) & (silent < 1))):
        yield index, f"flat for {silent[index]:.0%} of the time"
    for index in map(int, np.flatnonzero(size < 1 / _SMALLER)):
        yield index, "nearly flat"
    for index in map(int, prep.bad_by_deviation):
        if size[index] > _LARGER:
            yield index, f"noisy, at {size[index]:,.0f} times the usual size"
    for index in map(int, prep.bad_by_hf_noise):
        if steps[index] > _LARGER:
            yield index, f"noisy, with {steps[index]:,.0f} times the usual fast activity"
    if not is_eeg or len(signals) < _FEWEST_FOR_NEIGHBOURS:
        return
    covariances = sample @ sample.mT
    if np.median(_best_correlations(covariances)) > _USUAL_CORRELATION:
        prep.find_bad_by_correlation(sample.shape[2] / rate, _LEAST_CORRELATION, _SHARE_OF_TIME)
        for index in map(int, prep.bad_by_correlation):
            yield index, "uncorrelated with the others"
    for index in _bridged(covariances):
        yield index, "bridged to another electrode"


def _best_correlations(covariances: Array) -> Array:
    deviations = np.sqrt(np.diagonal(covariances, axis1=1, axis2=2)) + 1e-150
    correlations = np.abs(covariances / deviations[:, :, None] / deviations[:, None, :])
    return np.asarray((correlations - np.eye(covariances.shape[1])).max(axis=2))


def _bridged(covariances: Array) -> list[int]:
    """All but the first of each group that gel has joined.

    The electrical distance is the variance of a difference. MNE's `compute_bridged_electrodes`
    holds it against a fixed 16 µV², which every pair of a dense or quiet cap is under.
    """
    variances = np.diagonal(covariances, axis1=1, axis2=2)
    distances = np.median(variances[:, :, None] + variances[:, None, :] - 2 * covariances, axis=0)
    np.fill_diagonal(distances, np.inf)
    joined = np.tril(distances < _BRIDGED * np.median(distances.min(axis=1)))
    return [int(index) for index in np.flatnonzero(joined.any(axis=1))]
