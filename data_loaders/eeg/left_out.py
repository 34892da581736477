"""The spans that the user marks or a search finds, beside those that the file annotates."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from data_loaders.eeg.recording import Mask, Recording, no_annotations, spans

Span = Sequence[float]  # its start and stop, in seconds from the start of the file


def marked_samples(recording: Recording, start: float, marked: Sequence[Span]) -> Mask:
    """`start` is the time of the recording's first sample."""
    mask = np.zeros(recording.n_samples, dtype=bool)
    for span in marked:
        mask[slice(*(max(0, round((time - start) * recording.rate)) for time in span))] = True
    return mask


def in_seconds(mask: Mask, start: float, rate: float) -> list[list[float]]:
    return [[round(start + int(end) / rate, 6) for end in span] for span in spans(mask)]


def annotated(recording: Recording, mask: Mask) -> Recording:
    """So that whatever reads the cleaned file leaves them out too. Epochs hold no annotations."""
    if recording.trials is not None or not mask.any():
        return recording
    starts, stops = spans(mask).T / recording.rate
    annotations = no_annotations() + recording.annotations
    return replace(
        recording, annotations=annotations.append(starts, stops - starts, "BAD_left_out")
    )
