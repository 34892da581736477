"""What the benchmarks share."""

import time
import tracemalloc

import data_loaders
from tests.support.recordings import shared_folder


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
