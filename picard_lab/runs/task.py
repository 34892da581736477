"""One fit of a batch, as it runs in a pool's process or on a cluster."""

import os
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import data_loaders
from data_loaders.arrays.boundaries import Boundaries
from picard_core import Result
from picard_core.arrays import Array
from picard_core.fitting import WhiteData
from picard_lab.analysis.fitting import fit_to_end, whitened
from picard_lab.model.spec import FitOptions, FitSpec
from picard_lab.store.spec import RunSpec

_CHECK_SECONDS = 0.05
_latest = threading.local()  # a kernel serves one thread


@dataclass(frozen=True)
class Task:
    fit: FitSpec
    fit_options: FitOptions
    matrix: str  # its digest
    builtin: str
    options: dict[str, object]
    start: Array | None = None  # the unmixing of the search that it goes on from
    boundaries: Boundaries = ()

    @classmethod
    def of(cls, spec: RunSpec, index: int, start: Array | None = None) -> "Task":
        data, fit = spec.data, spec.fits[index]
        return cls(
            fit, spec.fit_options, spec.matrix, data.name, data.options, start, spec.boundaries
        )


def now_and_then(question: Callable[[], bool]) -> Callable[[], bool]:
    """Ask the disk only so often. Once the answer is yes, it stays yes."""
    answer, asked_at = False, 0.0

    def ask() -> bool:
        nonlocal answer, asked_at
        if not answer and time.monotonic() - asked_at > _CHECK_SECONDS:
            answer, asked_at = question(), time.monotonic()
        return answer

    return ask


def _white_data(task: Task, source: Path | Array) -> WhiteData:
    fit, fit_options = task.fit, task.fit_options
    drawing = (fit.resample_seed, fit.resample_block)
    samples = (task.matrix, task.boundaries, fit.data_seed, drawing, fit.samples)
    key = (samples, fit_options.n_components, fit_options.kernel)
    if getattr(_latest, "key", None) != key:
        _latest.key = _latest.data = None  # frees the old data first
        if fit.data_seed is not None:
            dataset = data_loaders.load_builtin(task.builtin, fit.data_seed)
            problem = dataset.prepare(**task.options)
            matrix, boundaries = problem.matrix, problem.boundaries
        else:
            matrix = np.load(source, mmap_mode="r") if isinstance(source, Path) else source
            boundaries = task.boundaries
        _latest.data = whitened(
            matrix, fit_options, *drawing, boundaries=boundaries, samples=fit.samples
        )
        _latest.key = key
    return _latest.data


def run_task(task: Task, source: Path | Array, stop_file: Path | None) -> Result:
    """`source` is the matrix, or its file where the store can be reached."""

    def stopped() -> bool:
        return stop_file is not None and (stop_file.exists() or not stop_file.parent.exists())

    data = _white_data(task, source)
    return fit_to_end(data, task.fit, task.fit_options, now_and_then(stopped), start=task.start)


def end_with(parent: int) -> None:
    """This process must never outlive that one."""
    import psutil

    def follow() -> None:
        try:
            watched = psutil.Process(parent)
            while watched.is_running() and watched.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.3)
        finally:
            os._exit(0)

    threading.Thread(target=follow, daemon=True).start()


def start_pool_process(parent: int) -> None:
    from picard_core.kernels import warm_up

    end_with(parent)
    warm_up()  # ahead of the first fit
