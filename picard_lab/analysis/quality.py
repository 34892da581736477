"""How well a result separates its data."""

import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
from cachetools import LRUCache, cached

from data_loaders import Problem
from data_loaders.wording import listed
from picard_core.information import Information, Unmeasurable, information
from picard_lab.analysis.split_half import find_joins
from picard_lab.model.analysis import AnalysisState, Measure
from picard_lab.model.split_half import SAME_SOURCE

FOR_SHORT_DATA = "picard-tf"
NO_UNSEEN_MIR = (
    "MIR cannot be measured on the unseen half: the halves span different dimensions, as when a "
    "signal is flat in one. Use fewer components."
)


@cached(LRUCache(256), key=lambda analysis: analysis.key, lock=threading.Lock())
def information_of(analysis: AnalysisState[Any]) -> Information | None:
    """Its mutual information reduction (MIR). None if its sources are linearly dependent."""
    try:
        return information(analysis.problem.matrix, analysis.result.unmixing)
    except Unmeasurable:
        return None


def quality_sentence(analysis: AnalysisState[Any]) -> str:
    if (found := information_of(analysis)) is None:
        return "MIR cannot be measured: on these data, some components are sums of the others."
    said = f"Mutual information reduction (MIR): {found.mir:z.3f} bits per sample"
    if analysis.n_components < len(analysis.result.mean):
        return (
            f"{said} (± {found.noise():.3f}), from the {analysis.n_components} principal "
            "components that were kept."
        )
    return f"{said}, {found.gain:+z.3f} (± {found.noise():.3f}) over whitening alone."


def _sample_word(problem: Problem) -> str:
    """Or halves of a scan would be taken for halves in time."""
    return "voxels" if problem.kind == "fmri" else "samples"


def halves_sentence(problem: Problem, cut: int) -> str:
    n_samples, rate = problem.matrix.shape[1], problem.sample_rate
    if not rate:
        unit = _sample_word(problem)
        return f"The halves are the first {cut:,} {unit} and the other {n_samples - cut:,}."
    place = ", cut between runs or epochs" * (cut in find_joins(problem))
    return (
        f"The halves are the first {cut / rate:.4g} s and the last "
        f"{(n_samples - cut) / rate:.4g} s of what was fitted{place}."
    )


def reappearance_measures(analysis: AnalysisState[Any]) -> list[Measure]:
    """The count never goes without the gain, since sphering reappears too."""
    if (found := analysis.split_half) is None:
        return []
    gain = NO_UNSEEN_MIR
    if found.unseen:
        unseen = found.unseen.information
        gain = (
            f"On the unseen half, MIR is {unseen.mir:z.3f} bits per sample: {unseen.gain:+z.3f} "
            f"(± {unseen.noise():.3f}) over sphering alone."
        )
    summary = (
        f"{sum(found.reappears)} of {found.n_components} components reappear in both halves of "
        f"the {_sample_word(analysis.problem)} (r > {SAME_SOURCE}). {gain}"
        + " A half's fit did not converge, so both may be too low."
        * (not found.converged)
    )
    texts = [
        f"{'reappears' if reappears else 'halves differ'}, r {correlation:.2f}"
        for correlation, reappears in zip(found.correlations, found.reappears, strict=True)
    ]
    return [Measure("Reappearance", np.array(found.correlations), texts, summary)]


def fewer_components(n_components: int) -> int | None:
    """Half as many have a quarter of the unknowns."""
    return max(2, n_components // 2) if n_components > 2 else None


def suits_time_frequency(problem: Problem) -> bool:
    return problem.sample_rate is not None  # rows without a clock may be in any order


def short_data_sentence(labels: Sequence[str], n_components: int, problem: Problem) -> str:
    cause = "recording is short" if problem.sample_rate else f"{_sample_word(problem)} are few"
    return (
        f"{listed(labels, 3)} gain{'s' * (len(labels) == 1)} nothing measurable over sphering on "
        f"unseen data: the {cause} for {n_components} components."
    )


def short_data_warnings(analysis: AnalysisState[Any]) -> list[str]:
    if analysis.split_half is None or not analysis.split_half.is_short:
        return []
    problem, fewer = analysis.problem, fewer_components(analysis.n_components)
    remedies = [f"`n_components={fewer}`"] * bool(fewer)
    if suits_time_frequency(problem) and analysis.solver != FOR_SHORT_DATA:
        remedies.append(f"`solver={FOR_SHORT_DATA!r}`")
    said = short_data_sentence([analysis.fit.solver_label], analysis.n_components, problem)
    return [f"{said} Try {' or '.join(remedies) or 'more data'}."]
