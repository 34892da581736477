"""Sensors, events and trigger codes are kept. The channels' other samples are not."""

from dataclasses import replace

import numpy as np

from data_loaders.eeg.problem import EegProblem
from data_loaders.eeg.recording import Recording
from data_loaders.problem import Array
from data_loaders.wording import listed
from picard_lab.store.serialization.serializer import (
    Extras,
    Serializer,
    cautioned,
    fingerprint,
    position,
)


def _fingerprinted(recording: Recording) -> Recording:
    return replace(recording, data=np.array([fingerprint(row) for row in recording.data]))


def _split(problem: EegProblem) -> tuple[EegProblem, Extras]:
    recording, codes = problem.unfiltered, {}
    for row in sorted(set(recording.rows_of(["stim"])) - set(problem.rows)):
        starts = np.flatnonzero(np.diff(recording.data[row], prepend=np.nan))
        if len(starts) < recording.n_samples / 4:  # not an analogue line
            codes[row] = starts, recording.data[row, starts]
    slim = replace(
        problem, unfiltered=_fingerprinted(recording), filtered=_fingerprinted(problem.filtered)
    )
    return slim, {"codes": codes}


def _join(problem: EegProblem, extras: Extras, today: EegProblem | None) -> EegProblem:
    if today is not None and len(today.kept) != len(problem.kept):
        today = None
    filtered, _ = _filled(problem, extras, problem.filtered, today.filtered if today else None)
    unfiltered, lost = _filled(
        problem, extras, problem.unfiltered, today.unfiltered if today else None
    )
    problem = replace(problem, filtered=filtered, unfiltered=unfiltered)
    names, read = filtered.names, today.unfiltered.names if today else []
    others = [names[row] for row in lost if row not in problem.rows]
    cautions = []
    if fitted := [names[row] for row in lost if row in problem.rows]:
        cautions.append(
            f"Cleaned recordings have {listed(fitted, 4)} only as fitted: filtered, and without "
            "the spans that were left out."
        )
    if renewed := [name for name in others if name in read]:
        cautions.append(f"Not fitted, and now as read today: {listed(renewed)}.")
    if empty := [name for name in others if name not in read]:
        cautions.append(f"Not fitted, and now without samples: {listed(empty)}.")
    return cautioned(problem, *cautions)


def _filled(
    problem: EegProblem, extras: Extras, slim: Recording, today: Recording | None
) -> tuple[Recording, list[int]]:
    """The recording with its samples, and the rows that today's does not have."""
    offered: Array = np.empty((0, 0)) if today is None else today.data
    fingerprints = [fingerprint(row) for row in offered]
    found = [position(row, fingerprints) for row in slim.data]
    if found == list(range(len(offered))):
        return replace(slim, data=offered), []
    data, lost = np.full((len(found), len(problem.kept)), np.nan), []
    for row, (name, index) in enumerate(zip(slim.names, found, strict=True)):
        if row in extras["codes"]:
            starts, codes = extras["codes"][row]
            data[row] = np.repeat(codes, np.diff(starts, append=data.shape[1]))
        elif index is not None:
            data[row] = offered[index]
        else:
            lost.append(row)
            if row in problem.rows:
                signal = problem.rows.index(row)
                data[row, problem.kept] = problem.matrix[signal] * problem.scale[signal]
            elif today is not None and name in today.names:
                data[row] = offered[today.names.index(name)]
    return replace(slim, data=data), lost


SERIALIZER = Serializer(_split, _join)
