"""How long a sweep will take."""

import time
from functools import lru_cache

import numpy as np

from data_loaders import Problem
from picard_core.kernels.threads import single_threaded_blas, thread_count
from picard_lab.model.plans import LAST_STRETCH, WHOLE_WAY
from picard_lab.runs.batch import earlier_fits
from picard_lab.runs.sweep import Sweep
from picard_lab.store.spec import RunSpec
from picard_lab.store.store import Store

_USUAL_PRODUCTS = {WHOLE_WAY: 550, LAST_STRETCH: 300}  # of one fit, over a grid on real EEG
_SHARE_REFINED = {WHOLE_WAY: 0.6, LAST_STRETCH: 0.25}  # later starts' work, against the first's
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


def sweep_seconds(store: Store, spec: RunSpec, problem: Problem) -> tuple[int, float]:
    """The most fits still to compute, and roughly their time on this computer."""
    earlier = {index: run.record(at) for index, (run, at) in earlier_fits(store, spec).items()}
    records = {index: record for index, record in earlier.items() if record}
    sweep = Sweep(spec, records, {})
    grid, known = sweep.grid, [record.result.trace.seconds[-1] for record in records.values()]
    product = _product_seconds_a_sample(int(spec.fit_options.n_components or problem.rank))
    products = min(_USUAL_PRODUCTS[grid.map], 4 * spec.fit_options.max_iter)
    guess = products * (_FIT_OVER_BARE_PRODUCTS * product * problem.matrix.shape[1] + 1e-4)
    each = min(float(np.mean(known)) if known else guess, spec.fit_options.limits().max_seconds)
    possible = {index for cell in sweep.contenders for index in cell.indices} | set(sweep.due)
    new = [] if sweep.complete else [spec.fits[index] for index in possible - records.keys()]
    work = sum(1 if fit.seed == grid.seed else _SHARE_REFINED[grid.map] for fit in new)
    return len(new), _POOL_START_SECONDS + work * each / thread_count()
