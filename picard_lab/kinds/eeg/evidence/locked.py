"""Windows around the recording's blinks and heartbeats."""

import numpy as np

from data_loaders.eeg.problem import EegProblem
from picard_lab.kinds.eeg.evidence.features import evidence_of
from picard_lab.kinds.eeg.evidence.findings import EYE, HEART, SOME, findings_of
from picard_lab.kinds.eeg.evoked import Windows, whole_windows
from picard_lab.model.analysis import AnalysisState

_HALF = 0.4  # seconds


def artefact_windows(analysis: AnalysisState[EegProblem]) -> dict[str, Windows]:
    """By label. The blinks are those of the clearest blinking component."""
    evidence, rate = evidence_of(analysis), analysis.problem.filtered.rate
    eyes = [(findings_of(own)[EYE], own) for own in evidence.components]
    blinking = [(eye, own) for eye, own in eyes if eye.strength >= SOME and not eye.wording]
    peaks = {}
    if blinking:
        peaks[EYE] = max(blinking, key=lambda pair: pair[0].strength)[1].blinks.samples
    if evidence.heart:
        peaks[HEART] = evidence.heart.samples
    half = round(_HALF * rate)
    times = np.arange(-half, half + 1) / rate
    starts = {label: evidence.samples[own] - half for label, own in peaks.items()}
    return whole_windows(analysis.problem, starts, times)
