"""Time-frequency Picard beside adaptive Picard: its time, and how well its components hold.

AMICA is the `jamica` package, and is left out unless that is installed. PICARD_LAB_QUICK=1 takes
two starts in place of four, and one on the hour-long recording.
"""

import os
import tempfile
import time
import warnings
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from statistics import geometric_mean, mean

import mne
import numpy as np

import data_loaders
import picard_core
import signal_rank
from benchmarks.adaptive import amica, in_microvolts
from benchmarks.long import write_hour
from benchmarks.measuring import header, peak_bytes, recording, row, span, timed
from picard_core.information import information
from picard_core.kernels import warm_up
from picard_core.metrics import match, source_correlations

SOLVERS = ("picard-adaptive", "picard-tf")
IS_QUICK = bool(os.environ.get("PICARD_LAB_QUICK"))
SEEDS = (11, 12) if IS_QUICK else (11, 12, 13, 14)


def cost_of(action):
    """Seconds, CPU seconds, and the action's value."""
    start = time.process_time()
    seconds, value = timed(action)
    return seconds, time.process_time() - start, value


def compare_times(name, problem, seeds):
    """Means over the starts. A time includes checking, whitening and making the tiles."""
    cells, costs, converged = [], [], 0
    for solver in SOLVERS:
        fit = partial(picard_core.fit, problem.matrix, solver, boundaries=problem.boundaries)
        *times, results = zip(*(cost_of(partial(fit, seed=seed)) for seed in seeds), strict=True)
        costs.append(np.mean(times, axis=1))
        converged += sum(result.status == "converged" for result in results)
        cells.append(f"{costs[-1][0]:.2f} ({costs[-1][1]:.2f})")
    ratios, shape = costs[1] / costs[0], "{} x {:,}".format(*problem.matrix.shape)
    row(name, shape, *cells, f"{converged} of {2 * len(seeds)}", "{:.2f} ({:.2f})".format(*ratios))
    return ratios


def times_header():
    titles = [f"`{solver}`: seconds (CPU)" for solver in SOLVERS]
    header("Data", "Size", *titles, "Converged", "Ratio (CPU)")


def real_times():
    times_header()
    files = {
        "EEGLAB": "eeg/eeglab_data.set",
        "PhysioNet, run 3": "eeg/S001R03.edf",
        "PhysioNet, four runs": "eeg/S001R*.edf",
        "Arithmetic": "arithmetic/Subject00_1.edf",
    }
    ratios = [compare_times(name, recording(pattern), SEEDS) for name, pattern in files.items()]
    means = map(geometric_mean, np.transpose(ratios))
    print("\nGeometric mean of the ratios: {:.2f} ({:.2f})".format(*means))


def hour_times():
    """At 250 Hz, as Recommended fits it."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        write_hour(path := Path(scratch) / "hour.edf")
        problem = data_loaders.load(path).prepare(resample=250)
        times_header()
        compare_times("An hour, simulated", problem, SEEDS[:1] if IS_QUICK else SEEDS)
        header("That hour", "Peak beyond the matrix (GB)")
        for solver in SOLVERS:
            peak = peak_bytes(partial(picard_core.fit, problem.matrix, solver))
            row(f"`{solver}`", f"{peak / 1e9:.2f}")


def halves(matrix):
    return np.array_split(matrix, 2, axis=1)


def arithmetic(subject):
    """Without the ears' channel, and the last 4 s, where the recording has stopped."""
    problem = recording(f"arithmetic/Subject0{subject}_1.edf")
    scalp = ["A2-A1" not in name for name in problem.signal_names]
    return in_microvolts(problem)[scalp, : -round(4 * problem.sample_rate)]


def hold(fitter, parts, seed):
    """How many components reappear, the MIR on the other part, and the CPU seconds of a fit."""
    costs = [cost_of(partial(fitter, part, seed + 100 * at)) for at, part in enumerate(parts)]
    _, seconds, unmixings = zip(*costs, strict=True)
    pairs = match(source_correlations(*unmixings, signal_rank.spectrum(np.hstack(parts))))
    unseen = [information(part, W).mir for part, W in zip(parts[::-1], unmixings, strict=True)]
    return int(np.sum(np.abs(pairs.correlation) > 0.9)), mean(unseen), mean(seconds)


def ours(solver, n_components, matrix, seed):
    return picard_core.fit(matrix, solver, n_components, seed=seed).unmixing


def holding():
    runs = [in_microvolts(recording(f"eeg/S001R0{run}.edf")) for run in (3, 7)]
    cases = {
        "EEGLAB's halves, of 32": (halves(in_microvolts(recording("eeg/eeglab_data.set"))), None),
        "PhysioNet's runs 3 and 7, of 64": (runs, None),
        **{f"Arithmetic {at}: halves, of 15": (halves(arithmetic(at)), 15) for at in range(4)},
    }
    header("Data", "Solver", "Reappear", "Unseen MIR", "CPU seconds a fit")
    for name, (parts, n_components) in cases.items():
        fitters = {solver: (partial(ours, solver, n_components), SEEDS) for solver in SOLVERS}
        if n_components is None and find_spec("jamica"):
            fitters["jamica"] = (lambda matrix, seed: amica(matrix), SEEDS[:1])
        for solver, (fitter, seeds) in fitters.items():
            counts, mirs, seconds = zip(*(hold(fitter, parts, seed) for seed in seeds), strict=True)
            row(name, f"`{solver}`", span(counts, 0), span(mirs, 2), f"{mean(seconds):.2f}")
    if not find_spec("jamica"):
        print("\njamica is not installed, so AMICA is left out.")


def main():
    warnings.filterwarnings("ignore")
    mne.set_log_level("error")
    warm_up()
    real_times()
    hour_times()
    holding()
