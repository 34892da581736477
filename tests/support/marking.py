"""Small stored results to mark."""

import numpy as np

from picard_lab.analysis.preparing import in_place
from picard_lab.cli import main
from picard_lab.store.study import Study
from tests.support.eeg import make_raw, saved
from tests.support.runs import computed


def eeg_run(store, folder):
    path = saved(make_raw(), folder / "a_raw.fif")
    return computed(store, data=in_place(path.name, [path]), max_iter=20)


def table_study(folder):
    """Three tables with the same three sources' weights, so each component has a like in each."""
    (folder / "tables").mkdir()
    mixing = np.random.default_rng(0).standard_normal((8, 3))
    for seed, name in enumerate("abc"):
        signals = mixing @ np.random.default_rng(seed).laplace(size=(3, 3000))
        path = folder / "tables" / f"{name}.csv"
        np.savetxt(path, signals.T, delimiter=",", header=",".join("pqrsuvwx"), comments="")
    command = ["study", str(folder / "tables"), "--out", str(folder / "out")]
    assert main([*command, "--n-components", "3", "--exports", "result.npz"]) == 0
    return Study(folder / "out")
