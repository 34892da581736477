"""How well a result separates its data."""

import threading
from typing import Any

from cachetools import LRUCache, cached

from picard_core.information import Information, Unmeasurable, information
from picard_lab.model.analysis import AnalysisState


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
