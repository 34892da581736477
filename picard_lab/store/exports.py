"""A fit's exports, in a folder of the user's."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from data_loaders import Dataset
from picard_errors import UserError
from picard_lab.analysis.exporting import chosen_exports, offered_exports, write_exports
from picard_lab.analysis.importing import ica_files
from picard_lab.model.analysis import AnalysisState
from picard_lab.model.config import Config
from picard_lab.model.export import Export, Shortfall
from picard_lab.model.spec import digest_of
from picard_lab.store.output_folder import NOT_CURRENT, OutputFolder
from picard_lab.store.schema import to_json


def input_files(dataset: Dataset, config: Config) -> list[Path]:
    """With the companions that are read only under the user's roles."""
    chosen = dataset.with_file_roles(config.options.get("roles"))
    ica = ica_files(dataset.kind, config.ica) if config.ica else []
    return [*dataset.files, *chosen.files, *ica]


def plan_exports(
    dataset: Dataset, config: Config, folder: OutputFolder | None, patterns: Sequence[str] | None
) -> list[Export]:
    """Refuse, before the fit, what could not be written after it."""
    if folder is None:
        if patterns is not None:
            raise UserError("`exports` chooses what `out` writes. Add `out` and a folder.")
        return []
    exports = chosen_exports(offered_exports(dataset.kind, config.ica is None), patterns)
    folder.protect(input_files(dataset, config))
    folder.check(*(each.name for each in exports))
    return exports


def publish_exports(
    analysis: AnalysisState[Any], exports: Sequence[Export], folder: OutputFolder
) -> list[Shortfall]:
    """An earlier fit's files go once these are whole, unless they show the very same result."""
    names = [each.name for each in offered_exports(analysis.problem.kind)]
    names += ["not-written.txt", "not-kept.txt", NOT_CURRENT]
    marks = [analysis.excluded, sorted(analysis.labels.items()), analysis.suggestions]
    shown = to_json([analysis.key, analysis.data, analysis.output, marks])
    result = "" if analysis.data.source == "memory" else digest_of(shown)
    with folder.staging("fit", result=result, names=names) as scratch:
        return write_exports(analysis, exports, scratch)
