"""What a channel's values say of it, whatever it is called."""

import numpy as np

from data_loaders.dataset import Array

_EXCERPT = 50_000
_LARGEST_CODE = 2**24
_RAILS = (3e-4, 0.9)  # volts: above a byte of codes that was taken for µV, and below a pulse


def finite(row: Array) -> Array:
    return row if (known := np.isfinite(row)).all() else row[known]


def excerpt(row: Array) -> Array:
    """From the middle, where amplifiers have settled."""
    start = max(0, (len(row) - _EXCERPT) // 2)
    return finite(row[start : start + _EXCERPT])


def n_levels(row: Array, expected: bool = False) -> int:
    """How many levels a channel steps between, or 0 if it is flat or continuous.

    A coarsely stored measurement holds its value too, but wanders from level to level. Codes are
    few, or fall back to a resting level. Where they are `expected`, holding is enough.
    """
    part = excerpt(row)
    if np.count_nonzero(np.diff(part)) > (0.5 if expected else 0.2) * len(part):
        return 0
    row = finite(row)
    changes = np.flatnonzero(np.diff(row))
    if not len(changes):
        return 0
    levels, visits = np.unique(row[np.r_[0, changes + 1]], return_counts=True)
    if not expected and (is_railed(row) or _share_on_rails(row) > 0.5):
        return 0
    rests = visits.max() > 0.3 * len(changes)
    is_few = len(levels) <= 16 and len(changes) < 0.02 * len(row)
    return len(levels) if expected or rests or is_few else 0


def is_railed(row: Array) -> bool:
    """Held at the amplifier's limit: it rests far from zero, and leaves seldom or by a hair.

    Codes can rest on high bits too, but they are whole numbers.
    """
    part = excerpt(row)
    if len(part) < 2 or np.count_nonzero(np.diff(np.abs(part))) > 0.2 * len(part):
        return False
    if _share_on_rails(finite(row)) > 0.8:
        return True
    rest = np.median(part)
    is_held = np.mean(part == rest) > 0.8 and 0 < np.ptp(finite(row)) < 0.05 * abs(rest)
    return bool(is_held and as_codes(row) is None)


def _share_on_rails(row: Array) -> float:
    """At its largest voltage, of either sign. None for codes, which come back again and again."""
    low, high = row.min(), row.max()
    top = max(-low, high)
    if not _RAILS[0] <= top < _RAILS[1]:
        return 0.0
    is_on = ((row == low) & (-low > 0.9 * top)) | ((row == high) & (high > 0.9 * top))
    is_new = np.diff(row, prepend=np.nan) != 0
    visits = np.unique(row[is_new & ~is_on], return_counts=True)[1]
    are_codes = 0 < len(visits) <= 256 and visits.mean() >= 3
    return 0.0 if are_codes else float(is_on.mean())


def clipped_share(row: Array) -> float:
    """Of the samples, at the highest or the lowest value, unless it is stored in few levels."""
    row = finite(row)
    if len(np.unique(row)) < 16:
        return 0.0
    return float(np.mean((row == row.min()) | (row == row.max())))


def as_codes(row: Array) -> Array | None:
    """Whole numbers again, if storage only blurred them or they were taken for µV."""
    levels = np.unique(finite(row))
    for factor in (1.0, 1e6):
        codes = np.round(factor * levels)
        is_close = np.allclose(factor * levels, codes, rtol=0, atol=0.05)
        if is_close and codes.any() and np.diff(codes).all() and abs(codes).max() < _LARGEST_CODE:
            return np.round(factor * row) + 0.0  # no negative zero
    return None


def counts_time(row: Array) -> bool:
    """A clock, or a counter of samples that starts again when it is full."""
    steps = np.diff(excerpt(row))
    if len(steps) < 50 or np.mean(steps > 0) < 0.9:
        return False
    return bool(np.mean(np.abs(steps / np.median(steps) - 1) < 0.3) > 0.9)


def size_and_pace(row: Array) -> tuple[float, float]:
    """The standard deviation, and that of the steps as a share of it."""
    part = excerpt(row)
    if len(part) < 2 or not np.ptp(part):
        return 0.0, 0.0
    return float(part.std()), float(np.diff(part).std() / part.std())


def beats_a_minute(row: Array, rate: float) -> float | None:
    """If sharp peaks come as regularly as a heart's."""
    from scipy.signal import find_peaks

    part, lag = excerpt(row), max(1, round(0.02 * rate))
    if len(part) < max(4 * rate, 10):
        return None
    slopes = np.abs(part[lag:] - part[:-lag])
    height = max(0.6 * np.quantile(slopes, 0.995), 6 * np.median(slopes))
    gaps = np.diff(find_peaks(slopes, height, distance=max(1, 0.3 * rate))[0]) / rate
    if len(gaps) < 3 or (usual := np.median(gaps)) > 2:
        return None
    is_regular = np.mean(np.abs(gaps / usual - 1) < 0.25) > 0.8
    return float(60 / usual) if is_regular and gaps.sum() > 0.6 * len(part) / rate else None
