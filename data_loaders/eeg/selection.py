"""Which channels and samples are fit for ICA."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from data_loaders.arrays import memmap
from data_loaders.arrays.gaps import GAPPY_SHARE
from data_loaders.dataset import Array, DataError
from data_loaders.eeg import values
from data_loaders.eeg.channels import type_by_name
from data_loaders.eeg.options import EegOptions
from data_loaders.eeg.recording import Mask, Recording, spans
from data_loaders.wording import listed


@dataclass(frozen=True)
class Health:
    """Of each channel."""

    gaps: Array  # the share of its samples
    flat: list[bool]  # or railed

    @classmethod
    def of(cls, recording: Recording) -> Self:
        gaps, flat = [], []
        for row, signal in enumerate(recording.data):
            gaps.append(np.mean(~np.isfinite(signal)))
            flat.append(is_flat(recording, row) or values.is_railed(signal))
            memmap.release()
        return cls(np.array(gaps), flat)

    def gappy(self, rows: list[int]) -> list[int]:
        most = min(self.gaps[rows], default=0) + GAPPY_SHARE
        return [row for row in rows if self.gaps[row] == 1 or self.gaps[row] > most]


def is_flat(recording: Recording, row: int) -> bool:
    for piece in recording.pieces():
        signal = values.finite(recording.data[row, piece])
        if len(signal) and np.ptp(signal) > 1e-12 * np.abs(signal[0]):
            return False
    return True


def unaffordable_rows(recording: Recording, rows: list[int], options: EegOptions) -> list[int]:
    """ICA needs more samples than channels. Magnetometers see much that gradiometers do."""
    types, kept = recording.types, rows
    n_samples = int(np.sum(~(recording.annotated_bad() & options.skip_bad_spans)))
    n_samples = round(n_samples * (options.resample or recording.rate) / recording.rate)
    for kind in ("mag", "grad"):
        if n_samples <= len(kept):
            kept = [row for row in kept if types[row] != kind] or kept
    return sorted(set(rows) - set(kept))


def rows_watching(recording: Recording, kind: str) -> list[int]:
    """The "eog" or "ecg" channels, by type or by name."""
    return [
        row
        for row, (name, own) in enumerate(zip(recording.names, recording.types, strict=True))
        if kind in (own, type_by_name(name))
    ]


def kept_samples(
    name: str, recording: Recording, rows: Sequence[int], skip_bad: bool, notes: list[str]
) -> Mask:
    gaps, with_gaps = np.zeros(recording.n_samples, dtype=bool), []
    for row in rows:
        if (own := ~np.isfinite(recording.data[row])).any():
            gaps |= own
            with_gaps.append(recording.names[row])
        memmap.release()
    if with_gaps:
        where = listed([f"{start / recording.rate:.6g} s" for start, _ in spans(gaps)], 4)
        notes.append(
            f"Left out {gaps.sum():,} samples with gaps (NaN) in {listed(with_gaps, 4)}, "
            f"at {where}."
        )
    bad = recording.annotated_bad() & skip_bad
    if bad.any():
        notes.append(
            f"Left out {bad.sum():,} samples ({bad.sum() / recording.rate:.4g} s) annotated as bad."
        )
    if (gaps | bad).all():
        raise DataError(
            f"Every sample of {name} is in a gap or annotated as bad. Leave out the channels with "
            "gaps, or set `skip_bad_spans=False`."
        )
    return ~(gaps | bad)
