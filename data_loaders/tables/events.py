"""A table's columns of markers, as a recording's trigger channels and annotations."""

import mne
import numpy as np
from numpy.typing import NDArray

from data_loaders.dataset import Array
from data_loaders.roles import Role
from data_loaders.tables.grid import Words
from data_loaders.tables.table import Table
from data_loaders.wording import counted

_NO_EVENT = ("", "0", "0.0", "-", "na", "n/a", "nan", "none", "null", "false")
_MOST_EVENTS = 100_000


def fits_a_trigger_channel(column: Array | Words) -> bool:
    """Whole numbers above 0, which such a channel takes for no event."""
    if column.dtype == object:
        return False
    codes = np.nan_to_num(column)
    zero_is_a_code = np.isnan(column).mean() > 0.5 and (column == 0).any()
    is_whole = np.ptp(codes) > 0 and codes.min() >= 0 and np.all(codes % 1 == 0)
    return bool(is_whole and not zero_is_a_code)


def read_annotations(table: Table, rate: float) -> tuple[mne.Annotations, list[str]]:
    """From each column of markers that no trigger channel can hold, with notes."""
    found, notes = {}, []
    for index in table.having(Role.marker):
        if fits_a_trigger_channel(table.columns[index]):
            continue
        name, (cells, samples) = table.names[index], _with_event_rows(table, index)
        starts, stops, texts = _events(cells)
        if len(starts) > min(_MOST_EVENTS, max(100, len(cells) / 2)):
            notes.append(f"{name} changes too often to hold events, so the recording lacks it.")
        elif len(starts):
            lengths = np.where(stops - starts > 1, samples[stops] - samples[starts], 0)
            found[name] = samples[starts] / rate, lengths / rate, texts
            notes.append(f"Took {counted(len(starts), 'event')} from {name}, as annotations.")
    annotations = mne.Annotations([], [], [])
    every = [text for *_, texts in found.values() for text in set(texts)]
    are_shared = len(set(every)) < len(every)  # then only the column tells them apart
    for name, (onsets, durations, texts) in found.items():
        annotations.append(onsets, durations, [f"{name}/" * are_shared + text for text in texts])
    return annotations, notes


def _with_event_rows(table: Table, index: int) -> tuple[Array | Words, Array]:
    """A column's cells, and the sample at each and at the end. An event's own row has the next."""
    origin, column = table.origin, table.columns[index]
    is_blank = (column == "" if column.dtype == object else np.isnan(column)).all()
    if not is_blank or origin.is_turned or index < origin.n_added:
        return column, np.arange(len(column) + 1.0)
    own = index - origin.n_added
    cells = origin.grid.words.get(own, origin.grid.values[:, own])
    samples = np.searchsorted(origin.samples, np.arange(len(cells) + 1))
    return cells, np.minimum(samples, len(column) - 1.0)


def _events(cells: Array | Words) -> tuple[NDArray[np.intp], NDArray[np.intp], list[str]]:
    """Each run of one value is an event, unless the column rests at that value."""
    is_text = cells.dtype == object
    levels, codes = np.unique(cells if is_text else cells + 0.0, return_inverse=True)
    texts = [each.strip() if is_text else f"{each:.15g}" for each in levels]
    starts = np.flatnonzero(np.diff(codes, prepend=-1))
    stops, runs = np.append(starts[1:], len(cells)), codes[starts]
    counts = np.bincount(codes)
    commonest = int(counts.argmax())
    if texts[commonest] in ("", "nan") and counts[commonest] > len(cells) / 2:
        rests = np.isin(texts, ["", "nan"])  # among blanks, even a 0 was written on purpose
    else:
        rests = np.isin([text.lower() for text in texts], _NO_EVENT)
        # As -1 or "idle" between brief events. A lasting condition has its like in the others.
        others = (stops - starts)[runs != commonest]
        rests[commonest] |= not len(others) or np.median(others) <= 0.1 * np.median(
            (stops - starts)[runs == commonest]
        )
    is_event = ~rests[runs]
    return starts[is_event], stops[is_event], [texts[code] for code in runs[is_event]]
