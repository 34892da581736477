"""The sample rate: as a file states it, or from its time column."""

import re
import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from data_loaders.arrays.time_stamps import find_pauses
from data_loaders.dataset import Array
from data_loaders.tables.grid import Words
from data_loaders.wording import counted, frequency

RATE_NAME = (
    r"sampl(?:e|ing)[ _-]?(?:rate|freq(?:uency)?)|s_?rate|s_?freq|f_?s|fsample|sr|rate|abtastrate"
)
_STATED = re.compile(
    rf"(?i)(?:(?<![a-z] )\b(?:rate|fs|sr)|\b(?!rate|fs|sr\b)(?:{RATE_NAME})|^time(?=:\d+hz))"
    r"(?:[ _]?[(\[]?(k?hz)[)\]]?)?(?:[ ._-]+(?=[:=])| ?\.{2,})?[\s:=,;|\"]*"  # keys may be padded
    # After a separating comma, the next comma separates too: "Sample rate,250,250".
    r"((?:(?<=,)|(?<=, ))\d+(?:\.\d+)?"
    r"|\d{1,3}(?:[\s']\d{3})+(?=\s*hz)|\d+(?:,\d{3}\b)*(?:[.,]\d+)?)"
    r"(e[-+]?\d+)?\s*([^\W\d_]+(?:/s(?:ec\w*)?\b)?)?"
)
_MULTIPLES = {r"(?i)k(?:hz|sa?/s|sps)": 1e3, r"M(?i:hz|sa?/s|sps)": 1e6, "mHz": 1e-3}
_INTERVAL = re.compile(r"(?i)(\d+(?:[.,]\d+)?) ?(m?)s(?:ec)? ?/ ?sample")  # BIOPAC's way
_SECONDS = {
    r"ns|nanos\w*": 1e-9,
    r"[uµμ]s(?:ec)?|micros\w*": 1e-6,
    r"ms(?:ecs?)?|millis\w*": 1e-3,
    r"s|secs?|seconds?": 1.0,
    r"mins?|minutes?": 60.0,
    r"h|hrs?|hours?": 3600.0,
}
_DIALS, _REGISTERS = (3600, 43_200, 86_400), (86_400, 2**16, 2**32)  # where clocks wrap round
SLOWEST_EEG = 20  # Hz: slower tables hold summaries, such as one value a second


@dataclass(frozen=True)
class Timing:
    sample_rate: float | None
    notes: list[str]
    pauses: list[int] = field(default_factory=list)


def stated_rate(lines: list[str]) -> float | None:
    for line in lines:
        if match := _STATED.search(line):
            digits = re.sub(r"[\s']|,(?=\d{3}\b)", "", match[2]).replace(",", ".")
            number, unit = float(digits + (match[3] or "")), match[1] or match[4] or ""
            # Loggers say "Sample rate: 10 s" for the interval. A lone S may be samples.
            is_unit = unit != "S" and not re.match(r"\s*[=:\d-]", line[match.end() :])  # "min=0"
            if number and is_unit and (seconds := _size_of(unit.lower(), _SECONDS)):
                return 1 / (number * seconds)
            return number * (_size_of(unit, _MULTIPLES) or 1) or None
        if (match := _INTERVAL.search(line)) and (step := float(match[1].replace(",", "."))):
            return (1000 if match[2] else 1) / step
    return None


def _size_of(unit: str, sizes: dict[str, float]) -> float | None:
    return next((size for pattern, size in sizes.items() if re.fullmatch(pattern, unit)), None)


def measured_rate(name: str, unit: str, column: Array | Words, is_eeg: bool) -> Timing:
    """From a column of numbers, dates or clock times, which may jitter, pause or wrap round."""
    is_text = column.dtype == object
    times = _seconds(column) if is_text else column
    pauses = find_pauses(times, _DIALS if is_text else _REGISTERS)
    times = times[np.isfinite(times)]
    step, n_jumps = _step(times) if 2 * len(times) > max(3, len(column)) else (0.0, 0)
    if not step > 0:
        note = f"{name} does not give a sample rate; set `sample_rate` if you know it."
        return Timing(None, [note])
    scale, guess = (1.0, "") if is_text else _scale(f"{name} {unit}", times[0], step, is_eeg)
    if scale is None:
        note = f"{name} rises by {step:.6g} a sample in an unknown unit; set `sample_rate`."
        return Timing(None, [note], pauses)
    rate = 1 / (step * scale)
    rate = round(rate) if abs(rate - round(rate)) < 3e-4 * rate else float(f"{rate:.6g}")
    notes = [f"Took the sample rate, {frequency(rate, rate)}, from {name}{guess}."]
    if n_jumps:
        notes.append(
            f"{name} jumps {counted(n_jumps, 'time')}; the samples were taken as evenly spaced, "
            "in the file's order."
        )
    return Timing(float(rate), notes, pauses)


