"""What gives an EEG component away. A cue is named only if it is measured in the component."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.signal import find_peaks, welch

from picard_core.arrays import Array
from picard_lab.model.analysis import AnalysisState

_MAINS_HZ = (50, 60)


@dataclass(frozen=True)
class Signs:
    peak: str  # the channel where the map is strongest
    is_frontal: bool
    runner_up: float  # the second largest weight, as a share of the largest
    slow: float  # shares of the power: under 5 Hz
    fast: float  # over 20 Hz, but for the mains
    mains: float
    rhythm: float | None  # Hz
    beats: float | None  # a minute
    kurtosis: float


def _rhythm(hz: Array, power: Array) -> float | None:
    """A peak from 5 to 14 Hz, three times as high as the spectrum's slope would have it."""
    fitted = (hz >= 2) & (hz <= 30) & (power > 0)
    if fitted.sum() < 10:
        return None
    x, y, hz = np.log(hz[fitted]), np.log(power[fitted]), hz[fitted]
    excess = np.where((hz >= 5) & (hz <= 14), y - np.polyval(np.polyfit(x, y, 1), x), 0)
    return float(hz[excess.argmax()]) if excess.max() > np.log(3) else None


def _beats(source: Array, rate: float) -> float | None:
    spikes, _ = find_peaks(np.abs(source) / source.std(), 3, distance=max(1, int(0.35 * rate)))
    if len(gaps := np.diff(spikes) / rate) < 10:
        return None
    usual = float(np.median(gaps))
    return 60 / usual if usual < 1.3 and np.mean(np.abs(gaps / usual - 1) < 0.15) > 0.8 else None


def signs_of(analysis: AnalysisState[Any], index: int) -> Signs:
    problem, source = analysis.problem, analysis.source(index)
    weights = np.abs(analysis.result.mixing[:, index])
    *_, second, first = np.argsort(weights)
    forward = np.nan_to_num([channel["loc"][1] for channel in problem.info["chs"]])
    rate = problem.sample_rate
    hz, power = welch(source, rate, nperseg=min(len(source), int(2 * rate)))
    shares, is_mains = power / power.sum(), np.abs(hz[:, None] - _MAINS_HZ).min(axis=1) <= 1
    return Signs(
        problem.captions[problem.signal_names[first]],
        bool(forward[first] > forward.min() + 0.7 * np.ptp(forward)),
        float(weights[second] / weights[first]),
        float(shares[hz < 5].sum()),
        float(shares[(hz > 20) & ~is_mains].sum()),
        float(shares[is_mains].sum()),
        _rhythm(hz, power),
        _beats(source, rate),
        float(analysis.kurtosis[index]),
    )


def cues(signs: Signs, label: str) -> list[str]:
    """Those of the label's usual cues that this component has."""
    s, is_spread = signs, signs.runner_up > 0.3
    rare = (s.kurtosis > 3, f"Trace: quiet, with rare large events (kurtosis {s.kurtosis:.0f}).")
    usual: dict[str, list[tuple[object, str]]] = {
        "brain": [
            (is_spread, f"Map: a smooth patch around {s.peak}, as a dipole under the skull gives."),
            (s.rhythm, f"Spectrum: a rhythm at {s.rhythm or 0:.3g} Hz."),
            (s.fast + s.mains < 0.2, f"Spectrum: it falls, with {s.fast:.0%} above 20 Hz."),
        ],
        "eye blink": [
            (s.is_frontal, f"Map: strongest at {s.peak}, near the eyes."),
            (s.slow > 0.6, f"Spectrum: {s.slow:.0%} of the power is under 5 Hz."),
            rare,
        ],
        "muscle artifact": [
            (s.fast > 0.5, f"Spectrum: {s.fast:.0%} of the power is above 20 Hz."),
            (s.runner_up < 0.5, f"Map: a small spot at {s.peak}, so its source is shallow."),
            (s.kurtosis > 1, "Trace: it comes in bursts."),
        ],
        "heart beat": [
            (s.beats, f"Trace: a sharp, regular spike, {s.beats or 0:.0f} times a minute."),
            (s.runner_up > 0.8, "Map: a broad slope with no focus, so its source is far away."),
        ],
        "line noise": [
            (s.mains > 0.3, f"Spectrum: one line at the mains holds {s.mains:.0%} of the power."),
            (s.kurtosis < 0, "Trace: a steady hum, flatter than a Gaussian."),
        ],
        "channel noise": [
            (not is_spread, f"Map: {s.peak} alone. No other gets over {s.runner_up:.0%} of it."),
            rare,
        ],
    }
    return [text for holds, text in usual.get(label, []) if holds]
