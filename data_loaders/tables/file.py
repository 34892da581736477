"""A file of tables as a dataset."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from data_loaders.dataset import DataError, Dataset, Problem
from data_loaders.roles import Assignment, Role, overruled
from data_loaders.tables.arranging import TableLayout, table_of
from data_loaders.tables.dataset import problem_of
from data_loaders.tables.electrodes import electrodes_among
from data_loaders.tables.grid import CellGrid, Part, Spelling
from data_loaders.tables.options import READING, TableOptions
from data_loaders.tables.table import Table, role_notes
from data_loaders.tables.timing import SLOWEST_EEG
from data_loaders.wording import counted, listed

_USUAL_NAMES = r"(?i)(?:.*\.)?(?:data|x|signals?|eeg|mixtures?)"


@dataclass(eq=False, kw_only=True)
class TableFile(Dataset):
    """An ambiguous file still opens, so that its options can be shown. `prepare` then asks."""

    kind = "table"
    options = TableOptions

    parts: list[Part]
    wished_kind: str | None = None
    _latest: tuple[CellGrid, TableLayout, Table] | None = field(default=None, init=False)
    _as_eeg: tuple[TableOptions, Dataset] | None = field(default=None, init=False)

    def of_its_kind(self) -> Dataset:
        """This table, or the recording that it holds."""
        table = self.table(TableOptions())
        self.kind_evidence, self.other_kinds = table.kind_evidence, ("eeg",)
        if len(table.numeric()) < 2 and not (table.questions or self.parts[1:]):
            raise self._too_few(table, role_notes(table.guesses))
        signals = {index: table.names[index] for index in table.having(Role.signal)}
        lacks_only_rate = table.is_eeg and not table.sample_rate
        if lacks_only_rate and 2 * len(electrodes_among(signals, table.units)) > len(signals):
            return self._recording(TableOptions())
        return self._read_with({})

    def _read_with(self, options: Mapping[str, Any]) -> Dataset:
        own = {name: options[name] for name in READING if name in options}
        reading = TableOptions.checked(own, self.choices())
        table = self.table(reading)
        rate = reading.sample_rate or table.sample_rate
        # Released scripts fit electrodes without a rate as a table, with a table's options.
        is_eeg = rate >= SLOWEST_EEG if rate else bool(options.keys() - vars(reading))
        if self.wished_kind == "eeg" or (table.is_eeg and is_eeg):
            return self._recording(reading)
        return self

    def _recording(self, reading: TableOptions) -> Dataset:
        from data_loaders.tables.recording import TableRecording

        if (last := self._as_eeg) is None or last[0] != reading:
            last = self._as_eeg = reading, TableRecording.of(self, reading)
        return last[1]._with_origin_of(self)

    def choices(self) -> Mapping[str, Sequence[str]]:
        return {"table": [part.name for part in self.parts], "columns": self._column_names}

    @cached_property
    def _column_names(self) -> list[str]:
        found: list[str] = []
        for part in self.parts:
            with suppress(DataError):  # a sheet of notes
                table = self.table(TableOptions(table=part.name))
                found += [table.names[index] for index in table.numeric()]
        return list(dict.fromkeys(found))

    @cached_property
    def _largest(self) -> Part:
        return max(self.parts, key=_precedence)

    @cached_property
    def _usual_grid(self) -> CellGrid:
        return self._largest.read(Spelling())

    def _grid(self, part: Part, spelling: Spelling) -> CellGrid:
        if part is self._largest:
            found = vars(self._usual_grid.spelling)
            is_same = all(value in (None, found[key]) for key, value in vars(spelling).items())
            if is_same and not (spelling.decimal_mark and self._usual_grid.questions):
                return self._usual_grid
        return part.read(spelling)

    def table(self, options: TableOptions) -> Table:
        """With its open questions, if it has any."""
        part = next((each for each in self.parts if each.name == options.table), self._largest)
        grid = self._grid(part, Spelling(options.encoding, options.decimal_mark))
        roles = options.roles or {}
        choices = TableLayout(
            self.wished_kind, options.signals_in, options.columns, options.sample_rate, roles
        )
        latest = self._latest
        if latest is None or latest[0] is not grid or latest[1] != choices:
            latest = self._latest = grid, choices, table_of(self.name, grid, choices)
        table = latest[2]
        if len(self.parts) == 1:
            return table
        table = replace(table, resolved=table.resolved | {"table": part.name})
        if options.table:
            return table
        rivals = [each.name for each in self.parts if _precedence(each) == _precedence(part)]
        if len(rivals) > 1:
            question = f"{self.name} holds {listed(rivals)}, of equal size. Set `table` to one."
            return replace(table, questions=[question])
        others = listed([each.name for each in self.parts if each is not part])
        note = f"Used {part.name}, the largest table in the file, and not {others}."
        return replace(table, notes=[note, *table.notes])

    def settled_table(self, options: TableOptions) -> Table:
        """Ready to be fitted, with its rate, all its notes and every guess as an option."""
        table = self.table(options)
        if table.questions:
            raise DataError(" ".join(table.questions))
        on_roles = role_notes(overruled(table.guesses, options.roles))
        if len(table.having(Role.signal)) < 2:
            raise self._too_few(table, on_roles)
        rate = options.sample_rate or table.sample_rate
        found = table.resolved | {"sample_rate": rate if rate and 1e-9 <= rate <= 1e9 else None}
        return replace(
            table,
            sample_rate=rate,
            notes=[*table.notes, *on_roles, *([] if options.sample_rate else table.timing_notes)],
            resolved={key: getattr(options, key) or value for key, value in found.items()},
        )

    def _guesses(self, options: TableOptions) -> list[Assignment]:
        return self.table(options).guesses

    def _prepare(self, options: TableOptions) -> Problem:
        table = self.settled_table(options)
        notes = list(table.notes)
        if table.is_eeg:
            notes.append(
                "The columns are electrodes, but they are shown as EEG only with a `sample_rate` "
                f"of at least {SLOWEST_EEG} Hz."
            )
        signals, rate = table.having(Role.signal), table.sample_rate
        problem = problem_of(self.name, table, signals, rate, options.high_pass, notes)
        return replace(problem, resolved=table.resolved)

    def _too_few(self, table: Table, notes: list[str]) -> DataError:
        count = counted(len(table.having(Role.signal)), "signal")
        remedy = "Make more columns signals with `roles`, or export more columns of numbers."
        return DataError(
            f"{self.name} gives {count}, and ICA needs at least two. {' '.join([*notes, remedy])}"
        )


def _precedence(part: Part) -> tuple[int, bool]:
    return part.size, bool(re.fullmatch(_USUAL_NAMES, part.name))