def _step(times: Array) -> tuple[float, int]:
    """The slope of time against sample number, and how many jumps it was measured across."""
    if np.mean(np.diff(times) < 0) > 0.5:  # newest first
        times = -times
    steps = np.diff(times)
    if not (steps > 0).any():
        return 0.0, 0
    lag = int(np.clip(len(times) // 10, 1, 1000))
    rough = np.median(times[lag:] - times[:-lag]) / lag
    # Stamps that come in packets, or are rounded, lag and then leap: those are no jumps.
    leap = np.quantile(steps[steps > 0], 0.98, method="lower")
    jumps = np.abs(steps) > 2.5 * leap
    if leap > 1.5 * rough or jumps.sum() > max(3, 0.003 * len(steps)):
        jumps &= np.abs(steps) > 50 * rough
    even = np.cumsum(np.r_[0, np.where(jumps, steps[~jumps].mean(), steps)])
    count = np.arange(len(even)) - (len(even) - 1) / 2
    return float(count @ even / (count @ count)), int(jumps.sum())


def _scale(label: str, first: float, step: float, is_eeg: bool) -> tuple[float | None, str]:
    """Seconds in a unit of the column, and how that was guessed."""
    for word in re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label).lower()):
        if seconds := _size_of(word, _SECONDS):
            return seconds, ""
    for seconds in (1, 1e-3, 1e-6, 1e-9):
        if 9e8 < first * seconds < 4e9 and step * seconds > 1e-6:
            return seconds, ", read as Unix time"
    if 1500 < first < 2200 and re.search(r"(?i)date|year", label):
        return None, ""
    if 20_000 < first < 80_000 and (step < 1e-6 or "date" in label.lower()):
        return 86_400, ", read as a spreadsheet's days"
    if is_eeg and 1 / SLOWEST_EEG < step < 1000 / SLOWEST_EEG and abs(step - 1) > 0.01:
        return 1e-3, ", read as milliseconds"
    return (1.0, ", read as seconds") if step < 0.99 else (None, "")


def _seconds(column: Words) -> Array:
    text = pd.Series(column, dtype="str").str.strip(" \t'[]")
    text = text.str.replace(r"(:\d\d),(\d+)", r"\1.\2", regex=True)
    text = text.str.replace(r"(\d:\d\d:\d\d):(\d{3})$", r"\1.\2", regex=True)
    middle = text.iloc[len(text) // 2]
    if re.fullmatch(r"\d+:\d\d(?:\.\d+)?", middle):  # a spreadsheet's mm:ss.0
        text = "0:" + text
    if re.fullmatch(r"(?:\d+ days? )?[\d:.]+:[\d.]+", middle):
        return _as_floats(pd.to_timedelta(text, errors="coerce"))
    readings = [_dates(text, format="ISO8601")]
    for spelling in ({}, {"format": "mixed"}):
        if np.isnan(readings[-1]).mean() > 0.5:
            readings += [_dates(text, dayfirst=first, **spelling) for first in (False, True)]
    # 01/02/2024 has two readings. The wrong one fails, or leaps by months at midnight.
    return min(readings, key=lambda t: (np.isnan(t).sum(), np.nansum(np.abs(np.diff(t)))))


def _dates(text: Any, **spelling: Any) -> Array:
    with warnings.catch_warnings(action="ignore"):  # pandas warns whenever it infers a format
        dates = pd.to_datetime(text, errors="coerce", utc=True, **spelling)
    return _as_floats(dates - dates.min()) if dates.notna().any() else np.full(len(text), np.nan)


def _as_floats(durations: Any) -> Array:
    return np.asarray(durations.dt.total_seconds(), dtype=np.float64)
