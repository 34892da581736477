"""Flat, clipped, noisy, uncorrelated and bridged channels.

pyprep's detectors name what is unusual, which on a good cap includes the electrodes over the eyes
and the jaw's muscles. ICA needs those, so a channel must also be far from the others in size.
"""

from collections.abc import Iterator, Sequence

import mne
import numpy as np

from data_loaders.arrays import memmap
from data_loaders.dataset import Array
from data_loaders.eeg import values
from data_loaders.eeg.recording import Mask, Recording
from data_loaders.eeg.screening.mains import find_mains
from data_loaders.eeg.screening.sample import stretches
from data_loaders.eeg.selection import rows_watching
from data_loaders.eeg.steps import cropped
from data_loaders.wording import listed

_FEWEST_CHANNELS, _FEWEST_SAMPLES = 4, 400  # pyprep's filter needs over 303
_FEWEST_FOR_NEIGHBOURS = 8  # on a sparser cap, good electrodes may have little in common
_LARGER, _SMALLER = 5, 10  # times the median channel
_LEAST_CORRELATION, _USUAL_CORRELATION = 0.4, 0.6
_SHARE_OF_TIME = 0.25
_BRIDGED = 0.02  # of the usual electrical distance to the nearest electrode
_MOST_BAD = 1 / 3
_UNCORRELATED_SIZE = 2  # an average leaves sound electrodes of a sparse cap little in common
_DENSE, _CHANCE_CORRELATION = 32, 0.18  # electrodes; what noise reaches with one of them
_SOUND = 3  # times the median channel, at most
_CLIPPED = 0.1  # of the time, which is more than the tips of blinks take
_SHORTEST_RUN, _MOST_RUNS, _STRETCHES_A_RUN = 8, 16, 12  # the first in seconds
_MOST_VALUES = 2**22


def bad_channels(
    recording: Recording, rows: Sequence[int], robust: bool = False
) -> tuple[dict[int, str], list[str]]:
    """What is wrong with each bad one among `rows`, and notes on what could not be judged.

    A `robust` search goes on to look without the mains, after a robust reference, and in each run.
    """
    types, eyes = recording.types, set(rows_watching(recording, "eog"))
    found: dict[int, str] = {}
    notes = []
    for kind in dict.fromkeys(types[row] for row in rows):
        peers = [row for row in rows if types[row] == kind and row not in eyes]
        mains = find_mains(recording, peers, []) if robust and peers else None
        if (faults := _search(recording, peers, robust, mains)) is None:
            notes.append(f"The {kind} channels are too few or too short to search for bad ones.")
            continue
        if len(faults) > _MOST_BAD * len(peers):
            notes.append(
                f"{len(faults)} of the {len(peers)} {kind} channels look bad, too many to tell "
                "them from the good ones, so all are fitted: check the traces."
            )
            continue
        at_times = _faults_in_runs(recording, peers, mains) if robust else {}
        if len(at_times | faults) > _MOST_BAD * len(peers):
            names = listed([recording.names[row] for row in at_times if row not in faults])
            notes.append(f"Too many to leave out look bad in some run: {names}. Check the traces.")
            at_times = {}
        found |= at_times | faults
    return found, notes


def _search(
    recording: Recording, peers: list[int], robust: bool, mains: float | None, **limits: int
) -> dict[int, str] | None:
    """By row, or None if there is too little to judge by."""
    if len(peers) < _FEWEST_CHANNELS or recording.n_samples < 2 * recording.rate:
        return None
    sample, rate = stretches(recording, peers, mains=mains, **limits), recording.rate
    if len(sample) * sample.shape[2] < _FEWEST_SAMPLES:
        return None
    is_eeg = recording.types[peers[0]] == "eeg"
    found = list(_clipped(recording, peers)) if robust else []
    found += _faults(sample, rate, is_eeg, spares_sparse=robust and is_eeg)
    if robust and is_eeg:
        referenced = _robustly_referenced(sample, {index for index, _ in found})
        found += _faults(referenced, rate, is_eeg, _UNCORRELATED_SIZE, spares_sparse=True)
    return {peers[index]: fault for index, fault in reversed(found)}


