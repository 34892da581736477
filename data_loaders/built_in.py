"""Datasets that need no file and no network. Each is imported only when it is asked for."""

from dataclasses import dataclass
from numbers import Integral
from pkgutil import resolve_name

import numpy as np

from data_loaders.dataset import Dataset
from picard_errors import UserError


@dataclass(frozen=True)
class BuiltIn:
    label: str
    kind: str
    description: str
    maker: str  # "module:function", called with the label and a random generator


BUILT_INS = {
    "simulated-head": BuiltIn(
        "Simulated head",
        "eeg",
        "32 channels of EEG during a task, with blinks, side glances, heart, muscle, mains hum, a "
        "loose electrode and brain rhythms. Every source has a true label, and ICA can find it.",
        "data_loaders.eeg.head.dataset:simulated_head",
    ),
    "simulated-eeg": BuiltIn(
        "Simulated EEG",
        "eeg",
        "32 channels with blinks, a heartbeat and alpha rhythm. As in real EEG, the background "
        "sources are not quite independent.",
        "data_loaders.eeg.simulation:simulated_eeg",
    ),
    "experiment-a": BuiltIn(
        "Experiment A (simulated)",
        "table",
        "50 Laplace sources, 10,000 samples. The ICA model holds exactly.",
        "data_loaders.tables.experiments:experiment_a",
    ),
    "experiment-b": BuiltIn(
        "Experiment B (simulated)",
        "table",
        "5 Laplace, 5 Gaussian and 5 sub-Gaussian sources, 10,000 samples. The paper's density "
        "can recover only the first five.",
        "data_loaders.tables.experiments:experiment_b",
    ),
    "experiment-c": BuiltIn(
        "Experiment C (simulated)",
        "table",
        "40 sources that range from peaky to Gaussian, with only 5,000 samples.",
        "data_loaders.tables.experiments:experiment_c",
    ),
    "simulated-fmri": BuiltIn(
        "Simulated group fMRI",
        "fmri",
        "Several subjects who share known networks, one of which follows a task.",
        "data_loaders.fmri.simulation:simulated_fmri",
    ),
    "photographs": BuiltIn(
        "Two photographs",
        "images",
        "Patches from scikit-learn's photographs, by danielbuechele and vultilion (CC BY 2.0).",
        "data_loaders.images.samples:photographs",
    ),
    "cocktail-party": BuiltIn(
        "Cocktail party (simulated)",
        "audio",
        "Three synthetic sounds, heard by three microphones.",
        "data_loaders.audio.simulation:cocktail_party",
    ),
    "waveforms": BuiltIn(
        "Sine, square and sawtooth (simulated)",
        "table",
        "The classic mixture. Its sub-Gaussian sources need Extended Picard, Picard-O or FastICA.",
        "data_loaders.tables.experiments:waveforms",
    ),
}


def load_builtin(name: str, seed: int = 0) -> Dataset:
    """Make a built-in dataset. The same name and seed always give the same data.

    Parameters
    ----------
    name : str
        "simulated-head" or "simulated-eeg" (EEG); "simulated-fmri"; "experiment-a",
        "experiment-b", "experiment-c" or "waveforms" (tables); "photographs"; or "cocktail-party".
    seed : int
        Chooses the draw of a simulation.

    Returns
    -------
    Dataset
        A simulation's problem has its `true_sources` and `true_mixing`.

    Examples
    --------
    >>> from data_loaders import load_builtin
    >>> load_builtin("experiment-b", seed=1).prepare().true_mixing.shape
    (15, 15)
    """
    if not isinstance(name, str) or name not in BUILT_INS:
        raise UserError(f"There is no built-in named {name!r}. Use one of: {', '.join(BUILT_INS)}.")
    if not isinstance(seed, Integral) or seed < 0:
        raise UserError(f"`seed={seed!r}` is not allowed. Use a whole number of at least 0.")
    entry = BUILT_INS[name]
    dataset: Dataset = resolve_name(entry.maker)(entry.label, np.random.default_rng(seed))
    dataset.built_in = name, int(seed)
    return dataset
