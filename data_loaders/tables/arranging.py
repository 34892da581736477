"""From a file's cells to named columns with roles, a kind and a sample rate."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from data_loaders.arrays.limits import MAX_SIGNALS
from data_loaders.dataset import Array, DataError
from data_loaders.roles import CHOSEN, Reason, Role, Verdict, overruled
from data_loaders.tables import electrodes, margins, orienting
from data_loaders.tables.evidence import Column, Company
from data_loaders.tables.grid import CellGrid, Words
from data_loaders.tables.roles import MEASURED, guess_numbers, guess_text
from data_loaders.tables.table import Table
from data_loaders.tables.timing import SLOWEST_EEG, measured_rate
from data_loaders.tables.vocabulary import AXIS, HOUSEKEEPING, MARKER, SENSOR, Name
from data_loaders.wording import counted, frequency, listed

_MOST_COLUMNS = 5 * MAX_SIGNALS  # more may be read than fitted, to choose among
_LARGEST_CODE = 255  # of a trigger port


@dataclass(frozen=True)
class TableLayout:
    """What the user has settled."""

    kind: str | None = None
    signals_in: str | None = None
    columns: Sequence[str] | None = None
    sample_rate: float | None = None
    roles: Mapping[str, str] = field(default_factory=dict)


def table_of(name: str, grid: CellGrid, choices: TableLayout) -> Table:
    grid = grid if grid.is_array else orienting.without_empty_columns(grid)
    notes, questions = list(grid.notes), list(grid.questions)
    n_rows, n_columns = grid.values.shape
    signals_in = choices.signals_in or grid.signals_in or orienting.orientation(grid)
    if signals_in is None:
        questions.append(
            f"{name} has {counted(n_rows, 'row')} and {counted(n_columns, 'column')}, so either "
            "may be the signals. Set `signals_in` to columns or rows."
        )
    is_turned = signals_in == "rows"
    if (count := n_rows if is_turned else n_columns) > _MOST_COLUMNS:
        raise DataError(
            f"{name} would give {count:,} signals, and at most {MAX_SIGNALS:,} can be fitted. "
            "Keep fewer, or check `signals_in`."
        )
    if is_turned:
        notes.append(f"Took each of the {n_rows:,} rows as a signal, and the columns as samples.")
    laid = (orienting.by_rows if is_turned else orienting.by_columns)(grid, choices.roles)
    columns = [laid.words.get(index, column) for index, column in enumerate(laid.values.T)]
    spelled = [[] if is_turned else grid.spelled(index) for index in range(count)]
    guesses = _guesses(laid, columns, spelled)
    table = Table(
        names=laid.names,
        columns=columns,
        roles=[],
        units=(not is_turned and grid.units) or [""] * count,
        origin=laid.origin,
        resolved={"signals_in": signals_in, **vars(grid.spelling)},
        notes=notes,
        questions=questions,
    )
    if grid.times is not None and len(grid.times) == (n_columns if is_turned else n_rows):
        table.names = [orienting.unique([*table.names, "time"])[-1], *table.names]
        table.columns = [grid.times[laid.origin.samples], *columns]
        table.units, table.origin = ["", *table.units], replace(laid.origin, n_added=1)
        guesses, spelled = [Verdict(Role.time, "the file's own times"), *guesses], [[], *spelled]
    _find_kind(table, guesses, choices)
    if choices.columns:
        _choose(name, table, guesses, choices.columns)
    own = [
        orienting.assignment(each, "row" if is_turned else "column", guess, column, head)
        for each, guess, column, head in zip(
            table.names, guesses, table.columns, spelled, strict=True
        )
    ]
    table.guesses = [*own, *laid.beside]
    settled = overruled(table.guesses, choices.roles)[: len(own)]
    table.roles = [each.role for each in settled]
    _drop_event_rows(table)
    clocks = [i for i in table.having(Role.time) if settled[i].reason is not Reason.date_part]
    _find_rate(table, clocks, grid.sample_rate)
    return table


def _guesses(
    laid: orienting.Oriented, columns: list[Array | Words], spelled: list[list[str]]
) -> list[Verdict]:
    numeric = {
        index: Column(Name(laid.given[index]), column, spelled[index])
        for index, column in enumerate(columns)
        if index not in laid.words
    }
    company = Company(list(numeric.values()))
    stated = {} if laid.origin.is_turned else laid.origin.grid.stated_roles
    guesses = [
        Verdict(stated[index], "the file says so")
        if index in stated
        else guess_numbers(numeric[index], company)
        if index in numeric
        else guess_text(column)
        for index, column in enumerate(columns)
    ]
    if any(each.part == "row" and each.role == Role.axis for each in laid.beside):
        for index in numeric:  # each lies under its place on that axis
            guesses[index] = MEASURED if guesses[index].role == Role.marker else guesses[index]
    signals = [index for index in numeric if guesses[index].role == Role.signal]
    if not stated:
        for index, guess in margins.beside_spectra(laid.given, laid.values, signals).items():
            guesses[index] = guess
    # In a table of little but counts or ratings, those are the signals.
    coded = [index for index in numeric if guesses[index].role == Role.marker]
    coded = [index for index in coded if not numeric[index].name.says(MARKER)]
    if len(coded) >= 2 and (len(signals) < 2 or len(coded) > max(4, 2 * len(signals))):
        for index in coded:
            guesses[index] = Verdict(Role.signal, "few whole values, like most of the columns")
        *others, last = (numeric[index].n_distinct for index in coded)
        if coded[-1] == max(numeric) and len(others) > 3 and 2 * last <= min(others):
            guesses[coded[-1]] = Verdict(Role.marker, f"only {last} codes, and last", True)
    return guesses


def _find_kind(table: Table, guesses: list[Verdict], choices: TableLayout) -> None:
    """EEG where most signals are electrodes, or all of a headset's are there."""
    signals = {i: name for i, name in enumerate(table.names) if guesses[i].role == Role.signal}
    found = [] if choices.kind == "table" else electrodes.electrodes_among(signals, table.units)
    if found or choices.kind == "eeg":
        stuck = _stuck_electrodes(table, guesses, signals)
        signals = dict(sorted((signals | stuck).items()))
        found = sorted({*stuck, *electrodes.electrodes_among(signals, table.units)})
    body = {index: electrodes.body_signal(name) for index, name in signals.items()}
    others = [index for index in signals if index not in found and not body[index]]
    are_most = len(found) >= max(2, len(others))
    table.is_eeg = choices.kind == "eeg" or are_most or len(found) >= 4
    table.kind_evidence = CHOSEN if choices.kind else "columns of numbers, not named as electrodes"
    if not table.is_eeg:
        return
    if not choices.kind:
        table.kind_evidence = f"{listed([signals[i] for i in found], 4)} are named as electrodes"
    clocks = [index for index, guess in enumerate(guesses) if guess.role == Role.time]
    if not clocks and guesses[0].role == Role.axis and not Name(table.names[0]).says(AXIS):
        guesses[0], clocks = replace(guesses[0], role=Role.time), [0]
    if not (are_most or choices.kind):  # a few genes or products may bear such names
        _find_rate(table, clocks, table.origin.grid.sample_rate)
        if (choices.sample_rate or table.sample_rate or 0) < SLOWEST_EEG:
            return
    swing = float(np.median([each for i in found if (each := _swing(table.columns[i]))] or [0]))
    for index, guess in enumerate(guesses):
        column = table.columns[index]
        if column.dtype == object and guess.role == Role.identifier and np.mean(column == "") > 0.5:
            guesses[index] = Verdict(Role.marker, "text in a few rows, beside electrodes")
    families = Counter(Name(name).family for name in signals.values())
    for index, name in signals.items():
        if index in found:
            guesses[index] = Verdict(Role.signal, "an electrode")
        elif not body[index] and _is_sparse(table.columns[index]):
            guesses[index] = Verdict(Role.marker, "nearly always 0 or empty, beside electrodes")
        elif body[index] in ("ecg", "emg"):
            guesses[index] = Verdict(Role.auxiliary, "not on the scalp, beside EEG electrodes")
        elif len(found) > 1 and not (body[index] or electrodes.may_be_electrode(name)):
            is_alike = swing / 10 <= _swing(table.columns[index]) <= 30 * swing
            guesses[index] = _beside_electrodes(name, is_alike, families[Name(name).family])


