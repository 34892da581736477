"""Components in a form that recordings share."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from picard_core.arrays import Array
from picard_lab.model.analysis import AnalysisState


@dataclass(frozen=True, eq=False)
class Maps:
    sites: NDArray[Any]  # names or codes that mean the same place in every recording
    values: Array  # (components, sites)


def by_signal(analysis: AnalysisState[Any]) -> Maps:
    return Maps(np.array(analysis.problem.signal_names, dtype=str), analysis.result.mixing.T)
