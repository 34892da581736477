"""Files for MNE, EEGLAB and BIDS."""

from pathlib import Path

from data_loaders.eeg.problem import EegProblem
from picard_lab.kinds.eeg.cleaning import cleaned_recording
from picard_lab.kinds.eeg.writing.edf_file import write_edf
from picard_lab.kinds.eeg.writing.eeglab_file import write_eeglab
from picard_lab.kinds.eeg.writing.fif_files import write_fif, write_ica
from picard_lab.model.analysis import AnalysisState, suggestion_columns
from picard_lab.model.export import Export, write_component_table


def _write_labels(analysis: AnalysisState[EegProblem], path: Path) -> None:
    """The columns that MNE-ICALabel and MNE-BIDS-Pipeline use, then the score and its grounds."""
    header = ["component", "type", "description", "status", "status_description"]
    header += ["annotate_method", "ic_type", "score"]
    more = suggestion_columns(analysis.suggestions) if analysis.suggestions else {}
    rows = []
    for index in range(analysis.n_components):
        label: list[str | float] = ["n/a"] * 3
        if index in analysis.labels:
            label = ["manual", analysis.labels[index], "n/a"]
        elif (model := analysis.suggestions) is not None:
            own = model.components[index]
            label = [f"{model.model} (model-labelled)", own.label, round(own.score, 4)]
        status = ["bad", "marked for removal"] if index in analysis.excluded else ["good", "n/a"]
        rows.append([index, "ica", "Independent Component", *status, *label])
        rows[-1] += [_cell(column[index]) for column in more.values()]
    write_component_table(analysis, path, [*header, *more], rows)


def _cell(value: str | float) -> str | float:
    return round(value, 4) if isinstance(value, float) else str(value) or "n/a"


EXPORTS = [
    Export(
        "components-ica.fif",
        "The ICA with your exclusions, for mne.preprocessing.read_ica.",
        write_ica,
        "desc-components_ica.fif",
    ),
    Export(
        "cleaned-raw.fif",
        "The filtered recording, cleaned, for MNE (epochs end in -epo.fif).",
        lambda analysis, path: write_fif(cleaned_recording(analysis), path),
        "desc-clean_raw.fif",
    ),
    Export(
        "cleaned-unfiltered-raw.fif",
        "The unfiltered recording, cleaned, for MNE (epochs end in -epo.fif).",
        lambda analysis, path: write_fif(cleaned_recording(analysis, filtered=False), path),
        "desc-cleanUnfiltered_raw.fif",
    ),
    Export(
        "cleaned.edf",
        "The filtered recording, cleaned, as 16-bit EDF+.",
        lambda analysis, path: write_edf(cleaned_recording(analysis), path),
        "desc-clean_eeg.edf",
    ),
    Export(
        "components.set",
        "The filtered recording with its ICA and your marks, for EEGLAB.",
        write_eeglab,
        "desc-components_eeg.set",
    ),
    Export("components.tsv", "Labels and marks, in the style of BIDS.", _write_labels),
]
