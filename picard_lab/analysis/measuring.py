"""Numbers about a result that need its data."""

import threading
from typing import Any

import numpy as np
from cachetools import LRUCache, cached

from picard_core.arrays import Array
from picard_core.criterion import LIKELIHOOD, approximate_hessian
from picard_core.fitting import WhiteData
from picard_core.kernels.base import Depth
from picard_core.objective import Objective
from picard_lab.model.analysis import Analysis


@cached(LRUCache(16), key=lambda analysis: analysis.key, lock=threading.Lock())
def block_eigenvalues(analysis: Analysis[Any]) -> dict[str, Array]:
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
