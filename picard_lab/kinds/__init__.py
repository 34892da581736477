"""What differs between kinds of data: one folder a kind, and one module a job.

Pages ask for the job, and never for which kind they have. Modules are imported on demand,
because MNE and nilearn take seconds to import.
"""

import threading
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from cachetools import LRUCache

from picard_lab.analysis import Analysis, Picture

_pictures: LRUCache[tuple[str, int], Picture] = LRUCache(
    64 * 2**20, lambda picture: len(picture.png)
)
_lock = threading.Lock()


def part(kind: str, job: str) -> Any:
    """The module `kinds/<kind>/<job>.py`."""
    return import_module(f"{__name__}.{kind}.{job}")


def pictures_of(analysis: Analysis[Any], indices: Sequence[int]) -> list[Picture]:
    """Each is drawn once, whatever order it is later asked for in."""
    with _lock:
        found = {i: _pictures[analysis.key, i] for i in indices if (analysis.key, i) in _pictures}
    if missing := [index for index in indices if index not in found]:
        drawn = part(analysis.problem.kind, "pictures").pictures(analysis, missing)
        found |= dict(zip(missing, drawn, strict=True))
        with _lock:
            _pictures.update({(analysis.key, index): found[index] for index in missing})
    return [found[index] for index in indices]
