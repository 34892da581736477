"""Removing only what a label names: muscle above 15 Hz, and the mains at its lines."""

import numpy as np
from scipy.signal import butter, sosfiltfilt

from data_loaders.eeg.problem import EegProblem
from data_loaders.eeg.recording import Recording
from data_loaders.wording import listed
from picard_core.arrays import Array
from picard_lab.kinds.eeg.evidence.findings import LINE, MUSCLE
from picard_lab.kinds.eeg.evidence.spectrum import spectral_shape
from picard_lab.model.analysis import AnalysisState, component_name

_MUSCLE_FROM, _LINE_WIDTH = 15.0, 2.0  # Hz


def targeted_components(analysis: AnalysisState[EegProblem]) -> list[int]:
    """The marked ones of which a part stays."""
    marked = sorted(analysis.excluded) if analysis.output.targeted else []
    return [index for index in marked if analysis.label_name(index) in (MUSCLE, LINE)]


def spared_sources(
    analysis: AnalysisState[EegProblem], recording: Recording, centred: bool = False
) -> Array:
    """What stays of each of `targeted_components`, at every sample of this recording."""
    problem, chosen = analysis.problem, targeted_components(analysis)
    sources = np.zeros((len(chosen), recording.n_samples))
    if not chosen:
        return sources
    unmixing, names = analysis.result.unmixing[chosen], recording.names
    for name, weights in zip(problem.signal_names, (unmixing / problem.scale).T, strict=True):
        sources += weights[:, None] * recording.data[names.index(name)]
    if not centred:
        sources -= (unmixing @ analysis.removal_mean)[:, None]
    sources[~np.isfinite(sources)] = 0.0
    for source, index in zip(sources, chosen, strict=True):
        if len(sections := _sparing_filter(analysis, index, recording.rate)):
            for piece in recording.pieces():
                padding = min(piece.stop - piece.start - 1, round(recording.rate))
                source[piece] = sosfiltfilt(sections, source[piece], padlen=padding)
    return sources


def spared_maps(analysis: AnalysisState[EegProblem]) -> Array:
    """Of `targeted_components`, in the recording's units."""
    return (
        analysis.problem.scale[:, None] * analysis.result.mixing[:, targeted_components(analysis)]
    )


def _mains(analysis: AnalysisState[EegProblem], index: int) -> int:
    rate = analysis.problem.filtered.rate
    return spectral_shape(analysis.source(index), rate, rate / 2).mains


def _sparing_filter(analysis: AnalysisState[EegProblem], index: int, rate: float) -> Array:
    """Second-order sections. There are none if this rate cannot hold what the label names."""
    if analysis.label_name(index) == MUSCLE:
        if rate <= 2 * _MUSCLE_FROM:
            return np.zeros((0, 6))
        return np.asarray(butter(4, _MUSCLE_FROM, fs=rate, output="sos"))
    mains = _mains(analysis, index)
    edges = np.arange(mains, rate / 2 - _LINE_WIDTH, mains)[:, None] + [-_LINE_WIDTH, _LINE_WIDTH]
    return np.reshape(
        [butter(2, each, "bandstop", fs=rate, output="sos") for each in edges], (-1, 6)
    )


def describe_targeted(analysis: AnalysisState[EegProblem]) -> list[str]:
    if not (analysis.output.targeted and analysis.excluded):
        return []
    parts: dict[str, list[str]] = {}
    for index in targeted_components(analysis):
        part = f"above {_MUSCLE_FROM:g} Hz"
        if analysis.label_name(index) == LINE:
            part = f"at {_mains(analysis, index)} Hz and its harmonics"
        parts.setdefault(part, []).append(component_name(index))
    return [
        f"Of {listed(names)}, only the part {part} is removed." for part, names in parts.items()
    ] or ["No marked component is labelled muscle or line noise, so each is removed whole."]


def targeted_losses(analysis: AnalysisState[EegProblem]) -> list[str]:
    """For a file that holds the ICA and its marks."""
    if not (names := [component_name(index) for index in targeted_components(analysis)]):
        return []
    return [
        "This file can only mark a whole component, so applying it removes all of "
        f"{listed(names)}. The cleaned recordings keep what their labels do not name."
    ]
