"""Pictures of a result's components, and a model's labels for them."""

import threading
from collections.abc import Sequence
from typing import Any

from cachetools import LRUCache

from picard_lab.kinds import kind_of
from picard_lab.model.analysis import Analysis, Picture, Suggestions

_pictures: LRUCache[tuple[str, int], Picture] = LRUCache(
    64 * 2**20, lambda picture: len(picture.png)
)
_lock = threading.Lock()


def pictures_of(analysis: Analysis[Any], indices: Sequence[int]) -> list[Picture]:
    """Each is drawn once, whatever order it is later asked for in."""
    with _lock:
        found = {i: _pictures[analysis.key, i] for i in indices if (analysis.key, i) in _pictures}
    if missing := [index for index in indices if index not in found]:
        drawn = kind_of(analysis.problem.kind).pictures(analysis, missing)
        found |= dict(zip(missing, drawn, strict=True))
        with _lock:
            _pictures.update({(analysis.key, index): found[index] for index in missing})
    return [found[index] for index in indices]


def suggested_labels(analysis: Analysis[Any]) -> Suggestions:
    if (suggest := kind_of(analysis.problem.kind).suggest) is None:
        raise ValueError(f"No model labels {analysis.problem.kind} data. Mark components yourself.")
    return suggest(analysis)
