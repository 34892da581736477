"""The dataset that the dashboard opens on, ready to fit without MNE, which is slow to import.

Its matrix is computed, and its snapshot is shipped. `python -m picard_lab.store.first_data` writes
that again.
"""

import threading
from dataclasses import dataclass, replace
from pathlib import Path

from cachetools import cached

from data_loaders import Problem
from data_loaders.eeg.head.prepared import default_matrix
from picard_lab.analysis.preparing import prepare
from picard_lab.model.spec import DataRef
from picard_lab.store.snapshot import Snapshot, matrix_digest, snapshot_of

DEFAULT_DATA = DataRef("builtin", "simulated-head")
_SHIPPED = Path(__file__).with_suffix(".npz")


@dataclass(frozen=True, eq=False, kw_only=True)
class _BareProblem(Problem):
    """Enough to start a run. What is stored with that run is the whole EEG problem."""

    kind = "eeg"


@cached({}, condition=threading.Condition())
def default_problem() -> Problem:
    matrix = default_matrix()
    snapshot = replace(Snapshot.read(_SHIPPED), matrix=matrix_digest(matrix))
    fields = {name: snapshot.field(name) for name in ("signal_names", "resolved")}
    problem = _BareProblem(matrix=matrix, **fields)
    assert snapshot_of.cache is not None
    snapshot_of.cache[problem] = snapshot
    return problem


if __name__ == "__main__":
    snapshot_of(prepare(DEFAULT_DATA, [])).write(_SHIPPED)
