"""Which components came back in a stability run."""

import threading

import numpy as np
from cachetools import LRUCache, cached

from picard_core import Result
from picard_core.arrays import Array
from picard_core.metrics import match, source_correlations
from picard_core.stability import Stability, stability_of
from picard_lab.store.fitted import problem_of_fit
from picard_lab.store.run import Run
from picard_lab.store.store import Store

_SAME_COMPONENT = 0.8


@cached(LRUCache(3), key=lambda store, run: (run.folder, len(run.records())), lock=threading.Lock())
def run_stability(store: Store, run: Run) -> Stability | None:
    records = run.records()
    if 0 not in records or len(records) < 3:
        return None
    unmixings = [record.result.unmixing for record in records.values()]
    return stability_of(unmixings, problem_of_fit(store, run).spectrum)


def stability_for(store: Store, run: Run, fit: int, result: Result | None) -> Array | None:
    """Each component's index in the latest stability run of the same criterion, size and data.

    A component that resembles none of that run's was not found again, and gets 0.
    """
    if result is None or run.spec.fits[fit].data_seed is not None:
        return None
    wanted = (
        run.spec.matrix,
        run.spec.fits[fit].method.criterion,
        run.spec.fit_options.n_components,
    )
    for other in store.readable_runs():
        spec = other.spec
        if (
            spec.kind == "stability"
            and (spec.matrix, spec.fits[0].method.criterion, spec.fit_options.n_components)
            == wanted
            and not other.state().active
            and (found := run_stability(store, other))
        ):
            theirs = other.records()[0].result.unmixing
            spectrum = problem_of_fit(store, run).spectrum
            pairs = match(source_correlations(result.unmixing, theirs, spectrum))
            return found.index[pairs.second] * (np.abs(pairs.correlation) > _SAME_COMPONENT)
    return None