def _stuck_electrodes(
    table: Table, guesses: list[Verdict], signals: dict[int, str]
) -> dict[int, str]:
    """At its amplifier's limit an electrode has few values, as a column of codes has."""
    coded = {
        index: table.names[index]
        for index in table.numeric()
        if guesses[index].role == Role.marker and not Name(table.names[index]).says(MARKER)
        if np.nanmax(np.abs(table.columns[index])) > _LARGEST_CODE
    }
    if not coded or table.origin.grid.stated_roles:
        return {}
    named = electrodes.electrodes_among(signals | coded, table.units)
    families = {Name(name).family for name in signals.values()}
    largest = np.median([np.nanmax(np.abs(table.columns[index])) for index in signals] or [np.inf])
    return {
        index: name
        for index, name in coded.items()
        if index in named
        or (Name(name).family in families and abs(np.nanmedian(table.columns[index])) >= largest)
    }


def _is_sparse(column: Array | Words) -> bool:
    """It holds a few codes, and otherwise nothing."""
    codes = column[np.nan_to_num(column) != 0]
    return 0 < len(codes) < 0.1 * len(column) and len(np.unique(codes)) <= 32


def _swing(column: Array | Words) -> float:
    """The usual step from one sample to the next, which no offset or drift changes."""
    steps = np.abs(np.diff(column[:5000]))
    steps = steps[np.isfinite(steps) & (steps > 0)]
    return float(np.median(steps)) if len(steps) else 0.0


