"""An ICA made elsewhere, as a result on a recording that is open here."""

from collections.abc import Mapping
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

import numpy as np

from data_loaders import DataError, Dataset, Problem
from picard_core import Result, Status, Trace
from picard_core.metrics import source_correlations
from picard_errors import UserError
from picard_lab.analysis.preparing import file_digest
from picard_lab.kinds import kind_of
from picard_lab.model.analysis import AnalysisState
from picard_lab.model.imported import IMPORTED, IcaFile, Imported

# On the data that an ICA was fitted on, its sources' typical correlation is a few hundredths.
_MOST_CORRELATION = 0.15


def read_imported(path: Path, dataset: Dataset, options: Mapping[str, Any]) -> Imported:
    if (read := kind_of(dataset.kind).read_ica) is None:
        raise UserError(
            f"An ICA can be opened only with EEG or MEG, and {dataset.name} was read as "
            f"{dataset.kind}. Open the recording that it was fitted on."
        )
    if not path.is_file():
        raise DataError(f"{path.name} was not found. Check its name and folder.")
    return read(path, dataset, options)


def as_analysis(path: Path, imported: Imported, problem: Problem) -> AnalysisState[Any]:
    """`problem` was prepared with `imported.options`. The components keep their numbers."""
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
    # Nothing was iterated here, so the trace has only a start, of which nothing is known.
    blank: dict[str, Any] = {
        item.name: np.zeros(1) for item in fields(Trace) if item.default_factory is MISSING
    }
    result = Result(own.unmixing, own.mixing, spectrum.mean, Status.stopped, Trace(**blank), notes)
    origin = IcaFile(path.name, file_digest(path), imported.method, own.mean.tolist())
    return AnalysisState(
        problem, result, IMPORTED.name, imported.excluded, imported.labels, origin=origin
    )
