"""Files of electrode positions that go with a recording outside BIDS."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np

from data_loaders.dataset import DataError
from data_loaders.eeg import bids, montages
from data_loaders.eeg.bids import electrodes
from data_loaders.eeg.dataset import EegDataset
from data_loaders.eeg.quiet import quiet
from data_loaders.eeg.recording import Recording
from data_loaders.files.companions import is_montage
from data_loaders.files.formats import MONTAGES
from data_loaders.files.names import ending
from data_loaders.roles import Assignment, LoadOptions, Role

_TABLE, _SYSTEM = "electrodes.tsv", "coordsystem.json"
_ANY_AXES = (".sfp", ".elc", ".xyz", ".hpts", ".csv", ".tsv")  # the others hold angles


def with_position_files(
    recording: Recording,
    headers: Sequence[Path],
    given: Sequence[Path],
    used: Sequence[Path],
    load_options: LoadOptions,
    notes: list[str],
) -> tuple[Recording, list[Path]]:
    """The recording with the positions in files that are not yet `used`, and those files."""
    unwanted = [path for path, role in load_options.files.items() if role == Role.not_used]
    passed = {path.resolve() for path in [*used, *unwanted]}
    is_placed = any(path.name.endswith(_TABLE) for path in used)
    files = [path for path in given if _may_hold_positions(path)]
    if not files and not is_placed:
        files = _beside(headers[0], [_TABLE, f"{headers[0].stem}_{_TABLE}"])[-1:]
    found = []
    for path in files:
        if path.resolve() in passed or (is_placed and bids.is_sidecar(path)):
            continue
        try:
            info, read = _read(recording.info, path, passed, notes)
        except DataError:
            if ending(path) in MONTAGES and not load_options.is_folder:
                raise
            notes.append(
                f"Ignored {path.name}: it is no part of the recording, nor its electrode positions."
            )
            continue
        recording = replace(recording, info=info)
        found += read
    return recording, found


@quiet()
def place_table(table: EegDataset, given: Sequence[Path], load_options: LoadOptions) -> None:
    """In place. Each reading of a table makes a new recording, so the dataset keeps the montage."""
    recording, found = with_position_files(
        table.recording, table.files, given, table.files, load_options, table.notes
    )
    table.files = (*table.files, *found)
    table.file_roles = [*table.file_roles, *bids.roles(found), *roles_of(found)]
    if montages.has_position(recording.info).any():
        table._montage = recording.info.get_montage()


def roles_of(position_files: Sequence[Path]) -> list[Assignment]:
    """A table may have been found and not chosen, so it can be left out, as BIDS's can."""
    allowed = (Role.sidecar, Role.not_used)
    return [
        Assignment(str(path), "file", Role.sidecar, "gives the electrodes' positions", allowed)
        for path in position_files
        if path.name.endswith((_TABLE, _SYSTEM)) and not bids.is_sidecar(path)
    ]


def _may_hold_positions(path: Path) -> bool:
    if bids.is_sidecar(path):
        return path.name.endswith(_TABLE)
    return ending(path) in MONTAGES + montages.TABLE_SUFFIXES and is_montage(path)


def _beside(path: Path, names: Sequence[str]) -> list[Path]:
    """A link that leads out of the folder is not followed."""
    others = [path.with_name(name) for name in names]
    return [p for p in others if p.is_file() and p.resolve().parent == path.parent.resolve()]


def _read(
    info: mne.Info, path: Path, passed: set[Path], notes: list[str]
) -> tuple[mne.Info, list[Path]]:
    if path.name.endswith(_TABLE):
        systems = _beside(path, [path.name.removesuffix(_TABLE) + _SYSTEM])
        systems = [each for each in systems if each.resolve() not in passed]
        info, read = electrodes.placed(info, [path], systems, notes)
        has_axes = bool(systems or montages.landmarks_among(electrodes.places_in(path)))
    else:
        montage, read = montages.read_montage(path, info), [path]
        info = montages.placed(info, montage)
        has_axes = ending(path) not in _ANY_AXES or montage.get_positions()["nasion"] is not None
        notes.append(f"Electrode positions come from {path.name}.")
    placed = np.array(info.ch_names)[montages.has_position(info)].tolist()
    if placed and not has_axes and montages.implied(placed) is None:
        notes.append(
            f"Neither {path.name} nor the electrodes' names say where the nose is, so it is taken "
            "to be at +y. If blinks lie elsewhere on the maps, add Nz, LPA and RPA to that file."
        )
    return info, read
