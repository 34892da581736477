"""What each column is for: a signal, the time, an index, a marker or an auxiliary sensor."""

import re

import numpy as np

from data_loaders.dataset import Array
from data_loaders.tables.cells import is_time
from data_loaders.tables.grid import Words
from data_loaders.tables.table import Role

# Matched against a name's words, in lower case and without digits or brackets.
_TIME = r"(?:\w+ )?(?:time ?stamps?|date ?time|times?|date|zeit|temps|tiempo|tempo|datum)(?: \w+)?"
_MAYBE_TIME = r"ts?(?: \w+)?|m?s|m?secs?|(?:milli|micro)?seconds?|millis|elapsed.*|latency|clock"
_COUNTER = (
    r"(?:\w+ )?(?:index|idx|counter|id)|unnamed|(?:samples?|row|frame|packet|package|seq\w*)"
    r"(?: (?:no|nr|num\w*|count))?"
)
_MARKER = r"(?:markers?|triggers?|trig|events?|stim|sti|status)(?: channel)?"
_MAYBE_MARKER = (
    rf"(?:\w+ )?(?:{_MARKER}|stimulus|labels?|class|epoch|trial|annotations?|condition|target"
    r"|subject|session)(?: \w+)?"
)
_AUXILIARY = (
    r"(?:\w+ )?(?:aux\w*|accel\w*|acc|gyro\w*|mag|ppg|optics|battery|batt|hsi|impedance)(?: \w+)*"
    r"|not used|other|(?:analog|digital) channel.*|head ?band ?on|validation indicator"
    r"|acc[xyz]|sampl\w+ rate"
)


def role_of(name: str, column: Array | Words, is_first: bool) -> Role:
    """By the column's name, or else by what it holds."""
    if column.dtype == object:
        filled = [cell for cell in column[:200] if cell]
        return Role.time if 2 * sum(map(is_time, filled)) > len(filled) else Role.text
    values = column[np.isfinite(column)]
    if not len(values):
        return Role.empty
    bare = re.sub(r"[(\[].*?[)\]]", " ", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name))
    words = " ".join(re.findall(r"[^\W\d_]+", bare.lower()))
    steps = np.diff(values) if len(values) > 1 else np.zeros(1)
    whole = bool(np.all(values == np.round(values)))
    rises = len(steps) > 1 and np.sum(steps > 0) > 9 * np.sum(steps < 0)
    # Channels may be called "Time series 1" or "Trial 2": a name alone is not enough.
    if re.fullmatch(_TIME, words) and (np.mean(steps >= 0) > 0.9 or np.mean(steps <= 0) > 0.9):
        return Role.time
    if "stamp" in words or (rises and re.fullmatch(_MAYBE_TIME, words) and _is_ramp(values)):
        return Role.time
    if whole and re.fullmatch(_COUNTER, words) and np.mean(steps >= 0) > 0.9:
        return Role.counter
    coded = np.mean(steps == 0) > 0.5 or _few_codes(values, 32)
    if re.fullmatch(_MAYBE_MARKER if coded else _MARKER, words):
        return Role.marker
    if re.fullmatch(_AUXILIARY, words):
        return Role.auxiliary
    if rises and (clock := _clock_role(values, steps, whole, is_first)):
        return clock
    if whole and len(values) >= 50 and 0 <= values.min() < values.max():
        return Role.marker if _few_codes(values, 10) or np.mean(values == 0) > 0.9 else Role.signal
    return Role.signal


def _is_ramp(values: Array) -> bool:
    return bool(np.corrcoef(values, np.arange(len(values)))[0, 1] > 0.9)


def _few_codes(values: Array, most: int) -> bool:
    return bool(np.all(values == np.round(values))) and len(np.unique(values)) <= most


def _clock_role(values: Array, steps: Array, whole: bool, is_first: bool) -> Role | None:
    """Time and index columns that no name gives away."""
    is_unix = any(9e8 < values[0] * unit < 4e9 for unit in (1, 1e-3, 1e-6, 1e-9))
    if is_unix and np.ptp(values) < 0.01 * values[0]:
        return Role.time
    if whole and np.mean(steps == 1) > 0.9:
        return Role.counter
    never_falls = bool(np.all(steps >= 0))
    if never_falls and np.ptp(steps) < 0.01 * steps.mean():
        return Role.time
    if is_first and whole and not never_falls and np.mean(np.isin(steps, (0, 1, 2))) > 0.95:
        return Role.counter if np.mean(steps > 0) > 0.4 else None
    steady = np.mean(steps >= 0) > 0.99 and _is_ramp(values)
    return Role.time if is_first and steady and not _few_codes(values, 10) else None
