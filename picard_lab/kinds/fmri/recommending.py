"""What an expert would choose for fMRI."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from data_loaders.fmri.confounds_events.events import typed_events
from data_loaders.fmri.dataset import FmriDataset
from data_loaders.fmri.dimension import smoothness
from data_loaders.fmri.steps import Steps
from data_loaders.options import AUTO
from picard_lab.kinds.fmri.time_courses import power_spectrum
from picard_lab.model.contract import Recommendation

_WIDTH, _SMOOTH = 6.0, 6.0  # mm: what is applied, and from where on nothing is
_HIGH_PASS = 0.0078  # Hz, or 128 s
_MOST_LOST = 0.15  # of a task's power, to the high-pass
_VOLUMES_MEASURED = 60

Advice = tuple[Any, str]  # a value, and why


def recommend(dataset: FmriDataset, options: Mapping[str, Any], edition: int) -> Recommendation:
    read = dataset.with_file_roles(options.get("roles"))
    assert isinstance(read, FmriDataset)
    advice = {
        "smoothing": _smoothing(read, options),
        "dummy_volumes": (AUTO, "Volumes at the start that are too bright are left out."),
        "high_pass": _high_pass(read, options),
        "n_components": (AUTO, "The number of components is estimated from the data."),
        "solver": (None, "Picard, whose density suits sparse maps."),
        "labels": (
            None,
            "ICA-AROMA's rules suggest which components are noise, and remove nothing.",
        ),
    }
    return Recommendation.of(advice, solver="picard")


def _smoothing(dataset: FmriDataset, options: Mapping[str, Any]) -> Advice:
    mask = dataset.voxels(options.get("mask"))
    rows = Steps().rows(dataset.subjects[0].volumes[..., -_VOLUMES_MEASURED:], dataset.grid, mask)
    if (width := smoothness(rows, dataset.grid, mask)) >= _SMOOTH:
        return None, f"No smoothing, since the data are already as smooth as by {width:.0f} mm."
    return _WIDTH, f"Smoothing by {_WIDTH:g} mm, which lifts weak networks out of the noise."


def _high_pass(dataset: FmriDataset, options: Mapping[str, Any]) -> Advice:
    typed = typed_events(options["onsets"]) if options.get("onsets") else None
    for index, subject in enumerate(dataset.subjects):
        step = options.get("repetition_time") or subject.repetition_time
        if not step or step * subject.n_volumes * _HIGH_PASS < 1 or step * _HIGH_PASS > 0.1:
            return None, "No high-pass, which needs a repetition time and over two minutes."
        events = typed or dataset.events.get(index)
        for response in events.responses(subject.n_stored, step).values() if events else ():
            frequencies, power = power_spectrum(response, step)
            if np.sum(power[frequencies < _HIGH_PASS]) > _MOST_LOST * power.sum():
                return None, "No high-pass, since it would take part of this slow task."
    return _HIGH_PASS, "A high-pass at 128 s, against the scanner's drift."
