"""Writing MNE's own files: a recording, and an ICA."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from data_loaders.eeg.problem import EegProblem
from data_loaders.eeg.quiet import quiet
from data_loaders.eeg.recording import Recording
from data_loaders.eeg.trials import Trials
from data_loaders.wording import listed
from picard_lab.kinds.eeg.mne_ica import MNE_KEYS, as_mne_ica
from picard_lab.kinds.eeg.targeted import targeted_losses
from picard_lab.kinds.eeg.units import PER_VOLT, own_unit
from picard_lab.kinds.eeg.writing.plain_names import plain_names, renamings
from picard_lab.model.analysis import AnalysisState


@quiet()
def write_ica(analysis: AnalysisState[EegProblem], path: Path) -> list[str]:
    ica = as_mne_ica(analysis)
    plain = plain_names(analysis.problem.filtered.names, banned=":")  # numbered as in the recording
    plain = {name: plain[name] for name in ica.ch_names}
    ica.info.rename_channels(plain)
    ica.ch_names = list(ica.info.ch_names)
    ica.save(path, overwrite=True)
    losses = renamings(plain, "MNE's ICA files hold ASCII names with no colon")
    losses += targeted_losses(analysis)
    if analysis.origin and not _has_our_sources(ica, analysis):
        losses.append(
            "The maps are kept, but this file's unmixing is their pseudo-inverse, and that in "
            f"{analysis.origin.name} is not. Use that file to get the same sources."
        )
    if unknown := sorted(set(analysis.labels.values()) - set(MNE_KEYS)):
        losses.append(f'MNE has no such labels, so these are stored as "other": {listed(unknown)}.')
    return losses


def _has_our_sources(ica: Any, analysis: AnalysisState[EegProblem]) -> bool:
    problem, axes = analysis.problem, ica.pca_components_[: analysis.n_components]
    theirs = ica.unmixing_matrix_ @ axes * problem.scale / ica.pre_whitener_.T
    ours = analysis.result.unmixing @ problem.spectrum.loadings
    return np.allclose(theirs @ problem.spectrum.loadings, ours, 0, 1e-4 * np.abs(ours).max())


@quiet()
def write_fif(recording: Recording, path: Path) -> list[str]:
    plain = plain_names(recording.names)
    losses = renamings(plain, "FIF holds ASCII names") + _lost_units(recording)
    if (trials := recording.trials) is not None:  # MNE tells the two apart by name
        path = path.with_name(path.name.removesuffix("raw.fif") + "epo.fif")
        recording = replace(recording, trials=_storable(trials, recording.rate, losses))
    inst, triggers = recording.to_mne(copy=False), recording.rows_of(["stim"])
    inst.rename_channels(plain)
    for row in triggers:  # values are stored divided by these, which would blur the codes
        inst.info["chs"][row].update(cal=1.0, range=1.0)
    if inst.annotations:
        inst.annotations.rename(_escaped(inst.annotations.description, "Annotations", losses))
        onsets = inst.annotations.onset
        error = np.abs(onsets.astype(np.float32) - onsets).max()
        if error > 0.5 / recording.rate:
            losses.append(f"FIF rounds the annotations' times, by up to {1000 * error:.2g} ms.")
    is_wide = (np.abs(recording.data[triggers]) > 2**24).any()
    inst.save(path, fmt="double" if is_wide else "single", overwrite=True)
    return losses


def _lost_units(recording: Recording) -> list[str]:
    units = {name: own_unit(recording, row) for row, name in enumerate(recording.names)}
    others = [
        f"{name} ({unit})"
        for name, (unit, factor) in units.items()
        if unit and unit not in PER_VOLT and factor == 1
    ]
    if not others:
        return []
    return [f"The values are kept, but not the unit's name, of {listed(others, len(others))}."]


def _storable(trials: Trials, rate: float, losses: list[str]) -> Trials:
    if abs((first := round(trials.tmin * rate) / rate) - trials.tmin) > 1e-6:
        losses.append(
            f"FIF puts time 0 on a sample, so the epochs start at {first:.6g} s, and not "
            f"{trials.tmin:.6g} s. In MNE, shift_time({trials.tmin:.6g}, relative=False) undoes it."
        )
    if trials.marks is not None and any(len(own) != 1 or own[0].fields for own in trials.marks):
        losses.append(
            "MNE gives each epoch one event, named after all of its own. Their latencies and "
            "fields are in components.set."
        )
    plain = _escaped(trials.event_id, "Conditions", losses, banned=";")
    return replace(trials, event_id={plain[name]: code for name, code in trials.event_id.items()})


def _escaped(
    texts: Iterable[str], what: str, losses: list[str], banned: str = ""
) -> dict[str, str]:
    """MNE reads text as Latin-1, and would garble the rest."""
    escapes = {ord(character): f"\\x{ord(character):x}" for character in banned}
    plain = {
        text: text.translate(escapes).encode("latin-1", "backslashreplace").decode("latin-1")
        for text in map(str, texts)
    }
    losses += renamings(plain, f"{what} in FIF cannot hold every character")
    return plain
