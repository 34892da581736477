"""Breaks in a recording that its file does not mark: those that are found, or that the user gives.

A file's own marks become `Recording.joins` as it is read. These join them, so that every later
step treats all alike.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from data_loaders.eeg.left_out import Span
from data_loaders.eeg.options import EegOptions
from data_loaders.eeg.recording import Recording, no_annotations, with_joins
from data_loaders.eeg.screening.jumps import Jumps, Stretch
from data_loaders.wording import counted, listed, moment
from picard_errors import UserError


def split_at(recording: Recording, breaks: Sequence[Span]) -> Recording:
    """With a join at either end of each span, and what lies between them annotated as bad."""
    if recording.trials is not None:
        raise UserError(
            "`discontinuities` are for continuous data, and these are epochs. Leave out the times "
            "with `bad_spans`."
        )
    rate = recording.rate
    ends = np.minimum(np.multiply(breaks, rate).round(), recording.n_samples).astype(int)
    starts, stops = ends[ends[:, 0] < ends[:, 1]].T / rate
    annotations = no_annotations() + recording.annotations
    annotations.append(starts, stops - starts, ["BAD_discontinuity"] * len(starts))
    return with_joins(replace(recording, annotations=annotations), ends.ravel().tolist())


def with_found(options: EegOptions, recording: Recording, jumps: Jumps) -> EegOptions:
    """Options that spell out what was found."""
    padding, dropouts = _sort_dropouts(recording, jumps)

    def extend(given: Sequence[Span] | None, found: list[Stretch]) -> list[list[float]] | None:
        # A span cannot be empty, but one that is shorter than half a sample holds none.
        times = [(a / recording.rate, max(b, a + 0.25) / recording.rate) for a, b in found]
        every = {(round(start, 7), round(stop, 7)) for start, stop in [*(given or ()), *times]}
        return [list(span) for span in sorted(every)] or None

    return replace(
        options,
        discontinuities=extend(options.discontinuities, jumps.steps + dropouts),
        bad_spans=extend(options.bad_spans, padding),
    )


def _sort_dropouts(recording: Recording, jumps: Jumps) -> tuple[list[Stretch], list[Stretch]]:
    """Those that need only be left out, as they pad a run's end, and those that interrupt it."""
    if recording.trials is not None:
        return jumps.dropouts, []
    ends, bad = {0, *recording.joins, recording.n_samples}, recording.annotated_bad()
    stepped = ends | {end for step in jumps.steps for end in step}
    padding, others = list[Stretch](), list[Stretch]()
    for start, stop in jumps.dropouts:
        is_brief = stop - start < 8  # and torn off by a leap, which no step stands for
        if not {start, stop} & ends or (is_brief and not {start, stop} <= stepped):
            others.append((start, stop))
        elif not bad[start + 1 : stop - 1].all():
            padding.append((start, stop))
    return padding, others


def describe_jumps(options: EegOptions, recording: Recording, jumps: Jumps) -> list[str]:
    """What was found in the span that is used. Without the search, what is still not dealt with."""
    rate, is_searched = recording.rate, options.find_discontinuities
    first, last = (options.start or 0) * rate, (options.stop or np.inf) * rate
    given = np.reshape([*(options.discontinuities or ()), *(options.bad_spans or ())], (-1, 2))
    given = (given * rate).round()

    def open_among(found: list[Stretch]) -> list[Stretch]:
        return [
            (start, stop)
            for start, stop in found
            if first < stop and start < last
            if is_searched or not np.any((given[:, 0] <= start) & (stop <= given[:, 1]))
        ]

    padding, dropouts = _sort_dropouts(recording, jumps)
    flat, found = open_among(sorted(dropouts + padding * is_searched)), []
    edges = {end for dropout in dropouts for end in dropout}
    if steps := open_among([step for step in jumps.steps if not edges & {*step}]):
        found.append(f"jump at {listed([moment(start, rate) for start, _ in steps], 4)}")
    if flat:
        times = [f"from {moment(start, rate)} to {moment(stop, rate)}" for start, stop in flat]
        found.append(f"are flat {listed(times, 4)}")
    if not is_searched:
        remedy = "Set `find_discontinuities=True`, or that is filtered and fitted with the rest."
        return [f"Most channels {', and '.join(found)}. {remedy}"] if found else []
    notes = [f"Most channels {', and '.join(found)}."] if found else []
    if steps or set(flat) - set(padding):
        notes[0] += " No filter runs across a discontinuity."
    if flat:
        notes[0] += " What is flat is left out."
    if jumps.n_recurring:
        notes.append(
            f"Most channels jump {counted(jumps.n_recurring, 'time')}. What recurs so often is "
            "filtered and fitted with the rest: check the traces, or set `discontinuities`."
        )
    return notes
