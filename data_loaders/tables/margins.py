"""What lies beside the signals and is no part of them: a target, a row of counts, an axis."""

from collections import Counter

import numpy as np

from data_loaders.dataset import Array
from data_loaders.roles import Role, Verdict
from data_loaders.tables import vocabulary as words
from data_loaders.tables.evidence import Column, Company
from data_loaders.tables.grid import CellGrid
from data_loaders.tables.roles import guess_numbers, guess_text
from data_loaders.tables.vocabulary import Name

_EDGE = 4  # columns at either end, where labels are put
_SPECTRUM = 16  # the fewest columns that are taken for one


def first_row(grid: CellGrid) -> Verdict | None:
    """Where columns are the signals: a heading that is written in numbers."""
    if len(grid.values) < 10:
        return None
    filled = np.flatnonzero(np.isfinite(grid.values[0]))
    row, below = grid.values[0, filled], grid.values[1:, filled]
    if len(row) < 2:
        return None
    if np.all((row == len(below)) | (row == np.isfinite(below).sum(axis=0))) and row.min() > 8:
        return Verdict(Role.not_used, "each column's number of samples")
    low, high = np.fmin.reduce(below), np.fmax.reduce(below)
    stands_out = np.mean((row > 2 * high - low) | (row < 2 * low - high)) > 0.9
    if stands_out and np.ptp(row) == 0 and row[0] > len(below) and row[0] % 1 == 0:
        return Verdict(Role.not_used, "one large whole number, like a count of samples", True)
    steps = np.diff(row)
    is_ordered = len(row) >= 8 and (np.all(steps > 0) or np.all(steps < 0))
    if stands_out and is_ordered and not grid.column_names:
        return Verdict(Role.axis, "in order, and far from the values below")
    return None


def beside_samples(grid: CellGrid) -> dict[int, Verdict]:
    """Where rows are the signals: the columns that say something about each row."""
    found = {index: guess_text(cells) for index, cells in grid.words.items()}
    numeric = [index for index in range(grid.values.shape[1]) if index not in found]
    if len(numeric) <= 2 * _EDGE:
        return found
    names = [Name(each) for each in grid.column_names or [""] * grid.values.shape[1]]
    odd = _outsiders({index: names[index] for index in numeric})
    edges = [*numeric[:_EDGE], *numeric[-_EDGE:]]
    middle = numeric[_EDGE : -_EDGE : max(1, len(numeric) // 50)]
    columns = {
        index: Column(names[index], grid.values[:, index], grid.spelled(index))
        for index in sorted({*edges, *odd, *middle})
    }
    company = Company(list(columns.values()))
    among_counts = company.is_most(company.n_whole)
    steps = np.diff(grid.values[0, numeric])
    is_under_axis = not grid.column_names and bool(
        np.all(abs(steps - steps.mean()) < abs(steps.mean()))
    )
    for index in sorted({*edges, *odd}):
        column = columns[index]
        if not len(column.values):
            continue
        guess = guess_numbers(column, company)
        is_named = column.name.says(words.IDENTIFIER, words.LABEL, words.TARGET)
        # The first sample of a few signals may well be whole, as where all of them start at 0.
        is_coded = column.is_whole and not among_counts and len(column.values) >= 8
        if is_under_axis or company.is_on_an_axis(column) or _is_all_but_constant(column):
            is_coded = False  # a spectrum's edge, where the detector gives out
        counts = index == 0 and grid.column_names and np.all(column.steps() == 1)
        if counts:
            found[index] = Verdict(Role.identifier, "counts the rows")
        elif guess.role != Role.signal and (index in odd or is_named or is_coded):
            found[index] = guess
    rest = [index for index in numeric if index not in found]
    for index in rest:
        if index in odd:
            found[index] = _target(grid.values, index, [i for i in rest if i not in odd])
    targets = [i for i in rest if names[i].is_y or (names[i].text and names[i].says(words.TARGET))]
    if len(targets) < 3:  # more of them name the samples: "response 1", "response 2"
        for index in targets:
            found.setdefault(index, Verdict(Role.auxiliary, "named like a target", True))
    rest = [index for index in rest if index not in found]
    for end, inner in ((rest[0], rest[1:12]), (rest[-1], rest[-2:-13:-1])):
        if _leaps(grid.values, end, inner) and _is_smooth(grid.values[:, inner]):
            found[end] = Verdict(Role.auxiliary, "does not continue the rows' curves", True)
    return dict(sorted(found.items()))


def _is_all_but_constant(column: Column) -> bool:
    """Labels would not set one row alone against all the others."""
    return bool(np.unique(column.values, return_counts=True)[1].max() == len(column.values) - 1)


def beside_spectra(names: list[str], values: Array, signals: list[int]) -> dict[int, Verdict]:
    """Where each row is a spectrum and its wavelengths are the signals: the targets."""
    odd = _outsiders({index: Name(names[index]) for index in signals})
    spectrum = [index for index in signals if index not in odd]
    if not odd or len(spectrum) < _SPECTRUM or not _is_smooth(values[:500, spectrum]):
        return {}
    return {index: _target(values[:500], index, spectrum) for index in odd}


def _outsiders(names: dict[int, Name]) -> set[int]:
    """The few that are not named as the others are, such as Brix beside wl1 to wl600."""
    families = {index: name.family for index, name in names.items()}
    if not families:
        return set()
    usual, count = Counter(families.values()).most_common(1)[0]
    if count < 0.8 * len(names):
        return set()
    return {index for index, family in families.items() if family != usual}


def _target(values: Array, index: int, others: list[int]) -> Verdict:
    nearest = sorted(others, key=lambda other: abs(other - index))[:11]
    if _leaps(values, index, nearest):
        return Verdict(Role.auxiliary, "one value a row, unlike the numbered columns")
    return Verdict(Role.auxiliary, "not named like the numbered columns", True)


def _leaps(values: Array, index: int, neighbours: list[int]) -> bool:
    """Whether the step from this column to the next dwarfs the steps that follow."""
    steps = np.nan_to_num(np.abs(np.diff(values[:, [index, *neighbours]])))
    usual = np.median(steps, axis=0)
    return len(values) >= 4 and len(usual) > 2 and bool(usual[0] > 20 * usual[1:].max() > 0)


def _is_smooth(block: Array) -> bool:
    """Whether each column is much like the next, as in a spectrum."""
    block = block[np.isfinite(block).all(axis=1)]
    if len(block) < 4:
        return False
    return bool(np.median(np.diff(block).var(axis=0)) < 0.2 * np.median(block.var(axis=0)))
