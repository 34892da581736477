"""Numbers about components, for the views and for a study to compare between recordings."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import mne
import numpy as np

from data_loaders.eeg.channels import site
from data_loaders.eeg.problem import EegProblem
from data_loaders.eeg.quiet import quiet
from data_loaders.eeg.selection import rows_watching
from data_loaders.eeg.steps import bridged
from data_loaders.wording import moment
from picard_core.arrays import Array
from picard_lab.kinds.eeg.interpolation import bad_rows, interpolated_names
from picard_lab.kinds.eeg.targeted import spared_maps, spared_sources
from picard_lab.kinds.eeg.units import unit_of
from picard_lab.model.analysis import AnalysisState
from picard_lab.model.maps import Maps

BANDS = {"eog": (1.0, 10.0), "ecg": (8.0, 16.0)}  # in Hz, as in MNE's scores
_GROWN = 1.2  # times the size before the removal


@quiet()
def correlations(problem: EegProblem, source: Array) -> dict[str, float]:
    """With each EOG and ECG channel, in that artefact's band, where the fit saw the data."""
    recording, found = problem.filtered, {}
    for kind, (low, high) in BANDS.items():
        if not (rows := rows_watching(recording, kind)):
            continue
        signals = np.vstack([source, bridged(recording.data[rows])])
        is_flat = np.ptp(signals, axis=1) == 0
        signals -= signals.mean(axis=1, keepdims=True)
        if high < recording.rate / 2:
            signals = mne.filter.filter_data(signals, recording.rate, low, high)
        values = np.corrcoef(signals[:, problem.kept])[0]
        for row, value, flat in zip(rows, values[1:], is_flat[1:], strict=True):
            if not flat:
                found[recording.names[row]] = float(value)
    return found


def before_and_after(
    analysis: AnalysisState[EegProblem], excluded: Sequence[int], row: int, filtered: bool = True
) -> tuple[Array, Array, str]:
    """One row of the matrix with and without some components, and the unit that they are in."""
    problem, result, chosen = analysis.problem, analysis.result, list(excluded)
    recording = problem.filtered if filtered else problem.unfiltered
    unit, factor = unit_of(recording.types[problem.rows[row]])
    together = result.mixing[[row]][:, chosen] @ result.unmixing[chosen]
    removed = problem.scale[row] * problem.sources_in(recording, together)[0]
    marked = replace(analysis, excluded=tuple(excluded))
    removed -= spared_maps(marked)[row] @ spared_sources(marked, recording)
    before = recording.data[problem.rows[row]]
    return factor * before, factor * (before - removed), unit


def peak_to_peak(signal: Array) -> float:
    return float(np.nanmax(signal) - np.nanmin(signal))


def most_changed_row(analysis: AnalysisState[EegProblem]) -> int:
    result, chosen = analysis.result, list(analysis.excluded)
    sizes = np.linalg.norm(result.unmixing[chosen] @ analysis.problem.spectrum.loadings, axis=1)
    return int(np.linalg.norm(result.mixing[:, chosen] * sizes, axis=1).argmax())


def growth(problem: EegProblem, row: int, before: Array, after: Array) -> list[str]:
    """A warning, if a removal has left this row of the matrix clearly larger than it was."""
    was, now = (peak_to_peak(signal[problem.kept]) for signal in (before, after))
    if not now > _GROWN * was > 0:
        return []
    added = np.where(problem.kept, np.nan_to_num(np.abs(after) - np.abs(before)), 0)
    return [
        f"Removal makes {problem.captions[problem.signal_names[row]]} {now / was:.1f} times as "
        f"large, and adds most at {moment(int(added.argmax()), problem.filtered.rate)}. The "
        "components do not explain what happens there. Leave that span out and fit again, or "
        "keep them."
    ]


def removal_doubts(analysis: AnalysisState[EegProblem]) -> list[str]:
    row = most_changed_row(analysis)
    before, after, _ = before_and_after(analysis, analysis.excluded, row)
    return growth(analysis.problem, row, before, after)


def largest_removal(analysis: AnalysisState[EegProblem]) -> float:
    """When the marked components are at their strongest, in seconds, among the fitted samples."""
    problem, chosen = analysis.problem, list(analysis.excluded)
    sizes = np.linalg.norm(analysis.result.mixing[:, chosen], axis=0)
    power = np.zeros(problem.matrix.shape[1])
    for index, size in zip(chosen, sizes, strict=True):
        power += (size * analysis.source(index)) ** 2
    return float(np.flatnonzero(problem.kept)[power.argmax()] / problem.filtered.rate)


def facts(analysis: AnalysisState[EegProblem]) -> dict[str, Any]:
    problem = analysis.problem
    names, rate, left_out = problem.filtered.names, problem.filtered.rate, ~problem.kept
    bad = [names[row] for row in bad_rows(problem)]
    return {
        "n_bad_channels": len(bad),
        "bad_channels": bad,
        "interpolated": interpolated_names(problem) if analysis.output.interpolate else [],
        "seconds": round(len(left_out) / rate, 3),
        "seconds_left_out": round(int(left_out.sum()) / rate, 3),
        "percent_left_out": round(100 * float(left_out.mean()), 2),
        **label_facts(analysis),
    }


def label_facts(analysis: AnalysisState[EegProblem]) -> dict[str, Any]:
    if (model := analysis.suggestions) is None:
        return {}
    return {"to_check": analysis.to_check, "labels_not_judged": list(model.unjudged)}


def maps(analysis: AnalysisState[EegProblem]) -> Maps:
    """By electrode, however a device spells it. Centred maps do not depend on the reference."""
    names = analysis.problem.signal_names
    sites = [site(name) for name in names]
    return Maps(
        np.array(sites if len(set(sites)) == len(sites) else names), analysis.result.mixing.T
    )
