"""What can be done with a result's components: draw, measure, label and remove them."""

import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
from cachetools import LRUCache, cached

from picard_core.arrays import Array
from picard_core.criterion import LIKELIHOOD, approximate_hessian
from picard_core.fitting import WhiteData
from picard_core.kernels.base import Depth
from picard_core.objective import Objective
from picard_errors import UserError
from picard_lab.analysis.quality import reappearance_measures
from picard_lab.kinds import kind_of
from picard_lab.model.analysis import (
    AnalysisState,
    Measure,
    Picture,
    Suggestions,
    suggestion_columns,
)

_pictures: LRUCache[tuple[str, int], Picture] = LRUCache(
    64 * 2**20, lambda picture: len(picture.png)
)
_lock = threading.Lock()


def pictures_of(analysis: AnalysisState[Any], indices: Sequence[int]) -> list[Picture]:
    """Each is drawn once, whatever order it is later asked for in."""
    with _lock:
        found = {i: _pictures[analysis.key, i] for i in indices if (analysis.key, i) in _pictures}
    if missing := [index for index in indices if index not in found]:
        drawn = kind_of(analysis.problem.kind).pictures(analysis, missing)
        found |= dict(zip(missing, drawn, strict=True))
        with _lock:
            _pictures.update({(analysis.key, index): found[index] for index in missing})
    return [found[index] for index in indices]


def suggested_labels(analysis: AnalysisState[Any]) -> Suggestions:
    if (suggest := kind_of(analysis.problem.kind).suggest) is None:
        raise UserError(f"No model labels {analysis.problem.kind} data. Mark components yourself.")
    return suggest(analysis)


@cached(LRUCache(16), key=lambda analysis: analysis.key, lock=threading.Lock())
def _measures(analysis: AnalysisState[Any]) -> list[Measure]:
    measures = kind_of(analysis.problem.kind).measures
    return measures(analysis) if measures else []


def measures_of(analysis: AnalysisState[Any]) -> list[Measure]:
    """Only a stored result's key covers its events and templates, so no other is cached."""
    own = (_measures if analysis.data_key else _measures.__wrapped__)(analysis)
    return [*own, *reappearance_measures(analysis)]


def measure_summaries(analysis: AnalysisState[Any]) -> list[str]:
    return [each.summary for each in measures_of(analysis)]


@cached(LRUCache(16), key=lambda analysis: analysis.key, lock=threading.Lock())
def block_eigenvalues(analysis: AnalysisState[Any]) -> dict[str, Array]:
    n = analysis.n_components
    data = WhiteData.of(analysis.problem.matrix, n, "numpy")
    objective = Objective(data.kernel, LIKELIHOOD)
    places = {
        "At the start": np.eye(n),
        "At the end": analysis.result.unmixing @ data.whitening.dewhitener,
    }
    return {
        name: approximate_hessian(objective.evaluate(W, Depth.H2)).smallest_eigenvalues()[
            np.triu_indices(n, 1)
        ]
        for name, W in places.items()
    }


def output_notes(analysis: AnalysisState[Any]) -> list[str]:
    """What is done to the cleaned data beside the removal, such as which channels are mended."""
    describe_output = kind_of(analysis.problem.kind).describe_output
    return describe_output(analysis) if describe_output else []


def removal_doubts(analysis: AnalysisState[Any]) -> list[str]:
    doubts = kind_of(analysis.problem.kind).removal_doubts
    return doubts(analysis) if doubts and analysis.excluded else []


def cleaned(analysis: AnalysisState[Any]) -> Any:
    """The data in the input's own form, without the marked components."""
    if (clean := kind_of(kind := analysis.problem.kind).clean) is None:
        raise UserError(f"Components cannot be removed from {kind}. Leave them unmarked.")
    return clean(analysis)


def component_table(analysis: AnalysisState[Any]) -> dict[str, Any]:
    """Columns by name, with a row for each component."""
    every, model = range(analysis.n_components), analysis.suggestions
    by_model = "model" if model else ""
    return {
        "label": [analysis.label_name(index) for index in every],
        "labelled_by": ["user" if index in analysis.labels else by_model for index in every],
        "score": [model.components[index].score if model else np.nan for index in every],
        "excluded": [index in analysis.excluded for index in every],
        "variance": analysis.explained_variance,
        "kurtosis": analysis.kurtosis,
        **{each.name.lower().replace(" ", "_"): each.values for each in measures_of(analysis)},
        **(suggestion_columns(model) if model else {}),
        **(analysis.split_half.columns() if analysis.split_half else {}),
    }
