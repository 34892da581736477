"""The simulated head as a recording."""

import mne
import numpy as np

from data_loaders.eeg.channels import make_montage
from data_loaders.eeg.dataset import EegDataset
from data_loaders.eeg.head.sources import CAP, RATE, SOURCES, Sitting, mixing, signals
from data_loaders.eeg.recording import Recording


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
