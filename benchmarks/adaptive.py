"""Adaptive Picard's time beside Picard's, and its CPU time and MIR beside AMICA's.

AMICA is the `jamica` package, which nothing else needs: `pip install jamica`. Without it, its rows
are left out. PICARD_LAB_AMICA_ITERATIONS changes its 500 iterations.
"""

import os
import time
import warnings
from functools import partial
from importlib.util import find_spec
from statistics import geometric_mean, median

import picard_core
from benchmarks.measuring import header, recording, row, timed
from picard_core.information import Gauge
from picard_core.kernels import warm_up

SOLVERS = ("picard", "picard-adaptive")
SEEDS = (None, 1, 2)
AMICA_ITERATIONS = int(os.environ.get("PICARD_LAB_AMICA_ITERATIONS", "500"))


def real_matrices():
    yield "EEGLAB", recording("eeg/eeglab_data.set").matrix
    yield "PhysioNet", recording("eeg/S001R*.edf").matrix
    yield "Patches", recording("images/*").matrix
    yield "Group fMRI", recording("fmri/group/*.nii*", n_components=20).matrix
    yield "Foetal ECG", recording("signals/foetal_ecg.txt").matrix


def against_picard():
    """Medians over the starts. A time includes checking and whitening."""
    titles = [f"`{solver}`: {what}" for solver in SOLVERS for what in ("seconds", "MIR")]
    header("Data", *titles, "Converged", "Ratio of times")
    ratios = []
    for name, matrix in real_matrices():
        cells, times, converged = [], [], 0
        for solver in SOLVERS:
            fits = [timed(partial(picard_core.fit, matrix, solver, seed=seed)) for seed in SEEDS]
            gauge = Gauge(matrix, fits[0][1].unmixing)
            mirs = [gauge.measure(result.unmixing).mir for _, result in fits]
            times.append(median(seconds for seconds, _ in fits))
            converged += sum(result.status == "converged" for _, result in fits)
            cells += [f"{times[-1]:.3f}", f"{min(mirs):.3f} to {max(mirs):.3f}"]
        ratios.append(times[1] / times[0])
        row(name, *cells, f"{converged} of {2 * len(SEEDS)}", f"{ratios[-1]:.2f}")
    print(f"\nGeometric mean of the ratios: {geometric_mean(ratios):.2f}")


def ours(solver, matrix):
    return picard_core.fit(matrix, solver).unmixing


def amica(matrix):
    from jamica import Amica, AmicaConfig

    peer = Amica(AmicaConfig(max_iter=AMICA_ITERATIONS), random_state=0)
    return peer.fit(matrix).unmixing_matrix_sensor_


def in_microvolts(problem):
    """AMICA's thresholds are absolute."""
    return problem.matrix * problem.scale[:, None] * 1e6


def against_amica(title, fitted, unseen=None):
    fitters = {solver: partial(ours, solver) for solver in SOLVERS}
    if find_spec("jamica"):
        fitters["jamica"] = amica
    found = {}
    for name, fitter in fitters.items():
        start = time.process_time()
        unmixing = timed(partial(fitter, fitted))[1]
        found[name] = time.process_time() - start, unmixing
    our_seconds, our_unmixing = found["picard-adaptive"]
    gauge = Gauge(fitted if unseen is None else unseen, our_unmixing)
    adaptive = gauge.measure(our_unmixing)
    header(title, "CPU seconds", "Over `picard-adaptive`'s", "MIR", "Less `picard-adaptive`'s")
    for name, (seconds, unmixing) in found.items():
        own = gauge.measure(unmixing)
        difference = f"{own.mir - adaptive.mir:+.3f} ± {own.noise(adaptive):.3f}"
        cells = f"{seconds:.2f}", f"{seconds / our_seconds:.1f}", f"{own.mir:.3f}"
        row(f"`{name}`", *cells, difference if name != "picard-adaptive" else "")


def main():
    warnings.filterwarnings("ignore")
    warm_up()
    against_picard()
    if find_spec("jamica"):
        backend = "JAX" if find_spec("jax") else "NumPy"
        print(f"\njamica takes {AMICA_ITERATIONS} iterations, on {backend}.")
    else:
        print("\njamica is not installed, so AMICA is left out.")
    against_amica("EEGLAB", in_microvolts(recording("eeg/eeglab_data.set")))
    third, seventh = (in_microvolts(recording(f"eeg/S001R0{run}.edf")) for run in (3, 7))
    against_amica("PhysioNet: fitted on run 3, MIR on run 7", third, seventh)
