"""What each column is for. Its values decide; its name only chooses among what they allow."""

import re

import numpy as np

from data_loaders.dataset import Array
from data_loaders.roles import Reason, Role, Verdict
from data_loaders.tables import vocabulary as words
from data_loaders.tables.cells import is_time
from data_loaders.tables.evidence import FEWEST, Column, Company
from data_loaders.tables.grid import Words
from data_loaders.wording import counted

MEASURED = Verdict(Role.signal, "varies like a measurement")
DATE_PART = Verdict(Role.time, "a part of a date", reason=Reason.date_part)
_TOO_LONG = 1e14  # no instrument gives so many digits


def guess_text(cells: Words) -> Verdict:
    filled = [cell for cell in cells[:200] if cell]
    if 2 * sum(map(is_time, filled)) > len(filled):
        return Verdict(Role.time, "dates or times")
    if 2 * len(set(filled)) > len(filled) > 2:
        return Verdict(Role.identifier, "text that differs from row to row")
    return Verdict(Role.marker, "text labels")


def guess_numbers(column: Column, company: Company) -> Verdict:
    if not len(column.values):
        return Verdict(Role.not_used, "empty")
    rules = (_time, _date_part, _named_code, _counter, _groups, _axis, _identifier, _codes, _target)
    return next(filter(None, (rule(column, company) for rule in rules)), MEASURED)


def _time(column: Column, company: Company) -> Verdict | None:
    name, values, (rising, falling) = column.name, column.values, column.shares
    rises = rising > 9 * falling
    is_unix = any(
        values.min() * unit > 9e8 and values.max() * unit < 4e9 for unit in (1, 1e-3, 1e-6, 1e-9)
    )
    if name.says(words.TIME) and (column.is_ordered or is_unix or _restarts(column)):
        return Verdict(Role.time, "runs like a clock, and is named so")
    is_hinted = name.says(words.MAYBE_TIME) or name.is_in_seconds
    is_one_of_many = company.has_siblings(column)  # as T1, T2 and T3 are, while they warm up
    if rises and is_hinted and not is_one_of_many and _is_ramp(values):
        return Verdict(Role.time, "rises steadily, and is named like a time")
    is_key = name.says(words.IDENTIFIER, words.MAYBE_IDENTIFIER)
    if rises and is_unix and np.ptp(values) < 0.01 * values[0] and not is_key:
        return Verdict(Role.time, "rises, in the range of Unix time")
    if column.is_whole and values.min() > 1800_00_00 and values.max() < 2200_00_00:
        month, day = values // 100 % 100, values % 100
        if np.all((month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)):
            return DATE_PART
    is_month = column.is_whole and values.min() > 1800_00 and values.max() < 2200_00
    if is_month and len(values) >= FEWEST and np.all((values % 100 >= 1) & (values % 100 <= 12)):
        return DATE_PART
    return None


def _date_part(column: Column, company: Company) -> Verdict | None:
    if not column.is_whole or column.values.min() < 0:
        return None
    low, high = column.values.min(), column.values.max()
    if any(high <= most and column.name.says(part) for part, most in words.DATE_PARTS.items()):
        return DATE_PART
    if len(column.values) < FEWEST:
        return None
    if high <= 60 and column.name.says(words.MAYBE_DATE_PART) and _ticks(column):
        return DATE_PART
    is_fraction = high < 1000 and column.name.says(words.FRACTION)
    if is_fraction and any(each.name.says("s|ss|sec|second") for each in company.columns):
        return DATE_PART
    is_year = low >= 1800 and high <= 2100 and column.shares[1] == 0 and column.shares[0] < 0.6
    if is_year and not company.is_most(company.n_whole) and column.steps().max() <= 1:
        return DATE_PART
    ends_a_cycle = high in (12, 23, 24, 30, 31, 45, 50, 55, 59, 365, 366)
    return DATE_PART if low <= 1 and ends_a_cycle and _restarts(column) else None


