"""Computing a batch in the terminal. Finished fits are kept in the store, so it can resume."""

import os
import time

from tqdm import tqdm

from picard_lab.runs.batch import compute_batch, take_over_earlier_fits
from picard_lab.store.files import StoreError
from picard_lab.store.run import Phase, Run, State
from picard_lab.store.store import Store


def compute(store: Store, run: Run, label: str, scheduler: str | None) -> None:
    def n_done() -> int:
        return len(list(run.folder.glob("fits/[0-9]*")))

    run.set_state(State(Phase.running), os.getpid())
    take_over_earlier_fits(store, run)
    try:
        with tqdm(desc=label, total=len(run.spec.fits), unit="fit", disable=None) as bar:
            for _ in compute_batch(store, run, run.stop_requested, scheduler):
                bar.update(n_done() - bar.n)
                time.sleep(0.02)
            if not run.stop_requested():
                bar.total = n_done()  # a sweep spares the fits that it has no need of
            bar.update(n_done() - bar.n)
    except KeyboardInterrupt:
        run.request_stop()
        raise
    except (ValueError, StoreError) as error:
        run.set_state(State(Phase.failed, str(error)))
        raise
    run.set_state(State(Phase.stopped if run.stop_requested() else Phase.finished))
