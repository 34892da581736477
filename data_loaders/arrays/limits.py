"""How much is too much. Readers check sizes from headers, before they read any data."""

import psutil

from data_loaders.arrays import memmap
from data_loaders.errors import DataError

MAX_SIGNALS = 1024  # and so components: an iteration's cost grows with their square
MAX_UNPACKED_BYTES = 8 * 10**9
MAX_FILES = 20_000  # in one ZIP or folder

# The recording, its prepared copy, the matrix and the kernel's two copies.
_COPIES = 5


def check_size(name: str, n_values: int, remedy: str) -> None:
    """Refuse data of `n_values` numbers that would not fit in memory as float64."""
    check_memory(name, n_values, _COPIES * 8 * int(n_values), remedy)


def check_readable(name: str, n_values: int, remedy: str) -> None:
    """With room on the disk, a recording can be read whole and then prepared in part."""
    if not memmap.has_room(2 * n_values):
        check_size(name, n_values, remedy)


def check_recording(name: str, n_values: int, remedy: str) -> None:
    """For a recording whose versions are mapped from disk."""
    check_memory(name, n_values, recording_bytes(n_values), remedy)


def recording_bytes(n_values: int) -> int:
    """The fit's copy and a cleaned one. Without room on the disk, every version as well."""
    return (2 if memmap.has_room(4 * n_values) else _COPIES) * 8 * int(n_values)


def check_memory(name: str, n_values: int, n_bytes: int, remedy: str) -> None:
    """For a reader that knows better what its values will take."""
    available = psutil.virtual_memory().available
    if n_bytes > available:
        raise DataError(
            f"{name} holds {n_values:,} values, which need about {n_bytes / 1e9:,.1f} GB of "
            f"memory, and {available / 1e9:.1f} GB is free. {remedy}"
        )


def check_signals(name: str, n_signals: int, remedy: str) -> None:
    if n_signals > MAX_SIGNALS:
        raise DataError(
            f"{name} gives {n_signals:,} signals, and the limit is {MAX_SIGNALS:,} signals or "
            f"components. {remedy}"
        )