def _named_code(column: Column, company: Company) -> Verdict | None:
    name, values = column.name, column.values
    if column.is_whole and name.says(words.IDENTIFIER) and values.min() >= 0 and not column.wanders:
        return Verdict(Role.identifier, "whole numbers, named like an identifier")
    if column.is_whole and name.says(words.COUNTER) and column.is_ordered:
        return Verdict(Role.identifier, "counts the rows")
    if name.says(words.MARKER):
        is_held = sum(column.shares) < 0.5
        few = column.n_distinct <= min(32, len(values) // 2)
        recur = name.says(words.LABEL) and 2 * column.n_distinct <= len(values)
        if few or (column.is_whole and (is_held or recur)):
            return Verdict(Role.marker, f"{counted(column.n_distinct, 'code')}, named like labels")
    if name.says(words.HOUSEKEEPING) and (sum(column.shares) < 0.05 or column.has_codes(10)):
        return Verdict(Role.auxiliary, "hardly changes, and is named like a device's status")
    return None


def _counter(column: Column, company: Company) -> Verdict | None:
    if not column.is_whole or len(column.values) < 3:
        return None
    steps = column.steps()
    if np.mean(steps == 1) > 0.9:
        if column.name.says(words.AXIS):
            return Verdict(Role.axis, "rises in even steps")
        return Verdict(Role.identifier, "counts the rows")
    stutters = np.mean(np.isin(steps, (0, 1, 2))) > 0.95 and column.shares[0] > 0.4
    if company.leads(column) and stutters and 0 < column.shares[1] < column.shares[0] / 9:
        return Verdict(Role.identifier, "counts the rows")
    if column.n_distinct > 10 and _restarts(column):
        return Verdict(Role.identifier, "counts up, and starts again")
    return None


def _groups(column: Column, company: Company) -> Verdict | None:
    """Subjects or classes, numbered in turn, in a table that is sorted by them."""
    steps = column.steps()
    is_numbered = column.is_whole and column.values[0] in (0, 1) and np.all(np.isin(steps, (0, 1)))
    if is_numbered and column.n_distinct > 10 and column.shares[0] < 0.4:
        return Verdict(Role.marker, f"numbers {column.n_distinct} runs of rows")
    return None


def _axis(column: Column, company: Company) -> Verdict | None:
    if company.leads(column) and not company.has_siblings(column) and _sweeps(column):
        return Verdict(Role.axis, "sweeps up and down in even steps", True)
    if not (column.is_ordered and max(column.shares)) or len(column.values) < 3:
        return None
    name, steps, leads = column.name, column.steps(), company.leads(column)
    way = "rises" if column.shares[0] > column.shares[1] else "falls"
    is_hinted = name.says(words.AXIS) and not company.has_siblings(column)
    # Only a column with no name to say otherwise is taken for seconds.
    role = Role.time if way == "rises" and not name.text else Role.axis
    if np.ptp(steps) < 0.01 * abs(steps.mean()):
        return Verdict(role, f"{way} in even steps")
    if len(column.values) < FEWEST or column.has_codes(10):
        return None
    if is_hinted:
        return Verdict(Role.axis, f"{way} steadily, and is named like an axis")
    if company.has_siblings(column) or name.says(words.QUANTITY):
        return None
    if column.is_monotonic and column.is_whole and not company.is_most(company.n_monotonic):
        return Verdict(Role.identifier, "whole numbers in order, each once", not leads)
    if leads and min(column.shares) < 0.01 and (column.is_monotonic or _is_ramp(column.values)):
        return Verdict(role, f"{way} steadily", company.is_most(company.n_monotonic))
    if column.is_monotonic and name.text and company.n_monotonic <= 2 < len(company.columns) - 1:
        return Verdict(Role.axis, f"only {way}, as an axis or a running total does", True)
    is_position = column.is_whole and max(column.shares) > 0.9 and len(column.values) >= 50
    if is_position and column.values.min() < _TOO_LONG and not company.is_most(company.n_whole):
        return Verdict(Role.axis, f"whole numbers, and nearly always {way}, as positions do", True)
    return None


def _identifier(column: Column, company: Company) -> Verdict | None:
    values, name = column.values, column.name
    if not column.is_whole or values.min() < 0 or company.has_siblings(column):
        return None
    if column.is_padded and not company.is_most(company.n_padded):
        return Verdict(Role.identifier, "written with leading zeros")
    if not all(re.fullmatch(r"\d*(?:\.0)?", cell) for cell in column.spelled):
        return None
    if name.says(words.QUANTITY) or column.wanders:
        return None
    among_counts = company.is_most(company.n_whole)
    if values.min() >= _TOO_LONG and (column.spelled or not among_counts):
        return Verdict(Role.identifier, "whole numbers too long for a measurement")
    is_unique = column.n_distinct == len(values)
    if name.says(words.MAYBE_IDENTIFIER) and not column.has_codes(10):
        return Verdict(Role.identifier, "whole numbers, named like an identifier", not is_unique)
    if len(values) < 2 * FEWEST:
        return None
    if not is_unique:
        return _repeated_identifier(column, company)
    evidence = "whole numbers, each once"
    if len(values) ** 2 > 20 * np.ptp(values):  # measurements would coincide ten times
        return Verdict(Role.identifier, evidence)
    if among_counts and not company.repeats_values:
        return None
    if column.follows_its_past:
        return None
    spread = (np.sort(values) - values.min()) / np.ptp(values) - np.linspace(0, 1, len(values))
    is_even = np.abs(spread).max() < 2 / np.sqrt(len(values))
    if company.leads(column) or (is_even and not among_counts):
        return Verdict(Role.identifier, evidence, not (is_even and company.leads(column)))
    return None if among_counts else Verdict(Role.signal, f"{evidence}, as identifiers are", True)


def _repeated_identifier(column: Column, company: Company) -> Verdict | None:
    values = column.values
    if column.has_codes(10) or np.gcd.reduce((values - values.min()).astype(np.int64)) > 1:
        return None  # a converter's levels are evenly spaced
    is_sparse = 4 * column.n_distinct < len(values) and np.ptp(values) > 20 * column.n_distinct
    if is_sparse and values.min() > 0 and not company.is_most(company.n_whole):
        return Verdict(Role.identifier, "a few scattered whole numbers, over and over", True)
    if company.leads(column) and not column.follows_its_past:
        largest = max((np.abs(each.values).max() for each in company.others(column)), default=0)
        if 0 < 1000 * largest < values.min():
            return Verdict(Role.identifier, "whole numbers that dwarf the other columns", True)
    return None


def _codes(column: Column, company: Company) -> Verdict | None:
    values = column.values
    if not column.is_whole or values.min() == values.max() or company.is_on_an_axis(column):
        return None
    among_counts = company.is_most(company.n_whole)
    if len(values) < (50 if among_counts else 4 * column.n_distinct):
        return None
    if among_counts and company.has_siblings(column):  # the pixels at an image's edge
        return None
    if values.min() >= (0 if among_counts else -1) and column.has_codes(10):
        return Verdict(Role.marker, f"only {column.n_distinct} codes", bool(values.min() < 0))
    if values.min() == 0 and np.mean(values == 0) > 0.9:
        return Verdict(Role.marker, "whole numbers, nearly all 0", not column.has_codes(10))
    return None


def _target(column: Column, company: Company) -> Verdict | None:
    """What a table for machine learning has first or last: a class, or a value to predict."""
    name, values = column.name, column.values
    if company.has_siblings(column) or len(company.columns) < 3:
        return None
    is_at_edge = company.leads(column) or company.closes(column)
    is_coordinate = any(each.name.text.lower() in ("x", "z") for each in company.columns)
    is_hinted = (is_at_edge or name.is_y) and name.says(words.MAYBE_TARGET) and not is_coordinate
    is_named = name.says(words.TARGET) or is_hinted
    stands_out = column.is_whole and not column.wanders and not company.is_most(company.n_whole)
    are_classes = (
        column.is_whole
        and values.min() in (0, 1)
        and 10 < column.n_distinct == np.ptp(values) + 1 <= len(values) / 5
        and not column.wanders
    )
    if are_classes and is_at_edge and (is_named or stands_out):
        sizes = np.unique(values, return_counts=True)[1]
        if is_named or sizes.std() < 0.5 * sizes.mean():  # counts would thin out in a tail
            return Verdict(Role.marker, f"{column.n_distinct} codes, as classes have", not is_named)
    if is_named and stands_out:
        return Verdict(Role.auxiliary, "whole numbers among fractions, named like a target", True)
    if is_named:
        return Verdict(Role.signal, "varies like a measurement, but is named like a target", True)
    if stands_out and company.closes(column) and company.n_whole == 1:
        return Verdict(Role.signal, "the only whole numbers, and last, as a target is", True)
    return None


def _ticks(column: Column) -> bool:
    """It waits, or goes up by one step, and seldom falls."""
    ups = column.steps()[column.steps() > 0]
    return int(np.sum(column.steps() < 0)) <= 1 + len(ups) / 2 and len(np.unique(ups)) <= 1


def _sweeps(column: Column) -> bool:
    steps = column.steps()
    n_turns = np.count_nonzero(np.diff(np.sign(steps)))
    is_even = np.ptp(np.abs(steps)) < 0.01 * np.abs(steps).mean()
    return bool(len(steps) >= 50 and 0 < n_turns <= 4 and is_even)


def _is_ramp(values: Array) -> bool:
    return len(values) > 2 and abs(np.corrcoef(values, np.arange(len(values)))[0, 1]) > 0.9


def _restarts(column: Column) -> bool:
    """It goes up by one step, or waits, and only ever falls to where it began."""
    steps = column.steps()
    ups, landings = steps[steps > 0], column.values[1:][steps[: len(column.values) - 1] < 0]
    if not 0 < 2 * len(landings) <= len(ups) or len(ups) < FEWEST:
        return False
    is_even = np.mean(np.isclose(ups, np.median(ups))) > 0.9
    return bool(is_even and np.mean(landings == column.values.min()) > 0.9)
