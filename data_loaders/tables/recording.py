"""A table of EEG as a recording, which keeps the table's roles and options."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import mne
import numpy as np

from data_loaders.dataset import Array, DataError, Dataset
from data_loaders.eeg.channel_types import ChannelType
from data_loaders.eeg.dataset import EegDataset
from data_loaders.eeg.options import EegOptions
from data_loaders.eeg.quiet import quiet
from data_loaders.eeg.recording import Recording, joins_of, with_joins
from data_loaders.roles import Assignment, Role
from data_loaders.tables import electrodes, events
from data_loaders.tables.file import TableFile
from data_loaders.tables.options import TableOptions
from data_loaders.tables.table import Table, describe_pauses
from data_loaders.tables.timing import SLOWEST_EEG


@dataclass(frozen=True)
class RecordingOptions(EegOptions, TableOptions):
    advanced = (*EegOptions.advanced, *TableOptions.advanced, "columns", "sample_rate")  # type: ignore[assignment]


@dataclass(eq=False, kw_only=True)
class TableRecording(EegDataset):
    options = RecordingOptions  # type: ignore[assignment]

    source: TableFile
    reading: TableOptions  # that `recording` was made with
    reading_notes: list[str]

    @classmethod
    def of(cls, source: TableFile, reading: TableOptions) -> Self:
        """It opens with questions or without a rate, so that its options can be shown."""
        table = source.table(reading)
        types, scales = _channel_types(table), _scales(table)[0]
        values = np.array([table.columns[index] for index in types], dtype=np.float64, ndmin=2)
        for row, (index, kind) in zip(values, types.items(), strict=False):
            row[:] = np.nan_to_num(row) if kind == "stim" else row * scales[index]
        notes = _fill_first_row(values, [kind != "stim" for kind in types.values()])
        rate = reading.sample_rate or table.sample_rate or SLOWEST_EEG  # `prepare` asks for it
        with quiet():
            info = mne.create_info([table.names[index] for index in types], rate, [*types.values()])
        annotations, on_events = events.read_annotations(table, rate)
        marked = Recording(info, values, joins_of(annotations, rate, values.shape[1]), annotations)
        return cls(
            name=source.name,
            kind_evidence=table.kind_evidence,
            other_kinds=("table",),
            recording=with_joins(marked, table.pauses),
            source=source,
            reading=reading,
            reading_notes=[*notes, *on_events, *describe_pauses(table, rate)],
        )

    @property
    def table(self) -> Table:
        return self.source.table(self.reading)

    def in_table_units(self, raw: Any) -> dict[str, Array]:
        """The channels of MNE's Raw as this table's columns."""
        table = self.table
        scales = {table.names[index]: scale for index, scale in _scales(table)[0].items()}
        rows = zip(raw.ch_names, raw.get_data(), strict=True)
        return {name: row / scales[name] for name, row in rows if name in scales}

    def choices(self) -> Mapping[str, Sequence[str]]:
        return {**super().choices(), **self.source.choices()}

    def _read_with(self, options: Mapping[str, Any]) -> Dataset:
        return self.source._with_origin_of(self)._read_with({**vars(self.reading), **options})

    @cached_property
    def _channel_types(self) -> list[ChannelType]:
        """The table has decided which columns are signals, so their names are not judged again."""
        return [
            ChannelType("eeg", Role.signal, "a signal of the table")
            if kind == "eeg" and channel_type.role is not Role.signal
            else replace(channel_type, in_doubt=False)
            for kind, channel_type in zip(self.recording.types, super()._channel_types, strict=True)
        ]

    def _guesses(self, options: Any) -> list[Assignment]:
        return self.table.guesses

    def _prepare(self, options: Any) -> Any:
        table = self.source.settled_table(self.reading)
        if not table.sample_rate:
            raise DataError(
                f"{self.name} gives no sample rate, which EEG needs. Set `sample_rate`."
            )
        problem = super()._prepare(replace(options, roles=None))
        note = f"The columns are electrodes, so the table was read as EEG {_scales(table)[1]}."
        notes = [*table.notes, note, *self.reading_notes, *problem.notes]
        return replace(problem, notes=notes, resolved=problem.resolved | table.resolved)


def _fill_first_row(values: Array, is_measured: list[bool]) -> list[str]:
    """In place. OpenBCI begins with a row of zeros, far from its electrodes' offsets."""
    start = values[is_measured, :50] if is_measured else values[:0]
    if start.shape[1] < 50 or len(start) < 2 or start[:, 0].any():
        return []
    if not np.median(np.abs(start[:, 1])) > 10 * np.median(np.ptp(start[:, 1:], axis=1)):
        return []
    values[is_measured, 0] = start[:, 1]
    return ["The first row holds zeros, which are no measurement, so it repeats the second."]


def _scales(table: Table) -> tuple[dict[int, float], str]:
    """The size of each channel's unit in volts, and how that is known. Triggers have none."""
    types = {index: kind for index, kind in _channel_types(table).items() if kind != "stim"}
    stated = {i: electrodes.volts(table.names[i], table.units[i]) for i in types}
    swings = np.abs(np.diff([table.columns[i][:5000] for i in types if types[i] == "eeg"]))
    in_volts = swings[np.isfinite(swings)].sum() < 1e-3 * swings.size
    unit = f"in {'volts' if in_volts else 'µV'}, by the size of its values"
    scales = {index: scale or (1.0 if in_volts else 1e-6) for index, scale in stated.items()}
    return scales, unit if None in stated.values() else "in the units that it states"


def _channel_types(table: Table) -> dict[int, str]:
    return {index: kind for index in table.numeric() if (kind := _channel_type(table, index))}


def _channel_type(table: Table, index: int) -> str | None:
    """None for a column that the recording leaves behind."""
    role, column = table.roles[index], table.columns[index]
    if role == Role.signal:
        return "eeg"
    if role == Role.auxiliary:
        was_signal = table.guesses[index].role == Role.signal
        return electrodes.body_signal(table.names[index]) or ("misc" if was_signal else None)
    return "stim" if role == Role.marker and events.fits_a_trigger_channel(column) else None
