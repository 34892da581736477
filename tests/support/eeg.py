"""Small recordings, written by other libraries than ours."""

from dataclasses import replace

import edfio
import mne
import numpy as np

import data_loaders
import picard_core
from data_loaders.eeg.dataset import EegDataset
from data_loaders.eeg.recording import Recording
from picard_errors import UserError
from picard_lab.analysis.exporting import chosen_exports
from picard_lab.kinds.eeg.exports import EXPORTS
from picard_lab.model.analysis import AnalysisState
from picard_lab.model.spec import FitSpec

NAMES = ["Fp1", "Fp2", "C3", "C4", "Cz", "O1", "O2", "T7"]
RATE = 200


def signals(seed=0, seconds=12, n_channels=8):
    rng = np.random.default_rng(seed)
    mixing = np.eye(n_channels) + 0.3 * rng.standard_normal((n_channels, n_channels))
    return 1e-5 * mixing @ rng.laplace(size=(n_channels, seconds * RATE))


def make_raw(seed=0, names=NAMES, types="eeg", rate=RATE, **more):
    info = mne.create_info(list(names), rate, types)
    return mne.io.RawArray(signals(seed, n_channels=len(names)), info, **more)


def from_signals(name, volts, names, rate):
    info = mne.create_info(list(names), rate, "eeg", verbose="error")
    return EegDataset(name=name, recording=Recording(info, np.ascontiguousarray(volts, float)))


def saved(inst, path):
    inst.save(path, fmt="double")
    return path


def write_edf(path, volts, names=NAMES, units=None, rate=RATE, limit=None, annotations=()):
    """`units` gives each channel's (spelling, how many make a volt)."""
    units = units or [("uV", 1e6)] * len(names)
    channels = [
        edfio.EdfSignal(
            row * factor,
            rate,
            label=name,
            physical_dimension=unit,
            physical_range=limit and (-limit, limit),
        )
        for row, name, (unit, factor) in zip(volts, names, units, strict=True)
    ]
    marks = [edfio.EdfAnnotation(*mark) for mark in annotations]
    edfio.Edf(channels, annotations=marks).write(path)
    return path


def prepared(*paths, **options):
    return data_loaders.load(*paths).prepare(**options)


def analysed(problem, solver="picard", excluded=(), **options):
    return AnalysisState(
        problem, picard_core.fit(problem.matrix, solver, **options), FitSpec(solver), excluded
    )


def exported(analysis, folder, *names):
    """Write these exports, or else all, and return what each says that it lost."""
    chosen = chosen_exports(EXPORTS, names or None)
    return {each.name: " ".join(each.write(analysis, folder / each.name) or ()) for each in chosen}


def flat(inst):
    """Every channel, with epochs end to end."""
    data = inst.get_data()
    return np.hstack(data) if data.ndim == 3 else data


def told(problem):
    return " ".join(problem.notes)


def assert_same(actual, desired, share=1e-9):
    """Row by row, to a share of that row's size."""
    size = np.abs(desired).max(axis=-1, keepdims=True) + 1e-300
    np.testing.assert_allclose(actual / size, desired / size, rtol=0, atol=share)


def artefact_free(dataset):
    """What the same electrodes would have recorded of the brain alone."""
    if dataset.true_mixing is None or dataset.true_sources is None or not dataset.true_labels:
        raise UserError(f"The sources of {dataset.name} are not known. Use simulated-head.")
    is_brain = np.array(dataset.true_labels) == "brain"
    data = dataset.true_mixing[:, is_brain] @ dataset.true_sources[is_brain]
    return EegDataset(name=dataset.name, recording=replace(dataset.recording, data=data))
