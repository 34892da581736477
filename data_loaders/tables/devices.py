"""Exports of OpenBCI and Muse headsets that do not name their columns plainly."""

import re

import numpy as np

from data_loaders.tables.grid import CellGrid

_MUSE = ["TP9", "AF7", "AF8", "TP10"]
_MUSE_MESSAGE = re.compile(r"(?m)^([\d.]+), *[\w/]*/eeg *,(.*)$")
_CARD_SAMPLE = re.compile(r"(?m)^[0-9A-F]{2}((?:,[0-9A-F]{6}){8,16})(?:,[0-9A-F]{4})*,?$")
_CARD_MICROVOLTS = 4.5e6 / 24 / (2**23 - 1)  # a count of the ADS1299 at its default gain
# BrainFlow writes a counter, the EEG, other sensors, the time and a marker, with no header.
_BRAINFLOW_CHANNELS = {15: 4, 24: 8, 32: 16}


def as_table(text: str) -> tuple[str, list[str]]:
    """Rewrite logs that are not tables of decimal numbers. Other text is left alone."""
    head = text[:100_000]
    if len(_MUSE_MESSAGE.findall(head)) > 5:
        messages = _MUSE_MESSAGE.findall(text)
        extra = [f"AUX {n}" for n in range(messages[0][1].count(",") + 1 - len(_MUSE))]
        lines = [",".join(["Timestamp", *_MUSE, *extra]), *map(",".join, messages)]
        return "\n".join(lines), [
            "Took the EEG messages of a Muse log, as TP9, AF7, AF8 and TP10, and no others."
        ]
    samples = _CARD_SAMPLE.findall(head)
    if len(samples) > 5 and re.search("[A-F]", "".join(samples)):
        counts = [
            [(int(cell, 16) ^ 2**23) - 2**23 for cell in sample[1:].split(",")]
            for sample in _CARD_SAMPLE.findall(text)
        ]
        lines = [",".join(repr(count * _CARD_MICROVOLTS) for count in row) for row in counts]
        return "\n".join([",".join(_exg(len(counts[0]))), *lines]), [
            "Read an OpenBCI SD card's hexadecimal counts as µV at the default gain of 24; the "
            "card does not keep the sample rate, which is 250 Hz unless it was changed."
        ]
    return text, []


def recognised(grid: CellGrid, preamble: list[str]) -> CellGrid:
    """Name the columns of a device that is known by its preamble, header or shape."""
    names, above = grid.column_names, "\n".join(preamble)
    if names is None and "openbci" in above.lower():
        stated = re.search(r"(?i)number of channels\W*(\d+)", above)
        after_counter = grid.values.shape[1] - len(grid.words) - 1
        fitting = max((count for count in (4, 8, 16) if count <= after_counter), default=0)
        _name_columns(grid, _exg(int(stated[1]) if stated else fitting), "OpenBCI")
    elif names is None and _is_brainflow(grid):
        count = _BRAINFLOW_CHANNELS[grid.values.shape[1]]
        _name_columns(grid, _exg(count), "BrainFlow")
    elif names and {"eeg_1", "eeg_4", "acc_1"} <= set(names):  # Muse Direct
        sites = {f"eeg_{number}": site for number, site in enumerate(_MUSE, 1)}
        sites |= {"eeg_5": "AUX 1", "eeg_6": "AUX 2"}
        grid.column_names = [sites.get(name, name) for name in names]
        grid.notes.append("Took eeg_1 to eeg_4 as a Muse's TP9, AF7, AF8 and TP10, then AUX.")
    return grid


def is_exg(name: str) -> bool:
    """OpenBCI's name for an electrode that the user may have put anywhere."""
    return bool(re.fullmatch(r"(?i)e[xe]g channel \d+", name))


def _exg(count: int) -> list[str]:
    return [f"EXG Channel {index}" for index in range(count)]


def _is_brainflow(grid: CellGrid) -> bool:
    if grid.values.shape[1] not in _BRAINFLOW_CHANNELS:
        return False
    counter, times = grid.values[:100, 0], grid.values[:100, -2]
    return bool(np.isin(counter, range(256)).all() and np.all((times > 1e9) & (times < 5e9)))


def _name_columns(grid: CellGrid, channels: list[str], device: str) -> None:
    names = ["Sample Index", *channels][: grid.values.shape[1]]
    for column in range(len(names), grid.values.shape[1]):
        is_time = column in grid.words or grid.values[0, column] > 1e9
        names.append("Timestamp" if is_time else f"Aux {column - len(channels)}")
    grid.column_names = names
    grid.notes.append(
        f"Took the unnamed columns in {device}'s order: a counter, then {len(channels)} electrodes."
    )
