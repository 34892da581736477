"""MATLAB's newer files are HDF5, which can point into other files and pack huge arrays small."""

from pathlib import Path
from typing import Any

import h5py

from data_loaders.errors import DataError, foreign_code


def n_values_in(path: Path, program: str) -> int:
    """Without reading any. A file that refers to data elsewhere is refused."""
    with h5py.File(path, "r") as file, foreign_code():
        links: dict[str, Any] = {}
        file.visititems_links(links.__setitem__)
        items = [file[key] for key, link in links.items() if isinstance(link, h5py.HardLink)]
        arrays = [item for item in items if isinstance(item, h5py.Dataset)]
        if len(items) < len(links) or any(each.external or each.is_virtual for each in arrays):
            raise DataError(
                f"{path.name} refers to data outside itself, which is never followed. Save it "
                f"again from {program}."
            )
        return sum(each.size or 0 for each in arrays)
