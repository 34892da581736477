"""Neuroelectrics' .easy: columns without a header, which the .info beside it describes."""

import re
from collections.abc import Sequence
from pathlib import Path

from data_loaders.dataset import DataError
from data_loaders.roles import Role
from data_loaders.tables.decoding import decoded
from data_loaders.tables.grid import CellGrid, Spelling
from data_loaders.tables.text import read_text
from data_loaders.tables.timing import stated_rate

_CAPS = (32, 20, 8)  # electrodes
_MOST_EXTRAS = 4  # an accelerometer's three axes, and an external input


def info_of(easy: Path, given: Sequence[Path]) -> Path | None:
    wanted = f"{easy.stem}.info".casefold()
    near = [*given, *sorted(easy.parent.iterdir())]
    return next((path for path in near if path.name.casefold() == wanted), None)


def read_easy(name: str, content: bytes, info: bytes | None, spelling: Spelling) -> CellGrid:
    """The electrodes come first, and a marker and the time in milliseconds last."""
    grid = read_text(name, decoded(name, content, spelling.encoding)[0], spelling.decimal_mark)
    header = decoded(name, info, spelling.encoding)[0] if info else ""
    room = grid.values.shape[1] - 2
    electrodes = re.findall(r"(?m)^\s*(?:Channel \d+|Position):[ \t]*(\S.*?)\s*$", header)
    if not electrodes:
        count = next((each for each in _CAPS if 0 <= room - each <= _MOST_EXTRAS), room)
        electrodes = [f"EEG Channel {number}" for number in range(1, count + 1)]
        grid.notes.append(
            f"No .info file names the electrodes of {name}, so its first {count} columns were "
            "taken for them. Open the two together to have their names."
        )
    if not 0 <= (n_extras := room - len(electrodes)) <= _MOST_EXTRAS or not electrodes:
        raise DataError(
            f"{name} has {room + 2} columns, which is not right for {len(electrodes)} electrodes, "
            "a marker and the time. Open it with the .info file that was saved with it."
        )
    promised = re.search(r"Number of records of EEG:\s*(\d+)", header)
    if promised and len(grid.values) < int(promised[1]):
        grid.notes.append(
            f"{name} has {len(grid.values):,} of the {int(promised[1]):,} samples that its .info "
            "promises, so it may be cut off."
        )
    extras = [f"Accelerometer {axis}" for axis in "XYZ"] * (n_extras >= 3)
    extras += [f"Aux {number}" for number in range(1, n_extras - len(extras) + 1)]
    unit = re.search(r"EEG units:[ \t]*(\S+)", header)
    grid.column_names = [*electrodes, *extras, "Marker", "Timestamp"]
    grid.units = [*[unit[1] if unit else "nV"] * len(electrodes), *[""] * (n_extras + 1), "ms"]
    roles = [*[Role.signal] * len(electrodes), *[Role.auxiliary] * n_extras, Role.marker, Role.time]
    grid.stated_roles, grid.signals_in = dict(enumerate(roles)), "columns"
    grid.sample_rate = stated_rate(re.findall(r"(?m)^\s*EEG sampling rate.*", header))
    return grid
