"""The simulated head as a recording."""

from dataclasses import replace

import mne
import numpy as np

from data_loaders.eeg.channels import make_montage
from data_loaders.eeg.dataset import EegDataset
from data_loaders.eeg.head.sources import CAP, RATE, SOURCES, Sitting, mixing, signals
from data_loaders.eeg.recording import Recording
from picard_errors import UserError


def cap_info() -> mne.Info:
    return mne.create_info(list(CAP), RATE, "eeg").set_montage(make_montage("colin27_1020"))


def simulated_head(name: str, rng: np.random.Generator) -> EegDataset:
    sitting = Sitting(rng)
    sources, maps = signals(sitting), mixing()
    stimuli = mne.Annotations(sitting.onsets, 0, np.where(sitting.is_target, "target", "standard"))
    return EegDataset(
        name=name,
        notes=[
            "Simulated: blinks, side glances, a heartbeat, two jaw muscles, mains hum, a loose "
            "electrode, and 25 dipoles in the brain, two of which respond to the stimuli."
        ],
        recording=Recording(cap_info(), maps @ sources, annotations=stimuli),
        true_sources=sources,
        true_mixing=maps,
        true_labels=[each.label for each in SOURCES],
        true_names=[each.name for each in SOURCES],
    )


def artefact_free(dataset: EegDataset) -> EegDataset:
    """What the same electrodes would have recorded of the brain alone."""
    if dataset.true_mixing is None or dataset.true_sources is None or not dataset.true_labels:
        raise UserError(f"The sources of {dataset.name} are not known. Use simulated-head.")
    is_brain = np.array(dataset.true_labels) == "brain"
    data = dataset.true_mixing[:, is_brain] @ dataset.true_sources[is_brain]
    return EegDataset(name=dataset.name, recording=replace(dataset.recording, data=data))
