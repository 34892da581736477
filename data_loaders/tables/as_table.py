"""A recording or a sound as a plain table: no filter, no map, and no mixing."""

import numpy as np

from data_loaders.audio.dataset import AudioDataset, AudioOptions
from data_loaders.dataset import Dataset
from data_loaders.roles import Role
from data_loaders.tables.file import TableFile
from data_loaders.tables.grid import CellGrid, Part

_NOT_SIGNALS = {"stim": Role.marker} | dict.fromkeys(
    ("ref_meg", "chpi", "syst", "ias", "exci"), Role.auxiliary
)


def as_table(dataset: Dataset) -> Dataset:
    grid = _of_sounds(dataset) if isinstance(dataset, AudioDataset) else _of_recording(dataset)
    return TableFile(
        name=dataset.name,
        notes=dataset.notes,
        files=dataset.files,
        file_roles=dataset.file_roles,
        file_places=dataset.file_places,
        parts=[Part.of(dataset.name, grid)],
        wished_kind="table",
    )


def _of_sounds(dataset: AudioDataset) -> CellGrid:
    signals, names, rate, notes = dataset.as_recorded(AudioOptions())
    return CellGrid(
        values=signals.T,
        column_names=[
            f"{name}, channel 1" if name in dataset.file_places else name for name in names
        ],
        stated_roles=dict.fromkeys(range(len(names)), Role.signal),
        sample_rate=rate,
        signals_in="columns",
        is_array=True,
        notes=notes,
    )


def _of_recording(dataset: Dataset) -> CellGrid:
    from data_loaders.eeg.dataset import EegDataset

    assert isinstance(dataset, EegDataset)
    recording = dataset.recording
    roles = [_NOT_SIGNALS.get(kind, Role.signal) for kind in recording.types]
    for row, name in enumerate(recording.names):
        if name in recording.info["bads"] or np.ptp(recording.data[row]) == 0:
            roles[row] = Role.marker if roles[row] == Role.marker else Role.auxiliary
    return CellGrid(
        values=recording.data.T,
        column_names=recording.names,
        stated_roles=dict(enumerate(roles)),
        sample_rate=recording.rate,
        signals_in="columns",
        is_array=True,
        notes=["As a table, the recording is in SI units, and its annotations are not used."],
    )
