"""Everything that is measured on each component."""

import re
import threading
from dataclasses import dataclass

import numpy as np
from cachetools import LRUCache, cached

from data_loaders.eeg.montages import positions
from data_loaders.eeg.problem import EegProblem
from data_loaders.eeg.selection import rows_watching
from data_loaders.eeg.steps import bridged
from picard_core.arrays import Array
from picard_lab.kinds.eeg.evidence.spectrum import SpectralShape, spectral_shape
from picard_lab.kinds.eeg.evidence.topography import MapShape, map_shapes
from picard_lab.kinds.eeg.evidence.waveforms import (
    Beats,
    Blinks,
    Samples,
    band_passed,
    find_beats,
    find_blinks,
    locked_share,
    transient_share,
)
from picard_lab.kinds.eeg.evoked import event_samples
from picard_lab.kinds.eeg.excerpts import spread_columns
from picard_lab.model.analysis import AnalysisState

_MOST_SECONDS = 300
_FRONTAL = re.compile(r"(?<![a-z])(fp[12z]|af[3478z]|f[78])(?!\d)", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Features:
    spectrum: SpectralShape
    map: MapShape
    peak_name: str
    blinks: Blinks
    blink_microvolts: float  # NaN if its peak is no scalp electrode
    slow_transients: float  # the share of its variance below 12 Hz that lies in rare events
    bursts: float  # and of that above 20 Hz
    eog: float  # its highest correlation with an EOG channel, or 0
    frontal: float  # and with a frontal electrode, which stands in for one
    frontal_name: str
    heart: Beats | None  # the recording's
    heart_share: float  # of its variance, that repeats with each beat
    follows_ecg: bool  # the beats are an ECG channel's


@dataclass(frozen=True, eq=False)
class Evidence:
    components: list[Features]
    samples: Samples  # of the recording, that were looked at. Beats and blinks count in these.
    heart: Beats | None
    seconds: float
    has_eog: bool


def _key(analysis: AnalysisState[EegProblem]) -> tuple[str, ...]:
    """One matrix may come with other positions, events, or channels beside it."""
    recording = analysis.problem.filtered
    sensors = positions(recording.info).tobytes().hex(), *recording.names, *recording.types
    return analysis.key, str(recording.rate), recording.annotations.onset.tobytes().hex(), *sensors


@cached(LRUCache(8), key=_key, lock=threading.Lock())
def evidence_of(analysis: AnalysisState[EegProblem]) -> Evidence:
    problem, result, rate = analysis.problem, analysis.result, analysis.problem.filtered.rate
    columns = spread_columns(problem, _MOST_SECONDS)
    samples = np.flatnonzero(problem.kept)[columns]
    sources = result.sources(problem.matrix[:, columns])
    sources -= sources.mean(axis=1, keepdims=True)

    def channels(rows: list[int]) -> Array:
        if not rows:
            return sources[:0]
        return bridged(problem.filtered.data[np.array(rows)[:, None], samples])

    eyes = rows_watching(problem.filtered, "eog")
    front = [row for row in problem.rows if _FRONTAL.search(problem.filtered.names[row])]
    with_eog, with_front = (_correlations(sources, channels(rows), rate) for rows in (eyes, front))
    events = [np.flatnonzero(np.isin(samples, each)) for each in event_samples(problem)]
    ecg = _heartbeat(channels(rows_watching(problem.filtered, "ecg")), rate, [])
    heart = ecg or _heartbeat(sources, rate, events)
    types, found = problem.info.get_channel_types(), []
    for index, shape in enumerate(map_shapes(result.mixing, problem.info)):
        source, blinks = sources[index], find_blinks(sources[index], rate)
        volts = abs(result.mixing[shape.peak, index]) * problem.scale[shape.peak]
        closest = problem.filtered.names[front[with_front[index].argmax()]] if front else ""
        found.append(
            Features(
                spectral_shape(source, rate, problem.info["lowpass"]),
                shape,
                problem.captions[problem.signal_names[shape.peak]],
                blinks,
                1e6 * volts * blinks.height if types[shape.peak] == "eeg" else np.nan,
                transient_share(band_passed(source, rate, 0.5, 12)),
                transient_share(band_passed(source, rate, 20, 45)),
                float(with_eog[index].max(initial=0)),
                float(with_front[index].max(initial=0)),
                problem.captions.get(closest, ""),
                heart,
                locked_share(source, heart.samples) if heart else 0.0,
                ecg is not None,
            )
        )
    return Evidence(found, samples, heart, len(columns) / rate, bool(eyes))


def _correlations(sources: Array, channels: Array, rate: float) -> Array:
    """Their sizes from 1 to 10 Hz, of shape (sources, channels)."""
    if not len(channels):
        return np.zeros((len(sources), 0))
    ours, theirs = (band_passed(each, rate, 1, 10) for each in (sources, channels))
    sizes = np.outer(np.linalg.norm(ours, axis=1), np.linalg.norm(theirs, axis=1))
    return np.asarray(np.abs(ours @ theirs.T) / (sizes + 1e-300))


def _heartbeat(signals: Array, rate: float, events: list[Samples]) -> Beats | None:
    """The clearest in any of these signals. A response to regular stimuli is none."""
    found = [find_beats(signal, rate) for signal in signals]
    hearts = [
        beats
        for beats in found
        if beats.is_heartbeat and not any(beats.follow(each, rate) for each in events)
    ]
    return max(hearts, key=lambda beats: beats.regularity * beats.height, default=None)
