"""Fitting a channel into EDF's 16 bits, and its limits into header fields of 8 characters."""

import math
from dataclasses import dataclass, field

import mne
import numpy as np

from data_loaders.dataset import Array
from data_loaders.eeg.channels import SENSOR_TYPES
from data_loaders.eeg.recording import Mask, Recording
from data_loaders.eeg.steps import bridged
from data_loaders.eeg.trials import Mark
from picard_lab.kinds.eeg.units import PER_VOLT, own_unit
from picard_lab.kinds.eeg.writing.plain_names import as_ascii

_STEPS = 65_535
_SMALLEST, _LARGEST = 0.01, 9_000_000  # of a channel's peak, for its limits to be written well
_VOLTS_TOLERATED, _SHARE_TOLERATED = 1e-7, 0.01


@dataclass(frozen=True)
class Levels:
    values: Array
    unit: str
    limits: tuple[float, float]
    changes: dict[str, str]  # what happened, and this channel's figure
    marks: list[Mark] = field(default_factory=list)


def levels_of(recording: Recording, row: int, good: Mask) -> Levels:
    """`good` marks the samples outside the bad spans."""
    values, kind = recording.data[row], mne.channel_type(recording.info, row)
    if kind == "stim":
        values = np.where(np.isfinite(values), values, 0.0)
        if _is_whole(values):
            return _codes(values.round(), recording.names[row], recording.rate)
    values, (unit, factor) = bridged(values[None])[0], own_unit(recording, row)
    if np.abs(values).max() * factor < _SMALLEST and _is_residue(recording, row):
        values = np.zeros_like(values)
    values, unit, changes = _in_range(values, unit, factor)
    if (plain := as_ascii(unit)[:8]) != unit.replace("µ", "u"):
        changes["Units are spelt in up to 8 ASCII characters"] = f"{unit} as {plain}"
    if _is_whole(values) and np.ptp(values) < _STEPS:
        return Levels(values, plain, _one_step_each(values.round()), changes)
    limits, usual = _limits(values), values[good] if good.any() else values
    tolerance = _SHARE_TOLERATED * _spread(usual)
    if kind == "eeg" and unit in PER_VOLT:
        tolerance = min(tolerance, _VOLTS_TOLERATED * PER_VOLT[unit])
    if _error(limits) > max(tolerance, 2 * _error(_limits(usual))):
        limits = _limits(usual)
        change = "Clipped within the spans annotated as bad, so that the rest keeps its detail"
        changes[change] = f"from {limits[0]:.4g} to {limits[1]:.4g} {unit}".strip()
    if _error(limits) > tolerance:
        changes["Coarsely rounded by 16 bits"] = f"by up to {_error(limits):.2g} {unit}".strip()
    return Levels(values.clip(*limits), plain, limits, changes)


def _is_residue(recording: Recording, row: int) -> bool:
    """Filters and references leave a flat sensor with their rounding errors, and not with 0."""
    if (kind := recording.types[row]) not in (*SENSOR_TYPES, "ref_meg"):
        return False
    step = 1 + recording.n_samples // 1000
    alike = np.nan_to_num(recording.data[:, ::step][recording.rows_of([kind])])
    return bool(np.nanmax(np.abs(recording.data[row])) < 1e-10 * np.abs(alike).max())


def _in_range(values: Array, unit: str, factor: float) -> tuple[Array, str, dict[str, str]]:
    """In the channel's own unit if the header can state its limits, or else in a multiple."""
    peak = float(np.abs(values).max())
    others = [(each, PER_VOLT[each]) for each in ("µV", "mV", "V") if unit in PER_VOLT]
    own = [] if unit == "nV" else [(unit, factor)]  # MNE would read nV as volts
    for name, times in own + others:
        if peak == 0 or _SMALLEST <= peak * times <= _LARGEST:
            return values * times, name, {}
    power = 3 * math.floor(math.log10(peak * factor) / 3)
    change = "Too small or too large for EDF's header, and so stored in a multiple of the unit"
    unit = f"1e{power}{unit}"
    return values * factor / 10.0**power, unit, {change: unit}


def _codes(codes: Array, name: str, rate: float) -> Levels:
    if np.ptp(codes) <= _STEPS and np.abs(codes).max() <= _LARGEST:
        return Levels(codes, "", _one_step_each(codes), {})
    changed = np.flatnonzero(np.diff(codes, prepend=0))
    marks = [Mark(at / rate, 0.0, f"{name}={codes[at]:.0f}") for at in changed]
    change = "Only the low 16 bits of the codes are kept, with an annotation of each whole code"
    return Levels(
        codes % (_STEPS + 1), "", (0, _STEPS), {change: f"up to {codes.max():,.0f}"}, marks
    )


def _is_whole(values: Array) -> bool:
    return bool(np.abs(values - values.round()).max() < 1e-6)


def _one_step_each(whole: Array) -> tuple[float, float]:
    low = float(whole.min())
    if np.abs(whole).max() < 2**15:
        low = -(2.0**15)  # the stored integers are then the values themselves
    return low, low + _STEPS


def _limits(values: Array) -> tuple[float, float]:
    """With as many decimals as fit, but few enough that Python writes no exponent."""
    low, high = float(values.min()), float(values.max())
    grid = 10 ** min(4, max(0, 6 - len(f"{max(-low, high):.0f}")))
    return math.floor(low * grid) / grid, (math.floor(high * grid) + 1) / grid


def _error(limits: tuple[float, float]) -> float:
    return (limits[1] - limits[0]) / _STEPS / 2


def _spread(values: Array) -> float:
    """The interquartile range, which a few huge values cannot inflate."""
    low, high = np.percentile(values[:: 1 + len(values) // 50_000], [25, 75])
    return float(high - low or np.ptp(values) or np.abs(values).max() or np.inf)
