"""A Problem, field by field, as JSON. It imports nothing of ours, so any release can run it."""

from collections.abc import Mapping
from dataclasses import is_dataclass
from enum import Enum

import mne
import nibabel as nib
import numpy as np
import pandas as pd


def summarise_array(values):
    """Its shape, its gaps, and a few weighted means, in which order matters."""
    flat = np.asarray(values, float).ravel()
    weights = np.cos(np.outer([0.0, 0.37, 1.9], np.arange(flat.size)))
    known = np.nan_to_num(flat)
    size = float(np.abs(known).mean()) if flat.size else 0.0
    means = weights @ known / max(flat.size, 1)
    return {"array": [list(np.shape(values)), int(np.isnan(flat).sum()), size, means.tolist()]}


def describe(value, names_of):
    """`names_of(a dataclass)` gives its stored name, and its attributes by their stored names."""

    def each(values):
        return [describe(one, names_of) for one in values]

    if isinstance(value, Enum):
        return value.value
    if is_dataclass(value):
        name, attributes = names_of(value)
        values = each(getattr(value, own) for own in attributes.values())
        return {"class": name, "fields": dict(zip(attributes, values, strict=True))}
    if isinstance(value, mne.Info):
        facts = [value[key] for key in ("ch_names", "bads", "sfreq", "highpass", "lowpass")]
        places = np.array([channel["loc"] for channel in value["chs"]])
        points = np.array([point["r"] for point in value["dig"] or ()])
        return each([*facts, value.get_channel_types(), str(value["meas_date"]), places, points])
    if isinstance(value, mne.Annotations):
        return each([value.onset, value.duration, value.description.tolist(), list(value.extras)])
    if isinstance(value, pd.DataFrame):
        return describe(value.to_dict("split"), names_of)
    if isinstance(value, nib.Nifti1Header):
        return value.binaryblock.hex()
    if isinstance(value, np.ndarray):
        return each(value.tolist()) if value.dtype.kind in "OUT" else summarise_array(value)
    if isinstance(value, Mapping):
        return {"mapping": dict(zip(map(str, value), each(value.values()), strict=True))}
    if isinstance(value, list | tuple):
        return each(value)
    return value.item() if isinstance(value, np.generic) else value


def samples_of(cleaned, names):
    """Any kind's cleaned data as one array. `names` are the fitted signals."""
    if isinstance(cleaned, mne.io.BaseRaw | mne.BaseEpochs):
        return cleaned.get_data(np.arange(len(cleaned.ch_names)))
    if isinstance(cleaned, Mapping):
        return np.array([cleaned[name] for name in names], float)
    return cleaned.get_fdata() if hasattr(cleaned, "get_fdata") else cleaned


def thinned(values):
    """About two thousand of them, from all over."""
    flat = np.ravel(values)
    return flat[np.random.RandomState(0).randint(flat.size, size=2000)]
