"""MEGnet's labels, for magnetometers (Treacher et al., 2021). mne-icalabel ships its weights."""

import threading
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from data_loaders.eeg import steps
from data_loaders.eeg.montages import has_position
from data_loaders.eeg.problem import EegProblem
from data_loaders.eeg.recording import Recording
from data_loaders.files.packages import lack_of
from picard_core.arrays import Array
from picard_lab.kinds.eeg.evidence.features import evidence_of
from picard_lab.kinds.eeg.excerpts import longest_stretch
from picard_lab.kinds.eeg.mne_ica import as_mne_ica
from picard_lab.model.analysis import AnalysisState, Suggestion, Suggestions
from picard_lab.model.decomposition import Decomposition

N_COMPONENTS = 20  # that it was trained with
_MOST_COMPONENTS, _FEWEST_SENSORS = 64, 50
_RATE, _SECONDS = 250.0, 60
# Its outputs in our words. As in ICLabel, blinks and glances are one class.
_CLASSES = {"other": [0], "eye blink": [1, 3], "heart beat": [2]}
_drawing = threading.Lock()  # it draws its maps through pyplot, which threads cannot share


def _has_weights() -> bool:
    package = find_spec("mne_icalabel")
    place = package and package.origin
    return bool(place and (Path(place).parent / "megnet" / "assets" / "megnet.onnx").is_file())


def objection(analysis: AnalysisState[EegProblem]) -> str:
    """What follows "MEGnet" in a sentence on why it cannot be used, or ""."""
    problem, recording = analysis.problem, analysis.problem.filtered
    is_magnetometer = np.array(problem.info.get_channel_types()) == "mag"
    if (
        is_magnetometer.sum() < _FEWEST_SENSORS
        or not has_position(problem.info)[is_magnetometer].all()
    ):
        return "needs a whole helmet of magnetometers"
    longest = max(piece.stop - piece.start for piece in recording.pieces())
    if recording.trials is not None or longest < _SECONDS * recording.rate:
        return f"needs {_SECONDS} s of continuous data"
    if analysis.n_components > _MOST_COMPONENTS:
        return f"was trained on {N_COMPONENTS} components, and here are {analysis.n_components}"
    if not _has_weights():
        return "has no weights in this installation of mne-icalabel"
    return "needs onnxruntime, which does not run here" if lack_of("onnxruntime") else ""


def _as_in_training(
    analysis: AnalysisState[EegProblem], shown: Recording
) -> tuple[AnalysisState[EegProblem], Recording]:
    """From 1 to 100 Hz without the mains, and each source at the scale that Infomax gives it."""
    problem, result, info = analysis.problem, analysis.result, shown.info
    band = (1.0 if info["highpass"] < 1 else None, 100.0 if info["lowpass"] > 100 else None)
    shown = steps.filtered(shown, problem.rows, *band, None)
    spectra = [own.spectrum for own in evidence_of(analysis).components]
    for line in {each.mains for each in spectra if each.mains_share > 0.05}:
        shown = steps.filtered(shown, problem.rows, None, None, line)
    gains = np.array(list(map(_infomax_gain, problem.sources_in(shown, result.unmixing))))
    scaled = Decomposition(gains[:, None] * result.unmixing, result.mixing / gains, result.mean)
    return replace(analysis, result=scaled), shown


def _infomax_gain(source: Array) -> float:
    """Infomax ends where the mean of y tanh(y / 2) is 1."""
    from scipy.optimize import brentq

    size = float(np.abs(source).mean())
    if not size:
        return 1.0
    y = source / size
    return float(brentq(lambda gain: np.mean(gain * y * np.tanh(gain * y / 2)) - 1, 0.5, 4)) / size


def suggest(analysis: AnalysisState[EegProblem]) -> Suggestions:
    import matplotlib

    matplotlib.use("agg")  # any other would open windows, and from a thread at that
    from mne_icalabel.megnet import megnet_label_components

    problem = analysis.problem
    shown = longest_stretch(problem.filtered, 2 * _SECONDS)
    shown = replace(shown, data=steps.bridged(shown.data))
    shown = shown if shown.rate == _RATE else steps.resampled(shown, _RATE)
    if analysis.config.edition_used > 1:
        analysis, shown = _as_in_training(analysis, shown)
    with _drawing:
        outputs = megnet_label_components(
            shown.to_mne(), as_mne_ica(replace(analysis, excluded=()))
        )
    components = []
    for row in outputs:
        scores = {label: float(row[columns].sum()) for label, columns in _CLASSES.items()}
        best = max(scores, key=scores.__getitem__)
        components.append(Suggestion(best, scores[best], scores))
    caveats = ['MEGnet knows only the eyes and the heart, so "other" includes the brain.']
    if analysis.n_components != N_COMPONENTS:
        caveats.append(f"It was trained on {N_COMPONENTS} components.")
    if problem.info["highpass"] != 1 or problem.info["lowpass"] > 100:
        caveats.append("It expects 1 to 100 Hz: set `high_pass=1` and `low_pass=100`.")
    return Suggestions("MEGnet", "probability", components, caveats)
