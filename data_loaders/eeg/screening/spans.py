"""Spans of extreme amplitude. Blinks are not among them: ICA must see those to remove them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from data_loaders.arrays import memmap
from data_loaders.dataset import Array
from data_loaders.eeg import montages
from data_loaders.eeg.recording import Mask, Recording, spans
from data_loaders.eeg.selection import rows_watching
from data_loaders.wording import counted

_WINDOW_SECONDS = 0.5
_FEWEST_WINDOWS = 10
_ON_ONE, _ON_MOST = 10, 4  # times a channel's usual range
_LARGEST_BLINK = 40  # likewise
_BLINK_HZ, _BLINK_SHARE = 12, 0.8  # so much of a blink's power lies below this
_MOST_LEFT_OUT = 0.25


def high_amplitude_samples(filtered: Recording, rows: Sequence[int], notes: list[str]) -> Mask:
    """Each window's range is held against the upper quartile of its channel's windows."""
    length = max(8, round(_WINDOW_SECONDS * filtered.rate))
    starts = np.array([at for p in filtered.pieces() for at in range(p.start, p.stop, length)])
    high = np.zeros(filtered.n_samples, dtype=bool)
    if len(starts) < _FEWEST_WINDOWS:
        return high
    stops = np.append(starts[1:], filtered.n_samples)
    ranges = np.array([_ranges(filtered.data[row], starts) for row in rows])
    usual = np.quantile(ranges, 0.75, axis=1, keepdims=True)
    ratios = np.divide(ranges, usual, out=np.zeros_like(ranges), where=usual > 0)
    excess = np.maximum(ratios.max(axis=0) / _ON_ONE, np.median(ratios, axis=0) / _ON_MOST)
    near_eyes, types = _near_eyes(filtered), np.array(filtered.types)[list(rows)]
    for window in np.flatnonzero(excess > 1):
        own = ratios[:, window]
        peak = rows[int(np.argmax(ranges[:, window] * (types == types[own.argmax()])))]
        around = slice(max(0, starts[window] - length // 2), stops[window] + length // 2)
        is_like_a_blink = near_eyes[peak] and own.max() < _LARGEST_BLINK
        if is_like_a_blink and _is_slow(filtered.data[peak, around], filtered.rate):
            excess[window] = 0
    for window in np.flatnonzero(excess > 1):  # with a margin, for its onset and its ringing
        high[max(0, starts[window] - length // 2) : stops[window] + length // 2] = True
    memmap.release()
    if high.mean() > _MOST_LEFT_OUT:
        notes.append(
            f"{high.mean():.0%} of the time has extreme amplitude. What recurs so often is for ICA "
            "to separate, so it is fitted: check the traces."
        )
        high[:] = False
    elif high.any():
        notes.append(
            f"Found {counted(len(spans(high)), 'span')} of extreme amplitude, "
            f"{high.sum() / filtered.rate:.4g} s in all ({high.mean():.1%} of the time)."
        )
    else:
        notes.append("Found no span of extreme amplitude.")
    return high


def _ranges(signal: Array, starts: NDArray[np.intp]) -> Array:
    ranges = np.fmax.reduceat(signal, starts) - np.fmin.reduceat(signal, starts)
    memmap.release()
    return np.asarray(np.nan_to_num(ranges))


def _near_eyes(recording: Recording) -> Mask:
    """The front of the head, and any channel that might be there."""
    places = montages.positions(recording.info)
    is_placed = montages.has_position(recording.info) & (np.array(recording.types) == "eeg")
    near = ~is_placed | (places[:, 1] > 0.35 * np.linalg.norm(places, axis=1))
    near[rows_watching(recording, "eog")] = True
    return np.asarray(near)


def _is_slow(signal: Array, rate: float) -> bool:
    power = np.abs(np.fft.rfft(np.nan_to_num(signal - np.nanmean(signal)))) ** 2
    slow = power[np.fft.rfftfreq(len(signal), 1 / rate) < _BLINK_HZ]
    return bool(slow.sum() > _BLINK_SHARE * power.sum())
