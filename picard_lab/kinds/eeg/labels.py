"""Suggested labels: ICLabel's or MEGnet's, weighed against the evidence.

Edition 1 passes on the model's own verdicts, or MNE's scores where no model applies.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import mne
import numpy as np

import signal_rank
from data_loaders.eeg.montages import has_position
from data_loaders.eeg.problem import EegProblem
from data_loaders.eeg.quiet import quiet
from data_loaders.eeg.recording import Recording
from data_loaders.eeg.references import why_not_averaged
from data_loaders.eeg.selection import rows_watching
from data_loaders.eeg.steps import bridged
from data_loaders.files.packages import lack_of
from data_loaders.wording import listed
from picard_core.arrays import Array
from picard_lab.kinds.eeg import megnet
from picard_lab.kinds.eeg.evidence.features import evidence_of
from picard_lab.kinds.eeg.evidence.findings import unjudged_labels
from picard_lab.kinds.eeg.evidence.weighing import weigh
from picard_lab.kinds.eeg.excerpts import longest_stretch, spread_samples
from picard_lab.kinds.eeg.mne_ica import MNE_KEYS, as_mne_ica, from_mixing
from picard_lab.model.analysis import AnalysisState, Suggestion, Suggestions

LABELS = tuple(MNE_KEYS)
_MOST_SECONDS = 300  # of a longer recording, a model sees this much
_LIKE_INFOMAX = ("picard-extended", "picard-adaptive", "picard-tf")
_RULES = "Picard Lab's rules"


class _NoModel(NamedTuple):
    reason: str
    remedies: tuple[str, ...] = ()


@quiet()
def suggest(analysis: AnalysisState[EegProblem]) -> Suggestions:
    by_model = _by_model(analysis)
    if analysis.config.edition_used == 1:
        if isinstance(by_model, Suggestions):
            return by_model
        scores = _by_scores(analysis, by_model.reason)
        return replace(scores, caveats=[*by_model.remedies, *scores.caveats])
    evidence = evidence_of(analysis)
    unjudged = unjudged_labels(evidence, analysis.problem)
    if isinstance(by_model, _NoModel):
        found = [weigh(own, "", {}, unjudged) for own in evidence.components]
        caveat = f"{by_model.reason}, so the labels rest on each component's own signs."
        return Suggestions(_RULES, "confidence", found, [*by_model.remedies, caveat], unjudged)
    pairs = zip(evidence.components, by_model.components, strict=True)
    found = [weigh(own, by_model.model, said.scores, unjudged) for own, said in pairs]
    return Suggestions(by_model.model, "confidence", found, by_model.caveats, unjudged)


def _by_model(analysis: AnalysisState[EegProblem]) -> Suggestions | _NoModel:
    problem = analysis.problem
    types = np.array(problem.info.get_channel_types())
    placed = np.flatnonzero(has_position(problem.info) & (types == "eeg"))
    if np.isin(types, ["mag", "grad"]).any():
        if reason := megnet.objection(analysis):
            return _NoModel(f"ICLabel does not apply to MEG, and MEGnet {reason}")
        return megnet.suggest(analysis)
    if len(placed) < 4:
        return _NoModel("ICLabel needs at least 4 scalp electrodes with positions")
    # At a lower rate, mne-icalabel's autocorrelation is too short for its own network.
    if problem.filtered.rate < 100 or problem.matrix.shape[1] < 2 * problem.filtered.rate:
        return _NoModel("ICLabel needs at least 2 s of data, sampled at 100 Hz or more")
    if lack := lack_of("onnxruntime"):
        return _NoModel("ICLabel cannot run here", (f"ICLabel needs {lack}",))
    # With electrodes left out there may be more components than can be unmixed at once.
    n_groups = 1 if len(placed) == len(types) else -(-2 * analysis.n_components // len(placed))
    groups = np.array_split(np.arange(analysis.n_components), n_groups)
    probabilities = np.vstack([_iclabel(analysis, placed, group) for group in groups])
    components = [
        Suggestion(
            LABELS[row.argmax()], float(row.max()), dict(zip(LABELS, row.tolist(), strict=True))
        )
        for row in probabilities
    ]
    return Suggestions("ICLabel", "probability", components, _departures(analysis, placed))


def _iclabel(analysis: AnalysisState[EegProblem], rows: Any, components: Any) -> Array:
    """ICLabel judges each component alone: show it what some of them add to some electrodes."""
    from mne_icalabel.iclabel import iclabel_label_components

    problem, result = analysis.problem, analysis.result
    mixing = (problem.scale[:, None] * result.mixing)[np.ix_(rows, components)]
    info = mne.pick_info(problem.info, rows)
    # Its features assume windows of 1 s, so shorter epochs are shown end to end.
    is_long = problem.filtered.pieces()[0].stop >= problem.filtered.rate
    samples = spread_samples(problem, _MOST_SECONDS)
    is_whole = samples.shape[1] == problem.filtered.n_samples
    trials = problem.filtered.trials if is_long and is_whole else None
    shown = Recording(info, mixing @ (result.unmixing[components] @ samples), trials=trials)
    # The sources' scale enters ICLabel's features, and MNE takes it from the whole recording.
    deviations = (problem.scale * problem.spectrum.scale)[rows]
    if analysis.origin and analysis.origin.method == "EEGLAB":
        deviations = np.full(len(rows), 1e-6)  # its activations are on ICLabel's scale as they are
    spectrum = replace(signal_rank.spectrum(shown.data), scale=deviations)
    ica = from_mixing(mixing, spectrum, info, np.ones(len(rows)))
    return np.asarray(iclabel_label_components(shown.to_mne(), ica, False, "onnx"), np.float64)


def _departures(analysis: AnalysisState[EegProblem], placed: Any) -> list[str]:
    problem, found = analysis.problem, []
    info = problem.info
    rows = mne.pick_types(info, eeg=True, exclude=())
    electrodes = problem.matrix[rows, :20_000]
    if electrodes.mean(axis=0).std() > 0.02 * electrodes.std(axis=1).mean():
        is_barred = why_not_averaged([info.ch_names[row] for row in rows])
        remedy = "so trust it less" if is_barred else "so set `reference='average'`"
        found.append(f"ICLabel was trained on average-referenced data and these are not, {remedy}.")
    # No setting can give a band that the recording does not hold.
    is_widest = info["lowpass"] == problem.unfiltered.info["lowpass"] < 100
    if info["highpass"] != 1 or not (info["lowpass"] == 100 or is_widest):
        found.append(
            f"It expects 1 to 100 Hz, and these data span {info['highpass']:.3g} "
            f"to {info['lowpass']:.4g} Hz."
        )
    if analysis.iterated and analysis.solver not in _LIKE_INFOMAX:
        found.append(
            f"It expects extended Infomax components, and these come from "
            f"{analysis.fit.solver_label}: use Adaptive or Extended Picard."
        )
    if unseen := [name for row, name in enumerate(info.ch_names) if row not in placed]:
        found.append(f"ICLabel did not see {listed(unseen)}, for want of a place on the scalp.")
    return found


def _by_scores(analysis: AnalysisState[EegProblem], reason: str) -> Suggestions:
    recording, ica = analysis.problem.filtered, as_mne_ica(analysis)
    if recording.trials is None and recording.n_samples > _MOST_SECONDS * recording.rate:
        recording = longest_stretch(recording, _MOST_SECONDS)
    ica.exclude = []  # MNE would skip the marked ones, and so renumber the rest
    inst = replace(recording, data=bridged(recording.data)).to_mne()
    eyes, hearts = ([inst.ch_names[r] for r in rows_watching(recording, k)] for k in ("eog", "ecg"))
    tests: dict[str, Callable[[], Any]] = {"muscle artifact": lambda: ica.find_bads_muscle(inst)}
    caveats = [
        f"{reason}, so these are MNE's scores: correlation with the EOG, phase locking to the "
        "heartbeat, and a muscle-like spectrum and map.",
        'They are not probabilities. "other" means that MNE flags nothing; its score is 1 minus '
        "the highest.",
    ]
    if eyes:
        tests["eye blink"] = lambda: ica.find_bads_eog(inst, eyes)
    else:
        caveats.append("There is no EOG channel, so blinks are not scored.")
    if hearts or "meg" in inst:  # MNE can make an ECG from MEG
        tests["heart beat"] = lambda: ica.find_bads_ecg(inst, hearts[0] if hearts else None)
    else:
        caveats.append("There is no ECG channel, so heartbeats are not scored.")
    flagged, scores = {}, {}
    for label, test in tests.items():
        try:
            flagged[label], values = test()
        except (ValueError, RuntimeError, IndexError, TypeError):
            caveats.append(f"The recording is too short or too slow to score for {label}.")
        else:
            scores[label] = np.nan_to_num(np.abs(np.atleast_2d(values)).max(axis=0))
    components = []
    for index in range(analysis.n_components):
        own = {label: float(values[index]) for label, values in scores.items()}
        best = max(
            (label for label in own if index in flagged[label]),
            key=own.__getitem__,
            default="other",
        )
        components.append(Suggestion(best, own.get(best, 1 - max(own.values(), default=1)), own))
    return Suggestions("MNE's artefact scores", "score", components, caveats)
