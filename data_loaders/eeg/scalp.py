"""Which of the channels that a file calls EEG lie on the scalp, and what the others record."""

from collections.abc import Sequence

import numpy as np

from data_loaders.arrays import memmap
from data_loaders.dataset import Array
from data_loaders.eeg import montages, values
from data_loaders.eeg.channels import sites, standard_sites, type_by_name
from data_loaders.eeg.mains import subtract_mains
from data_loaders.eeg.recording import Recording
from data_loaders.eeg.steps import bridged

FEWEST_ELECTRODES = 4
_SECONDS, _LEAST_SECONDS, _MOST_VALUES = 60, 20, 2**22
_STEEPER = 4  # times the electrodes' steepest slopes, which a heartbeat on the scalp never is
_BREATHS = (0.12, 0.6)  # Hz
_RELATED = 0.5  # electrodes share a reference, so they correlate better with one another
_SUPPLY = 0.9  # volts: beyond the range of any amplifier of EEG


def known_rows(recording: Recording, rows: Sequence[int]) -> list[int]:
    """Those with a position, or with the name of a site."""
    placed, own = montages.has_position(recording.info), sites(recording.names)
    return [row for row in rows if placed[row] or own[row] in standard_sites()]


def is_cap(known: Sequence[int], rows: Sequence[int]) -> bool:
    """Whether so many are known that an unknown channel stands out."""
    return len(known) >= max(FEWEST_ELECTRODES, len(rows) / 2)


def eye_leads(recording: Recording, rows: Sequence[int]) -> list[int]:
    """Those named for the eyes that have no place on the scalp."""
    names, known = recording.names, known_rows(recording, rows)
    return [row for row in rows if row not in known and type_by_name(names[row]) == "eog"]


def excerpt(recording: Recording, rows: Sequence[int]) -> Array:
    """A copy of up to a minute, from the middle of the longest piece unless all are short."""
    piece = max(recording.pieces(), key=lambda each: each.stop - each.start)
    if piece.stop - piece.start < 5 * recording.rate:
        piece = slice(0, recording.n_samples)
    most = min(round(_SECONDS * recording.rate), _MOST_VALUES // len(rows))
    length = max(1, min(piece.stop - piece.start, most))
    start = (piece.start + piece.stop - length) // 2
    signals = bridged(recording.data[list(rows), start : start + length])
    memmap.release()
    return signals


def chest_leads(signals: Array, electrodes: Array, rate: float) -> dict[int, float]:
    """The beats a minute of each of `signals` that holds far more heart than the scalp does."""
    lag, both = max(1, round(0.02 * rate)), np.vstack([signals, electrodes])
    if both.shape[1] < max(4 * rate, 10):
        return {}
    both -= np.median(electrodes - electrodes.mean(axis=1, keepdims=True), axis=0)
    for line in (50, 60):
        subtract_mains(both, rate, line)
    slopes = np.quantile(np.abs(both[:, lag:] - both[:, :-lag]), 0.995, axis=1)
    steep = np.flatnonzero(slopes[: len(signals)] > _STEEPER * np.median(slopes[len(signals) :]))
    return {int(at): beats for at in steep if (beats := values.beats_a_minute(both[at], rate))}


def belts(signals: Array, electrodes: Array, rate: float) -> dict[int, float]:
    """The breaths a minute of each whose power is mostly one slow rhythm that the scalp lacks."""
    from scipy.signal import periodogram

    if signals.shape[1] < _LEAST_SECONDS * rate or rate < 2:
        return {}
    hertz, powers = periodogram(np.vstack([signals, electrodes]), rate, "hann", detrend="linear")
    band = np.flatnonzero((hertz >= _BREATHS[0]) & (hertz <= _BREATHS[1]))
    found = {}
    for index, power in enumerate(powers[: len(signals)]):
        peak = hertz[band[power[band].argmax()]]
        near = np.abs(hertz - peak) <= max(0.25 * peak, 1.5 * hertz[1])
        own, usual = power[near].sum(), np.median(powers[len(signals) :, near].sum(axis=1))
        # Drift has its power below the band, and blinks spread theirs above it.
        if own > 0.6 * power[hertz < 40].sum() and own > 10 * usual:
            found[index] = float(60 * peak)
    return found


def is_unrelated(signal: Array, electrodes: Array) -> bool:
    """By the steps from sample to sample, which drift does not rule."""
    steps = np.diff(np.vstack([signal, electrodes]))
    sizes = np.linalg.norm(steps, axis=1)
    return bool(
        sizes[0] and np.all(np.abs(steps[1:] @ steps[0]) <= _RELATED * sizes[0] * sizes[1:])
    )


def is_supply(signal: Array, electrodes: Array) -> bool:
    """It rests at a voltage far beyond the electrodes', and hardly moves."""
    rest = abs(np.median(signal))
    usual = np.median(np.abs(electrodes).max(axis=1))
    return bool(rest > max(_SUPPLY, 10 * usual, 20 * signal.std()))