def _faults_in_runs(recording: Recording, peers: list[int], mains: float | None) -> dict[int, str]:
    """A run is a stretch between two joins. Of many, the longest are searched."""
    rate = recording.rate
    found: dict[int, str] = {}
    runs = [each for each in recording.pieces() if each.stop - each.start >= _SHORTEST_RUN * rate]
    if not recording.joins or recording.trials is not None:
        return {}
    longest = sorted(runs, key=lambda each: each.start - each.stop)[:_MOST_RUNS]
    for run in sorted(longest, key=lambda each: each.start, reverse=True):
        part = cropped(recording, run.start / rate, run.stop / rate)
        faults = _search(part, peers, True, mains, most=_STRETCHES_A_RUN) or {}
        if len(faults) <= _MOST_BAD * len(peers):  # or else the run is bad, and no channel
            start = run.start / rate
            when = f"in the run from {start:,.0f} to {run.stop / rate:,.0f} s"
            found |= {row: f"{fault}, {when}" for row, fault in faults.items()}
    return found


def _clipped(recording: Recording, peers: list[int]) -> Iterator[tuple[int, str]]:
    """Those that often rest at their highest or lowest value, unless most do so together."""
    step = 1 + len(peers) * recording.n_samples // _MOST_VALUES
    shares = np.zeros(len(peers))
    for index, signal in enumerate(memmap.rows_of(recording.data, peers)):
        shares[index] = values.clipped_share(signal[::step])
    for index in map(int, np.flatnonzero(shares > np.median(shares) + _CLIPPED)):
        yield index, f"clipped for {shares[index]:.0%} of the time"


def _robustly_referenced(sample: Array, bad: set[int]) -> Array:
    """Less the mean of the sound channels, as in PREP. The median shows which those are."""
    size = _size(np.hstack(list(sample - np.median(sample, axis=1, keepdims=True))))
    is_sound = size <= _SOUND * np.median(size)
    sound = [index for index in np.flatnonzero(is_sound) if index not in bad] or is_sound
    return np.asarray(sample - sample[:, sound].mean(axis=1, keepdims=True))


def _size(signals: Array) -> Array:
    """Deaf to blinks and bursts."""
    return np.asarray(np.subtract(*np.quantile(signals, [0.75, 0.25], axis=-1)))


def _faults(
    sample: Array, rate: float, is_eeg: bool, least_size: float = 0.0, spares_sparse: bool = False
) -> Iterator[tuple[int, str]]:
    """The plainest fault first. Under `least_size` times the usual, none counts as uncorrelated."""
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
    covariances = sample @ sample.mT
    is_spared = spares_sparse & _may_be_sound(covariances, size, steps)
    silent = np.mean(_size(sample) < 1e-3 * usual, axis=0)
    for index in map(int, np.flatnonzero((silent > _SHARE_OF_TIME) & (silent < 1))):
        yield index, f"flat for {silent[index]:.0%} of the time"
    for index in map(int, np.flatnonzero(size < 1 / _SMALLER)):
        yield index, "nearly flat"
    for index in map(int, prep.bad_by_deviation):
        if size[index] > _LARGER:
            yield index, f"noisy, at {size[index]:,.0f} times the usual size"
    for index in map(int, prep.bad_by_hf_noise):
        if steps[index] > _LARGER and not is_spared[index]:
            yield index, f"noisy, with {steps[index]:,.0f} times the usual fast activity"
    if not is_eeg or len(signals) < _FEWEST_FOR_NEIGHBOURS:
        return
    if np.median(_best_correlations(covariances)) > _USUAL_CORRELATION:
        prep.find_bad_by_correlation(sample.shape[2] / rate, _LEAST_CORRELATION, _SHARE_OF_TIME)
        for index in map(int, prep.bad_by_correlation):
            if size[index] >= least_size and not is_spared[index]:
                yield index, "uncorrelated with the others"
    for index in _bridged(covariances):
        yield index, "bridged to another electrode"


def _may_be_sound(covariances: Array, size: Array, steps: Array) -> Mask:
    """On a sparse cap one electrode alone may see a muscle, and among a handful, a rhythm too.

    Interpolation cannot give that back, so it stays if it has anything in common with another.
    """
    is_related = np.median(_best_correlations(covariances), axis=0) > _CHANCE_CORRELATION
    is_modest = is_related & (size < _SOUND) & (steps < 2 * _LARGER) & (len(size) < _DENSE)
    return np.asarray(is_modest & ((steps > _SOUND) | (len(size) < _DENSE / 2)))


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
