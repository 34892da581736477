"""Which channels were fitted, and under which names."""

from contextlib import suppress
from dataclasses import replace

import mne
import numpy as np

from data_loaders.dataset import Array, Dataset, Problem
from data_loaders.eeg.problem import EegProblem
from data_loaders.eeg.recording import Recording
from data_loaders.eeg.references import pairs
from data_loaders.wording import listed
from picard_lab.store.migration.fitted import Fitted, as_fitted, likeness, paired, roles_giving
from picard_lab.store.serialization.serializer import cautioned


def recovered(fitted: Fitted, dataset: Dataset) -> Problem | None:
    options = dict(fitted.options)
    if options.get("reference") == "mastoids":  # the first pair by name, wherever on the cap
        options["reference"] = next(iter(pairs(dataset.choices().get("reference", ()))), None)
    matrix, today = fitted.matrix, dataset.prepare(**options)
    if not isinstance(today, EegProblem):
        return None
    names = today.filtered.names
    found = paired(likeness(matrix, _offered(today, matrix)))
    held = [row for row in found if row is not None]
    if len(held) < len(found):
        return fitted.alone(
            [None if row is None else names[row] for row in found], today.sample_rate
        )
    rows = _named_rows(getattr(dataset, "recording", today.unfiltered), held)
    with suppress(ValueError):  # the same signals give the same reference, gaps and filters
        roles = roles_giving([names[row] for row in rows], today.roles)
        closer = dataset.prepare(**options, roles=roles)
        if isinstance(closer, EegProblem) and closer.filtered.names == names:
            today = closer
    problem = _grafted(today, matrix, held, rows)
    places = zip(rows, held, strict=True)
    if moved := [f"{names[row]} holds {names[own]}" for row, own in places if row != own]:
        told = f"Channels after a bad one were fitted under a neighbour's name: {listed(moved)}."
        return cautioned(problem, told)
    return problem


def _offered(today: EegProblem, matrix: Array) -> Array:
    data = today.filtered.data
    return data if matrix.shape[1] == data.shape[1] else data[:, today.kept]


def _named_rows(recording: Recording, held: list[int]) -> list[int]:
    """In epochs, the release dropped the bad channels' samples but not their names."""
    good = [row for row, name in enumerate(recording.names) if name not in recording.info["bads"]]
    if recording.trials is None or not set(held) <= set(good):
        return held
    rows = [good.index(row) for row in held]
    return rows if set(rows) <= set(good) else held


def _grafted(today: EegProblem, matrix: Array, held: list[int], rows: list[int]) -> Problem:
    """Today's recording, whose `rows` become the matrix's, which came from the rows `held`."""
    names = [today.filtered.names[row] for row in rows]
    n_samples, kept = matrix.shape[1], today.kept
    gain = np.nanstd(_offered(today, matrix)[held], axis=1) / matrix.std(axis=1)
    scale = np.where((gain > 0.1) & (gain < 10), 1.0, gain)  # a unit's, or a sensor type's
    if n_samples == len(kept):
        kept = np.ones(n_samples, bool)
    problem = replace(today, signal_names=names, scale=scale, rows=rows, kept=kept)
    if kept.sum() != n_samples:
        info = mne.pick_info(today.filtered.info, rows, verbose="error")
        bare = Recording(info, matrix * scale[:, None])
        rows, kept = list(range(len(rows))), np.ones(n_samples, bool)
        problem = replace(problem, filtered=bare, unfiltered=bare, rows=rows, kept=kept)
        told = "Its cleaned recordings hold only the fitted channels and spans, without events."
        return cautioned(as_fitted(problem, matrix), told)
    filtered, unfiltered = today.filtered.data.copy(), today.unfiltered.data.copy()
    for row, own, signal in zip(rows, held, matrix * scale[:, None], strict=True):
        filtered[row], unfiltered[row] = today.filtered.data[own], today.unfiltered.data[own]
        unfiltered[row, kept] += signal - filtered[row, kept]
        filtered[row, kept] = signal
    problem = replace(
        problem,
        filtered=replace(today.filtered, data=filtered),
        unfiltered=replace(today.unfiltered, data=unfiltered),
    )
    return as_fitted(problem, matrix)
