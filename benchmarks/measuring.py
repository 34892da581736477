"""What the benchmarks share."""

import os
import subprocess
import sys
import threading
import time
import tracemalloc
from contextlib import contextmanager, suppress

import psutil

import data_loaders
from tests.support.recordings import ROOT, shared_folder


def timed(action, repeats=1):
    """The shortest of several times, and the action's value."""
    times = []
    for _ in range(repeats):
        time.sleep(0.3)  # lets the BLAS threads of whatever ran before stop spinning
        start = time.perf_counter()
        value = action()
        times.append(time.perf_counter() - start)
    return min(times), value


def peak_bytes(action):
    """The most that Python and NumPy hold at once, beyond what they held before."""
    tracemalloc.start()
    action()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


@contextmanager
def resident_peak(pid):
    """The most memory that a process and its children hold at once, mapped files included.

    Pages that they share count once. It yields a list, whose one entry is the peak so far.
    """
    peak, is_over, parent = [0], threading.Event(), psutil.Process(pid)

    def watch():
        while not is_over.wait(0.1):
            with suppress(psutil.Error):
                sizes = [each.memory_full_info() for each in [parent, *parent.children(True)]]
                peak[0] = max(peak[0], sum(getattr(size, "pss", size.rss) for size in sizes))

    (watcher := threading.Thread(target=watch)).start()
    try:
        yield peak
    finally:
        is_over.set()
        watcher.join()


def command_cost(*arguments, cwd=ROOT):
    """The seconds and the peak bytes of `picard-lab` with these arguments."""
    start, command = time.perf_counter(), [sys.executable, "-m", "picard_lab", *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(cwd)}
    with (
        subprocess.Popen(command, cwd=cwd, env=environment, stdout=subprocess.DEVNULL) as process,
        resident_peak(process.pid) as peak,
    ):
        if process.wait():
            raise SystemExit(f"picard-lab {arguments[0]} failed.")
    return time.perf_counter() - start, peak[0]


def header(*columns):
    print()
    row(*columns)
    print("|" + "---|" * len(columns))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def span(values, digits):
    return f"{min(values):.{digits}f} to {max(values):.{digits}f}"


def recording(pattern, **options):
    paths = sorted(shared_folder().glob(pattern))
    if not paths:
        raise SystemExit(f"No {pattern} in {shared_folder()}. Set PICARD_LAB_TEST_DATA.")
    return data_loaders.load(*paths).prepare(**options)
