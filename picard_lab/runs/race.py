"""Computing a race, in the worker."""

import time
from collections.abc import Callable, Generator

from picard_core.fitting import Fit, WhiteData, race
from picard_lab.runs.record import Record, Snapshots
from picard_lab.runs.run import Run
from picard_lab.runs.store import Store

_WRITE_EVERY = 0.12


def compute_race(
    store: Store, run: Run, should_stop: Callable[[], bool]
) -> Generator[bool, None, None]:
    """Yield True after each step, so that the worker can turn to another run."""
    spec, shared = run.spec, run.spec.shared
    data = WhiteData.of(store.matrix(spec.matrix), shared.n_components, shared.kernel)
    fits = [
        Fit(data, entry.method, entry.configured(), shared.limits(), entry.seed, should_stop)
        for entry in spec.fits
    ]
    snapshots = {fit: Snapshots(fit) for fit in fits}
    unwritten, written_at = set(fits), 0.0

    def write() -> None:
        for fit in unwritten:
            ended = fit.status is not None
            replay = snapshots[fit].replay() if ended else None
            Record(fit.result(), ended).write(run.fit_path(fits.index(fit)), replay)
        unwritten.clear()

    write()
    for fit in race(fits):
        snapshots[fit].offer()
        unwritten.add(fit)
        if time.monotonic() - written_at > _WRITE_EVERY:
            write()
            written_at = time.monotonic()
        yield True
    write()
