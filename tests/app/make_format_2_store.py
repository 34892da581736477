"""How `store-format-2` was made: a run of each kind of data, and a sweep, on simulated files.

    python -m tests.app.make_format_2_store NEW_FOLDER

`shown/<case>.npz` holds what the run showed then. The fixture is never made again or edited.
"""

import io
import json
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np
import soundfile
from PIL import Image

from picard_lab.model.output_options import OutputOptions
from picard_lab.model.plans import SweepGrid
from picard_lab.model.spec import FitSpec
from picard_lab.store import marks, tuned
from picard_lab.store.spec import Layout
from picard_lab.store.store import Store
from tests.app.make_release_store import RNG, mixture, recordings, scans, shown, tables
from tests.support.runs import computed

CASES = ("axis", "bad-epochs", "marker", "graded", "sound", "picture")


def sounds_and_pictures(folder):
    soundfile.write(path := folder / "room.wav", mixture(2, 1500).T / 30, 8000)
    yield "sound", [path], {}
    Image.fromarray(RNG.integers(0, 256, (40, 40), np.uint8)).save(path := folder / "wall.png")
    yield "picture", [path], {"patch_side": 4, "n_patches": 300}


def seen(analysis):
    problem = analysis.problem
    if problem.kind in ("audio", "images"):
        found = {"kind": problem.kind, "signal_names": problem.signal_names}
        found["sources"] = analysis.sources()[:, ::7]
    else:
        found = shown(analysis)
    return found | {
        "roles": [f"{each.name}: {each.role}" for each in problem.roles],
        "density": analysis.result.densities.log_density(0, np.linspace(-3, 3, 7)),
    }


def main(home):
    store, cases = Store(home), {}
    (home / "shown").mkdir(parents=True)
    with tempfile.TemporaryDirectory() as scratch:
        makers = (tables, recordings, scans, sounds_and_pictures)
        for case, paths, options in (each for make in makers for each in make(Path(scratch))):
            if case not in CASES:
                continue
            files = [(path.name, io.BytesIO(path.read_bytes())) for path in paths]
            data = replace(store.add_upload(files), options=options)
            run = computed(store, fits=[FitSpec("picard-adaptive")], data=data, tol=1e-3)
            marks.change_excluded(run, 0, {0: case != "picture"})
            marks.set_label(run, 0, 1, "noise")
            if case == "marker":
                marks.set_output(run, 0, OutputOptions((0.5, 30.0), interpolate=True))
            np.savez_compressed(home / "shown" / case, **seen(marks.analysis_of(store, run, 0)))
            cases[case] = run.id
    data = store.run(cases["axis"]).spec.data
    grid = replace(SweepGrid.usual(), xs=[1, 7], ys=[0.01, 1.0], starts=2)
    cases["sweep"] = computed(store, "sweep", grid.fits(), data, Layout(grid)).id
    tuned.choose(store, data, FitSpec("picard", {"m": 3}))
    (home / "shown" / "runs.json").write_text(json.dumps(cases, indent=1))
    for lock in home.rglob("lock"):
        lock.unlink()


if __name__ == "__main__":
    mne.set_log_level("error")
    main(Path(sys.argv[1]).absolute())
