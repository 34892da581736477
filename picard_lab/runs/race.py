"""Computing a race, in the worker."""

import time
from collections.abc import Callable, Generator
from contextlib import suppress
from functools import cache

from picard_core.fitting import race
from picard_core.information import Gauge, Unmeasurable
from picard_lab.analysis.fitting import start_fit, whitened
from picard_lab.store.record import Iterates, Record
from picard_lab.store.run import Run
from picard_lab.store.store import Store

_WRITE_EVERY = 0.12


def compute_race(
    store: Store, run: Run, should_stop: Callable[[], bool]
) -> Generator[bool, None, None]:
    """Yield True after each step, so that the worker can turn to another run."""
    spec, fit_options = run.spec, run.spec.fit_options
    data = whitened(store.matrix(spec.matrix), fit_options, boundaries=spec.boundaries)
    fits = [start_fit(data, entry, fit_options, should_stop) for entry in spec.fits]
    iterates = {fit: Iterates(fit) for fit in fits}
    unwritten, written_at = set(fits), 0.0

    @cache  # not before a fit ends, so that the first points come at once
    def gauge() -> Gauge:
        return Gauge(store.matrix(spec.matrix), data.whitening.whitener)

    def write() -> None:
        for fit in unwritten:
            result, ended, information, replay = fit.result(), fit.status is not None, None, None
            if ended:
                replay = iterates[fit].replay()
                with suppress(Unmeasurable):
                    information = gauge().measure(result.unmixing)
            Record(result, ended, information).write(run.fit_path(fits.index(fit)), replay)
        unwritten.clear()

    write()
    for fit in race(fits):
        iterates[fit].offer()
        unwritten.add(fit)
        if time.monotonic() - written_at > _WRITE_EVERY:
            write()
            written_at = time.monotonic()
        yield True
    write()
