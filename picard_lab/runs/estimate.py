"""How long a batch will take."""

import time
from functools import lru_cache

import numpy as np

from data_loaders import Problem
from picard_core.kernels.threads import single_threaded_blas, thread_count
from picard_lab.runs.batch import earlier_fits
from picard_lab.store.spec import RunSpec
from picard_lab.store.store import Store

_USUAL_PRODUCTS = 550  # of one fit, over a grid on real EEG
_FIT_OVER_BARE_PRODUCTS = 1.6
_POOL_START_SECONDS = 2


@lru_cache(maxsize=32)
def _product_seconds_a_sample(n_components: int) -> float:
    W, X = np.eye(n_components, dtype=np.float32), np.ones((n_components, 2048), np.float32)
    times = []
    with single_threaded_blas():
        for _ in range(9):
            start = time.perf_counter()
            W @ X
            times.append(time.perf_counter() - start)
    return float(np.median(times)) / X.shape[1]


def batch_seconds(store: Store, spec: RunSpec, problem: Problem) -> tuple[int, float]:
    """The number of fits still to compute, and roughly their time on this computer."""
    earlier = earlier_fits(store, spec)
    records = [run.record(position) for run, position in earlier.values()]
    known = [record.result.trace.seconds[-1] for record in records if record]
    product = _product_seconds_a_sample(spec.shared.n_components or problem.rank)
    products = min(_USUAL_PRODUCTS, 4 * spec.shared.max_iter)
    guess = products * (_FIT_OVER_BARE_PRODUCTS * product * problem.matrix.shape[1] + 1e-4)
    each = min(float(np.mean(known)) if known else guess, spec.shared.limits().max_seconds)
    n_new = len(spec.fits) - len(earlier)
    return n_new, _POOL_START_SECONDS + n_new * each / thread_count()
