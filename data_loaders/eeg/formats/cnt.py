"""Neuroscan CNT, whose header does not say how wide its samples are."""

import struct
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import mne
import numpy as np

from data_loaders.dataset import DataError
from data_loaders.eeg.formats.base import LazyRecording, check_length, first_bytes, mislabelled
from data_loaders.errors import foreign_code

_HEADER_BYTES, _CHANNEL_BYTES = 900, 75


def inspect(path: Path, given: Sequence[Path]) -> LazyRecording:
    head = first_bytes(path, _HEADER_BYTES)
    if not head.startswith(b"Version"):
        raise mislabelled(path, "a Neuroscan or ANT Neuro CNT")
    check_length(path, _HEADER_BYTES)
    (n_channels,) = struct.unpack_from("<H", head, 370)
    (n_samples,) = struct.unpack_from("<i", head, 864)
    (events_at,) = struct.unpack_from("<I", head, 886)
    start, notes = _HEADER_BYTES + _CHANNEL_BYTES * n_channels, []
    if not n_channels or events_at < start + 8 * n_channels:
        raise DataError(f"{path.name} has a damaged header, or no samples. Export it again.")
    check_length(path, events_at + 9)
    with path.open("rb") as stream:
        stream.seek(events_at + 1)
        check_length(path, events_at + 9 + int.from_bytes(stream.read(4), "little"))
    n_bytes = events_at - start
    width = n_bytes / (n_channels * n_samples) if n_samples > 0 else 0
    if width not in (2, 4):
        width = _width_by_content(path, start, n_channels, n_bytes)
        notes.append(
            f"{path.name} does not state its sample size; its values look {8 * width}-bit."
        )
    # Some programs leave other things between the last sample and the events.
    is_credible = 0.9 * n_bytes <= n_samples * n_channels * width <= n_bytes
    read = partial(_read, data_format=f"int{8 * width:.0f}", recompute_n_samples=not is_credible)
    return LazyRecording({"recording.cnt": path}, int(n_bytes // width), read, notes)


def _width_by_content(path: Path, start: int, n_channels: int, n_bytes: int) -> int:
    """The upper halves of 32-bit samples hardly move, while 16-bit neighbours move alike."""
    n_frames = min(n_bytes // (4 * n_channels), 2000)
    halves = np.fromfile(path, "<i2", 2 * n_channels * n_frames, offset=start)
    moves = np.abs(np.diff(halves.reshape(n_frames, n_channels, 2).astype(float), axis=0))
    lower, upper = np.median(moves.mean(axis=0), axis=0)
    return 4 if upper < 0.1 * lower else 2


@foreign_code()
def _read(path: Path, **layout: Any) -> Any:
    """What MNE takes for positions is the recorder's screen layout, which may be any grid."""
    return mne.io.read_raw_cnt(path, preload=True, **layout).set_montage(None)