def _beside_electrodes(name: str, is_alike: bool, n_numbered: int) -> Verdict:
    """Sensors have up to three axes. A depth electrode has more contacts, whatever its name."""
    if not is_alike:
        return Verdict(Role.auxiliary, "no electrode's name, and on another scale than theirs")
    if n_numbered > 3 and not Name(name).says(HOUSEKEEPING):
        return Verdict(Role.signal, "one of a row of contacts, on the electrodes' scale")
    if re.search(SENSOR, name) or Name(name).says(HOUSEKEEPING):
        return Verdict(
            Role.auxiliary, "on the electrodes' scale, but named as another sensor", True
        )
    return Verdict(Role.signal, "no scalp site, but on the electrodes' scale", True)


def _choose(name: str, table: Table, guesses: list[Verdict], columns: Sequence[str]) -> None:
    available = [table.names[index] for index in table.numeric()]
    if absent := [each for each in columns if each not in available]:
        raise DataError(
            f"This table of {name} has no column of numbers named {listed(absent)}. "
            f"Choose `columns` among {listed(available, 12)}."
        )
    for index, each in enumerate(table.names):
        if each in columns:
            guesses[index] = Verdict(Role.signal, "among the columns chosen")
        elif guesses[index].role == Role.signal:
            guesses[index] = Verdict(Role.not_used, "not among the columns chosen")


def _drop_event_rows(table: Table) -> None:
    """Some loggers give events and slower sensors rows of their own. Those are not gaps."""

    def filled(index: int) -> NDArray[np.bool_]:
        column = table.columns[index]
        return column != "" if column.dtype == object else ~np.isnan(column)

    if not (signals := table.having(Role.signal)):
        return
    is_sample = reduce(np.logical_or, map(filled, signals))
    is_event = np.zeros_like(is_sample)
    others = table.having(Role.identifier, Role.auxiliary, Role.marker, Role.not_used)
    for rows in map(filled, others):
        if not (rows & is_sample).any():
            is_event |= rows
    if is_event.any():
        table.columns = [column[~is_event] for column in table.columns]
        table.origin = replace(table.origin, samples=table.origin.samples[~is_event])
        count = counted(int(is_event.sum()), "row")
        table.notes.append(f"Skipped {count} with only events or other sensors.")


def _find_rate(table: Table, clocks: list[int], stated: float | None) -> None:
    timings = [
        measured_rate(table.names[index], table.units[index], table.columns[index], table.is_eeg)
        for index in sorted(clocks, key=lambda i: _coarseness(table.columns[i]))[:2]
    ]
    measured = next((each for each in timings if each.sample_rate), timings[0] if timings else None)
    table.sample_rate, table.timing_notes = stated, []
    table.pauses = measured.pauses if measured else []
    if stated:
        rate = frequency(stated, stated)
        table.timing_notes = [f"Took the sample rate, {rate}, as the file states it."]
        if measured and measured.sample_rate:
            table.timing_notes += measured.notes[1:]
            if abs(measured.sample_rate / stated - 1) > 0.05:
                table.timing_notes.append(
                    f"The time column suggests {frequency(measured.sample_rate, stated)} instead: "
                    "samples may "
                    "have been lost, or `sample_rate` needs setting."
                )
    elif measured:
        table.sample_rate, table.timing_notes = measured.sample_rate, measured.notes


def _coarseness(column: Array | Words) -> float:
    """The share of rows that repeat the time before: nearly all, in a column of dates."""
    return float(np.mean(column[1:1000] == column[:-1][:999])) if len(column) > 1 else 1.0
