"""A file of tables, with the options that settle whatever is ambiguous in it."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from data_loaders.dataset import DataError, Dataset, Problem
from data_loaders.options import Options, choice, names, number
from data_loaders.tables.arranging import table_of
from data_loaders.tables.dataset import problem_of
from data_loaders.tables.decoding import CODE_PAGES
from data_loaders.tables.grid import Part, Spelling
from data_loaders.tables.table import Role, Table
from data_loaders.tables.timing import SLOWEST_EEG
from data_loaders.wording import counted, listed

_USUAL_NAMES = r"(?i)(?:.*\.)?(?:data|x|signals?|eeg|mixtures?)"
_VOLTS = {r"nv": 1e-9, r"[uµμ]v|microvolts?": 1e-6, r"mv|millivolts?": 1e-3, r"v|volts?": 1.0}


@dataclass(frozen=True)
class TableOptions(Options):
    advanced = ("signals_in", "decimal_mark", "encoding")

    columns: tuple[str, ...] | None = names(
        "Signals", "Empty for every column but time, index, marker, auxiliary and text columns."
    )
    sample_rate: float | None = number(
        None,
        1e-9,
        1e9,
        "Sample rate (Hz)",
        "Empty to take it from the header or the time column.",
        empty="the file's",
    )
    high_pass: float | None = number(
        None,
        0,
        1e9,
        "High-pass (Hz)",
        "Removes slow drift, which harms ICA. Empty for none, or for 1 Hz in a table of EEG.",
        empty="automatic",
    )
    table: str | None = choice(
        "Sheet or variable", "Which of the file's tables to use. Empty for the largest."
    )
    signals_in: str | None = choice(
        "Signals are in",
        "Empty to take the shorter side of the table as the signals.",
        ("columns", "rows"),
    )
    decimal_mark: str | None = choice(
        "Decimal mark",
        "Settles numbers such as 1,234, where the mark may also separate thousands.",
        ("point", "comma"),
    )
    encoding: str | None = choice(
        "Text encoding",
        "Set this if the names look wrong. It is guessed only for text that is not Unicode.",
        ("utf-8", *CODE_PAGES),
    )


@dataclass(eq=False, kw_only=True)
class TableFile(Dataset):
    """An ambiguous file still opens, so that its options can be shown. `prepare` then asks."""

    kind = "table"
    options = TableOptions

    parts: list[Part]

    def simplest(self) -> Dataset:
        """A table of EEG that leaves nothing to choose is a recording like any other."""
        table = self._table(TableOptions())
        signals = table.having(Role.signal)
        if table.questions or table.rate_in_doubt:
            return self
        if len(table.numeric()) < 2 and len(self.parts) == 1:
            raise self._too_few(table, signals)
        if _is_recording(table, table.sample_rate) and len(self.parts) == 1:
            notes = [*table.notes, *table.set_aside(signals), *table.timing_notes]
            return self._recording(table, signals, table.sample_rate, notes)
        return self

    def choices(self) -> Mapping[str, Sequence[str]]:
        return {"table": [part.name for part in self.parts], "columns": self._column_names}

    @cached_property
    def _column_names(self) -> list[str]:
        found: list[str] = []
        for part in self.parts:
            with suppress(DataError):  # a sheet of notes
                table = self._table(TableOptions(table=part.name))
                found += [table.names[index] for index in table.numeric()]
        return list(dict.fromkeys(found))

    @cached_property
    def _largest(self) -> Part:
        return max(self.parts, key=_precedence)

    @cached_property
    def _usual_table(self) -> Table:
        return table_of(self.name, self._largest.read(Spelling()), None)

    def _table(self, options: TableOptions) -> Table:
        part = next((each for each in self.parts if each.name == options.table), self._largest)
        spelling = Spelling(options.encoding, options.decimal_mark)
        if part is self._largest and spelling == Spelling() and not options.signals_in:
            table = self._usual_table
        else:
            table = table_of(self.name, part.read(spelling), options.signals_in)
        if options.table or len(self.parts) == 1:
            return table
        rivals = [each.name for each in self.parts if _precedence(each) == _precedence(part)]
        if len(rivals) > 1:
            question = f"{self.name} holds {listed(rivals)}, of equal size. Set table to one."
            return replace(table, questions=[question])
        others = listed([each.name for each in self.parts if each is not part])
        note = f"Used {part.name}, the largest table in the file, and not {others}."
        return replace(table, notes=[note, *table.notes])

    def _prepare(self, options: TableOptions) -> Problem:
        table = self._table(options)
        if table.questions:
            raise DataError(" ".join(table.questions))
        signals = self._chosen(table, options.columns)
        if len(signals) < 2:
            raise self._too_few(table, signals)
        notes = [*table.notes, *table.set_aside(signals)]
        rate = options.sample_rate or table.sample_rate
        if not options.sample_rate:
            notes += table.timing_notes
        if _is_recording(table, rate):
            recording = self._recording(table, signals, rate, notes)
            given = {} if options.high_pass is None else {"high_pass": options.high_pass}
            problem = recording._prepare(recording.options.checked(given, recording.choices()))
            return replace(problem, notes=[*recording.notes, *problem.notes])
        if table.is_eeg:
            notes.append(
                "The columns are electrodes, but they are shown as EEG only with a sample_rate of "
                f"at least {SLOWEST_EEG} Hz."
            )
        return problem_of(self.name, table, signals, rate, options.high_pass, notes)

    def _chosen(self, table: Table, columns: Sequence[str] | None) -> list[int]:
        if not columns:
            return table.having(Role.signal)
        available = {table.names[index]: index for index in table.numeric()}
        if absent := [name for name in columns if name not in available]:
            raise DataError(
                f"This table of {self.name} has no column of numbers named {listed(absent)}. "
                f"Choose columns among {listed(list(available), 12)}."
            )
        return sorted({available[name] for name in columns})

    def _too_few(self, table: Table, signals: list[int]) -> DataError:
        return DataError(
            f"{self.name} gives {counted(len(signals), 'signal')}, and ICA needs at least two. "
            + " ".join([*table.set_aside(signals), "Choose or export more columns of numbers."])
        )

    def _recording(
        self, table: Table, signals: list[int], rate: float | None, notes: list[str]
    ) -> Dataset:
        from data_loaders.eeg.signals import from_signals

        assert rate
        values = np.array([table.columns[index] for index in signals], dtype=np.float64)
        labels = [table.names[index] for index in signals]
        scales = [_volts(table.names[index], table.units[index]) for index in signals]
        unit = "in the units that it states"
        if None in scales:
            swings = np.abs(np.diff(values[:, :5000]))
            in_volts = swings[np.isfinite(swings)].sum() < 1e-3 * swings.size
            scales = [scale or (1.0 if in_volts else 1e-6) for scale in scales]
            unit = f"in {'volts' if in_volts else 'µV'}, by the size of its values"
        values *= np.array(scales)[:, None]
        notes = [*notes, f"The columns are electrodes, so the table was read as EEG {unit}."]
        return from_signals(self.name, values, labels, rate, notes, self.files)


def _precedence(part: Part) -> tuple[int, bool]:
    return part.size, bool(re.fullmatch(_USUAL_NAMES, part.name))


def _is_recording(table: Table, rate: float | None) -> bool:
    return table.is_eeg and (rate or 0) >= SLOWEST_EEG


def _volts(name: str, unit: str) -> float | None:
    in_name = re.search(r"[(\[](.*)[)\]]$", name)
    stated = (unit or (in_name[1] if in_name else "")).strip("()[] ").lower()
    return next((scale for units, scale in _VOLTS.items() if re.fullmatch(units, stated)), None)
