"""What a file claims and its values do not bear out."""

from collections.abc import Sequence

import numpy as np

from data_loaders.arrays import memmap
from data_loaders.eeg import values
from data_loaders.eeg.recording import Recording

_LIFELIKE = (1e-10, 1e-2)  # volts from one sample to the next, which are usually a few µV


def describe_doubts(recording: Recording, rows: Sequence[int]) -> list[str]:
    return _wrong_unit(recording, rows) + _stale_baseline(recording)


def _wrong_unit(recording: Recording, rows: Sequence[int]) -> list[str]:
    electrodes = sorted({*rows} & {*recording.rows_of(["eeg"])})
    signals = memmap.rows_of(recording.data, electrodes)
    steps = (np.abs(np.diff(values.excerpt(signal)[:5000])) for signal in signals)
    usual = [np.median(each[each > 0]) for each in steps if each.any()]
    if not usual or _LIFELIKE[0] < (step := np.median(usual)) < _LIFELIKE[1]:
        return []
    cause = "µV are stored as volts" if step > 1e-6 else "volts are stored as µV"
    return [
        f"The EEG moves by {step:.2g} V from one sample to the next, so its unit is wrong, as when "
        f"{cause}. That changes no component, but every amplitude that is shown or exported: "
        "correct the unit in the file."
    ]


def _stale_baseline(recording: Recording) -> list[str]:
    if recording.trials is None or recording.trials.baseline is None:
        return []
    return [
        "The epochs had their baseline subtracted, which a filter or the removal of a component "
        "shifts again: apply the baseline to the cleaned epochs once more."
    ]
