"""An ICA made elsewhere, as a result on a recording that is open here."""

import hashlib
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


def ica_files(kind: str, path: Path) -> list[Path]:
    find = kind_of(kind).ica_files
    return find(path) if find else [path]


def _digest(files: list[Path]) -> str:
    """That of the one file, or of the files' digests in a row."""
    each = [file_digest(path) for path in files]
    return each[0] if len(each) == 1 else hashlib.sha256("".join(each).encode()).hexdigest()


def import_ica(dataset: Dataset, config: Config) -> AnalysisState[Any]:
    """The file's channels settle the preparation, and its components keep their numbers."""
    path = Path(config.ica or "")
    if (read := kind_of(dataset.kind).read_ica) is None:
        raise UserError(
            f"An ICA can be opened only with EEG, MEG or fMRI, and {dataset.name} was read as "
            f"{dataset.kind}. Open the recording that it was fitted on."
        )
    files = ica_files(dataset.kind, path)
    if not all(each.is_file() for each in files):
        raise DataError(f"{path.name} was not found. Check its name and folder.")
    imported = read(path, dataset, config.options)
    problem = imported.problem or dataset.prepare(**imported.options)
    name = imported.name or path.name
    own, spectrum = imported.on(problem), problem.spectrum
    notes = [
        f"The ICA comes from {name} ({imported.method}), and keeps its component numbers.",
        *imported.notes,
    ]
    correlations = source_correlations(own.unmixing, own.unmixing, spectrum)
    pairs = correlations[np.triu_indices(len(correlations), 1)]
    is_checked = imported.problem is not None or not len(pairs)  # by its kind, or nothing to check
    if not is_checked and (typical := np.sqrt(np.mean(pairs**2))) > _MOST_CORRELATION:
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
        origin=IcaFile(name, _digest(files), imported.method, own.mean.tolist()),
        config=replace(config, options=imported.options),
    )
