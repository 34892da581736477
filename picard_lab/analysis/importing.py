"""An ICA made elsewhere, as a result on a recording that is open here."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from data_loaders import DataError, Dataset
from picard_core.metrics import source_correlations
from picard_errors import UserError
from picard_lab.analysis.preparing import file_digest
from picard_lab.kinds import kind_of
from picard_lab.model.analysis import AnalysisState
from picard_lab.model.config import Config
from picard_lab.model.imported import IcaFile
from picard_lab.model.spec import IMPORTED, FitSpec

# On the data that an ICA was fitted on, its sources' typical correlation is a few hundredths.
_MOST_CORRELATION = 0.15


def import_ica(dataset: Dataset, config: Config) -> AnalysisState[Any]:
    """The file's channels settle the preparation, and its components keep their numbers."""
    path = Path(config.ica or "")
    if (read := kind_of(dataset.kind).read_ica) is None:
        raise UserError(
            f"An ICA can be opened only with EEG or MEG, and {dataset.name} was read as "
            f"{dataset.kind}. Open the recording that it was fitted on."
        )
    if not path.is_file():
        raise DataError(f"{path.name} was not found. Check its name and folder.")
    imported = read(path, dataset, config.options)
    problem = dataset.prepare(**imported.options)
    own, spectrum = imported.on(problem), problem.spectrum
    notes = [
        f"The ICA comes from {path.name} ({imported.method}), and keeps its component numbers.",
        *imported.notes,
    ]
    correlations = source_correlations(own.unmixing, own.unmixing, spectrum)
    pairs = correlations[np.triu_indices(len(correlations), 1)]
    if len(pairs) and (typical := np.sqrt(np.mean(pairs**2))) > _MOST_CORRELATION:
        notes.append(
            f"On these data its sources are correlated, typically at {typical:.2f}. It may have "
            "been fitted on another recording, band or reference: check the preparation."
        )
    return AnalysisState(
        problem,
        replace(own, mean=spectrum.mean, notes=notes),
        FitSpec(IMPORTED),
        imported.excluded,
        imported.labels,
        origin=IcaFile(path.name, file_digest(path), imported.method, own.mean.tolist()),
        config=replace(config, options=imported.options),
    )
