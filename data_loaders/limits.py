"""How much is too much. Readers check sizes from headers, before they read any data."""

import psutil

from data_loaders.dataset import DataError

# The recording, its prepared copy, the matrix and the kernel's two copies.
_COPIES = 5


def check_size(name: str, n_values: int, remedy: str) -> None:
    """Refuse data of `n_values` numbers that would not fit in memory as float64."""
    needed, available = _COPIES * 8 * n_values, psutil.virtual_memory().available
    if needed > available:
        raise DataError(
            f"{name} holds {n_values:,} values, which need about {needed / 1e9:.1f} GB of memory, "
            f"and {available / 1e9:.1f} GB is free. {remedy}"
        )
