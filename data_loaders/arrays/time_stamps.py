"""Pauses, as a clock beside the samples shows them."""

from collections.abc import Sequence

import numpy as np

from data_loaders.problem import Array

_FEWEST_MISSING = 25  # samples: a lost packet harms a filter less than a cut does
_WITNESSES = 500  # samples on either side


def find_pauses(times: Array, periods: Sequence[float] = ()) -> list[int]:
    """The samples before which the clock leaps for good, either way.

    Stamps that jitter, are rounded, come in packets or catch up after a stall return to their
    line. The clock may wrap round after any of `periods`.
    """
    samples = np.flatnonzero(np.isfinite(times))
    steps = np.diff(times[samples])
    if not steps.any():
        return []
    longest = 2.5 * np.quantile(np.abs(steps[steps != 0]), 0.98, method="lower")
    is_usual = np.abs(steps) <= longest
    step = steps[is_usual].sum() / np.diff(samples)[is_usual].sum()
    lags = times[samples] - step * samples
    leaps, least = np.diff(lags), max(_FEWEST_MISSING * abs(step), longest)
    pauses = []
    for at in np.flatnonzero(np.abs(leaps) > least) + 1:
        before, after = lags[max(0, at - _WITNESSES) : at], lags[at : at + _WITNESSES]
        shifts = np.array([after.min() - before.min(), after.max() - before.max()])
        # A stall or a stray stamp moves only one of the two.
        lasts = (np.sign(leaps[at - 1]) * shifts).min() > max(least, abs(leaps[at - 1])) / 2
        if lasts and not any(abs(leaps[at - 1] + period) < least for period in periods):
            pauses.append(int(samples[at]))
    return pauses
