"""How `store-format-2-every-kind` was made. It runs only on the code of release f55cf8e.

    cd CHECKOUT_OF_f55cf8e
    PYTHONPATH=. python PATH_TO_THIS_FILE /tmp/fixture CHECKOUT_OF_23b69e2

No test imports it, and the fixture is never made again or edited. All its data are simulated.
`tests/support/release_stores.py` says what it holds.
"""

import io
import json
import os
import shutil
import subprocess
import sys
import uuid
from dataclasses import MISSING, asdict, fields, replace
from datetime import UTC, datetime
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import soundfile
import wfdb
from data_loaders.fmri.aids import attaching
from eeglabio.epochs import export_set
from picard_lab.analysis.recipe import Recipe
from picard_lab.analysis.recommending import recommended
from picard_lab.model.finish import Finish
from picard_lab.runs.plans import Grid, best_of, refits, repeated
from PIL import Image
from scipy.io import loadmat, savemat
from stored_fields import describe, samples_of, thinned

from data_loaders.roles import Role
from picard_lab.analysis.components import cleaned, suggested_labels
from picard_lab.analysis.importing import as_analysis, read_imported
from picard_lab.cli import main as command
from picard_lab.kinds.eeg.cleaning import cleaned_recording
from picard_lab.model.imported import IMPORTED
from picard_lab.model.spec import DataRef, FitSpec, Shared
from picard_lab.runs.optima import foremost_fit
from picard_lab.runs.stability import run_stability
from picard_lab.runs.sweep import PRODUCTS, Sweep
from picard_lab.store import marks
from picard_lab.store.archive import export_run
from picard_lab.store.data import dataset_of, paths_of, problem_of
from picard_lab.store.store import Store
from picard_lab.store.study import Study
from tests.support.runs import computed
from tests.support.scans import AFFINE, phantom, save

RNG = np.random.default_rng(27)
SITES = ["Fp1", "Fp2", "F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2"]
SCRATCH, STUDY, MODIFIED = Path("/tmp/inputs"), Path("/tmp/study"), 1_700_000_000


def mixture(n_signals, n_samples):
    mixing = np.eye(n_signals) + 0.2 * RNG.normal(size=(n_signals, n_signals))
    return mixing @ RNG.laplace(size=(n_signals, n_samples))


def raw_of(seconds, rate, more=()):
    names, types = [*SITES, *more], ["eeg"] * len(SITES) + [name.lower() for name in more]
    data = 1e-5 * mixture(len(names), seconds * rate)
    if "STIM" in more:
        data[-1] = np.isin(np.arange(seconds * rate) // 10, [30, 90, 200]) * 5
    raw = mne.io.RawArray(data, mne.create_info(names, rate, types), first_samp=rate)
    return raw.set_meas_date(datetime(2020, 1, 2, tzinfo=UTC))


def recordings(folder):
    raw = raw_of(16, 200, ["EOG", "STIM"])
    raw.info["bads"] = ["P4"]
    raw.set_annotations(mne.Annotations([3, 8, 12], [0, 1, 0], ["go", "BAD_move", "boundary"]))
    raw.save(path := folder / "sub-01_task-go_eeg.fif")
    (sidecar := path.with_suffix(".json")).write_text(json.dumps({"EEGReference": "Cz"}))
    yield "continuous", [path, sidecar], {"resample": 100, "start": 1.0}

    raw = raw_of(16, 100, ["EOG"]).set_annotations(mne.Annotations([4.1], [0.1], ["press"]))
    events = np.c_[200 + 200 * np.arange(7), np.zeros(7, int), [1, 2, 1, 2, 1, 2, 1]]
    metadata = pd.DataFrame({"word": list("abcdefg"), "delay": np.arange(7) / 10})
    epochs = mne.Epochs(raw, events, {"left": 1, "right": 2}, -0.2, 1.0, metadata=metadata)
    epochs.load_data().drop([3], "moved").save(path := folder / "words-epo.fif")
    yield "epochs", [path], {"high_pass": None}

    data = 1e-5 * mixture(5, 600).reshape(5, 6, 100).swapaxes(0, 1)
    events = np.c_[20 + 100 * np.arange(6), np.zeros(6, int), [1, 2] * 3]
    names = {"square": 1, "circle": 2}
    export_set(str(path := folder / "shapes.set"), data, 100, events, -0.2, 0.79, SITES[:5], names)
    stored = {name: value for name, value in loadmat(path).items() if name[0] != "_"}
    plain = stored["event"]
    stored["event"] = np.full(plain.shape, 0.25, [*plain.dtype.descr, ("delay", object)])
    stored["event"][list(plain.dtype.names)] = plain
    savemat(path, stored)
    yield "eeglab-epochs", [path], {"high_pass": None}

    info = mne.create_info([f"MEG {k:03}" for k in range(9)], 100, ["mag", "grad", "grad"] * 3)
    for channel in info["chs"]:
        channel["loc"][:] = [*RNG.normal(0, 0.05, 3), *np.eye(3).ravel()]
    sizes = np.array([1e-13, 4e-12, 4e-12] * 3)[:, None]
    mne.io.RawArray(sizes * mixture(9, 900), info).save(path := folder / "helmet_raw.fif")
    yield "meg", [path], {}

    table = pd.DataFrame(10 * mixture(8, 900).T, columns=SITES[:8]).round(3)
    table.insert(0, "time", np.arange(900) / 100)
    table.to_csv(path := folder / "headset.csv", index=False)
    yield "table-as-eeg", [path], {}
    table[:300].assign(target=RNG.laplace(size=300)).to_csv(path := folder / "cap.csv", index=False)
    yield "eeg-as-table", [path], {}


def scans(folder):
    paths = []
    for seed in (1, 2):
        volumes, brain, maps, _ = phantom((12, 14, 5), 30, seed)
        volumes[..., 17] *= seed == 1  # a blank volume
        name = f"sub-0{seed}_task-tap"
        paths.append(save(folder / f"{name}_bold.nii.gz", volumes.astype(np.int16), code=4))
        paths.append(events := folder / f"{name}_events.tsv")
        events.write_text("onset\tduration\ttrial_type\n10\t10\ttap\n36\t8\trest\n")
        paths.append(confounds := folder / f"{name}_desc-confounds_timeseries.tsv")
        heading = "\t".join(f"{kind}_{axis}" for kind in ("trans", "rot") for axis in "xyz")
        np.savetxt(confounds, RNG.normal(0, 0.02, (30, 6)), "%.5f", "\t", "\n", heading, "", "")
    paths.append(save(folder / "mask.nii.gz", brain.astype(np.uint8), code=4))
    save(folder / "networks.nii.gz", (8 * maps).astype(np.float32), AFFINE, code=4)
    yield "fmri", paths, {"n_components": "auto", "confounds": "motion", "dummy_volumes": 2}


def tables(folder):
    lines = ["# Prüfstand 3", "Zeit;Nr;Öl;Wachs;Harz;Lage", "s;;mV;mV;mV;"]
    for k, row in enumerate(mixture(3, 300).T):
        cells = [f"{k / 50:.2f}", f"{k:04}", *(f"{each:.4f}" for each in row), "ab"[k // 150]]
        cells[3] *= k != 40
        lines.append(";".join(cells).replace(".", ","))
    (path := folder / "rig.csv").write_text("\n".join(lines), "cp1252")
    yield "table", [path], {"high_pass": 0.5, "encoding": "cp1252"}

    wide = pd.DataFrame(mixture(4, 200), list("wxyz"), np.arange(400, 800, 2)).round(4)
    wide.to_csv(path := folder / "spectra.csv", index_label="name")
    yield "turned-table", [path], {}

    arrays = {"x": mixture(3, 250), "t": np.arange(250) / 100, "fs": 200.0}
    savemat(path := folder / "bench.mat", arrays | {"names": np.array(["p", "q", "r"], object)})
    yield "array", [path], {"sample_rate": 100}

    signals = {"p_signal": mixture(3, 300).T, "fmt": ["16"] * 3, "write_dir": str(folder)}
    wfdb.wrsamp("leads", 250, ["mV"] * 3, ["a", "b", "c"], comments=["simulated"], **signals)
    yield "wfdb", [folder / "leads.hea", folder / "leads.dat"], {}


def sounds_and_pictures(folder):
    paths = [folder / "flute.wav", folder / "drum.wav"]
    for path in paths:
        soundfile.write(path, RNG.laplace(size=1500) / 30, 8000)
    yield "sound", paths, {}
    Image.fromarray(RNG.integers(0, 256, (30, 30), np.uint8)).save(path := folder / "wall.png")
    yield "images", [path], {"patch_side": 3, "n_patches": 300}


def uploaded(store, paths):
    return store.add_upload([(path.name, io.BytesIO(path.read_bytes())) for path in paths])


def names_of(value):
    own = [item.name for item in fields(value) if item.init and item.name != "verbatim"]
    for item in fields(value):
        default = item.default if item.default_factory is MISSING else item.default_factory()
        if item.name in own and repr(getattr(value, item.name)) != repr(default):
            SET.add(f"{type(value).__name__}.{item.name}")
    return type(value).__name__, dict(zip(own, own, strict=True))


SET = set()  # the fields that some run has away from their default


def record(store, run, case, shown):
    """What the release shows of a run, and how it cleans."""
    analysis = marks.analysis_of(store, run, 0)
    problem, arrays = analysis.problem, {"sources": thinned(analysis.sources())}
    if problem.kind != "images":
        arrays["cleaned"] = thinned(samples_of(cleaned(analysis), problem.signal_names))
    if problem.kind == "eeg":
        arrays["exported"] = thinned(samples_of(cleaned_recording(analysis).to_mne(), None))
    np.savez_compressed(shown / f"{case}.npz", **arrays)
    facts = {
        "run": run.id,
        "title": run.title,
        "excluded": analysis.excluded,
        "labels": [analysis.label(index) for index in range(analysis.n_components)],
        "suggestions": analysis.suggestions and asdict(analysis.suggestions),
        "output": asdict(analysis.finish),
        "reasons": run.spec.reasons,
        "problem": describe(problem, names_of),
    }
    (shown / f"{case}.json").write_text(json.dumps(facts))


def one_of_each_kind(store, shown):
    refs = {}
    for make in (recordings, scans, tables, sounds_and_pictures):
        for case, paths, options in make(SCRATCH):
            kind = "table" if case == "eeg-as-table" else None
            data = refs[case] = replace(uploaded(store, paths), options=options, kind=kind)
            fit, shared, layout = FitSpec("picard", {"m": 5}, 3), Shared(tol=1e-4), None
            if case in ("continuous", "fmri"):  # as the Recommended button does
                choices = recommended(dataset_of(store, data), options)
                data, fit = replace(data, options=choices.options), choices.fit
                shared = choices.limits(Shared(), problem_of(store, data))
                layout = {"recommended": choices.reasons}
            run = computed(store, "race", [fit], data, layout, **asdict(shared))
            if case == "fmri":
                more = paths_of(store, uploaded(store, [SCRATCH / "networks.nii.gz"]))
                problem = attaching.with_files(problem_of(store, data), more, Role.templates)
                store.amend_run(run, problem)
                run = store.run(run.id)
            if layout:
                marks.set_suggestions(run, 0, suggested_labels(marks.analysis_of(store, run, 0)))
            marks.change_excluded(run, 0, {0: case != "images"})
            marks.set_label(run, 0, 1, "noise")
            if case == "continuous":
                marks.change_excluded(run, 0, {3: True})
                marks.set_finish(run, 0, Finish((0.5, 30.0), True, True))
                with run.editing_notes() as notes:
                    notes |= {"name": "Première séance", "note": "P4 came loose."}
                export_run(store, run, True, shown.parent / "continuous.zip")
            record(store, run, case, shown)
    return refs


def imported_ica(store, data, shown):
    raw = mne.io.read_raw(SCRATCH / "sub-01_task-go_eeg.fif", preload=True).filter(1, None)
    ica = mne.preprocessing.ICA(5, method="infomax", random_state=0).fit(raw)
    ica.exclude, ica.labels_ = [1], {"eog": [1]}
    ica.save(SCRATCH / "theirs-ica.fif")
    (path,) = paths_of(store, uploaded(store, [SCRATCH / "theirs-ica.fif"]))
    found = read_imported(path, dataset_of(store, data), {})
    data = replace(data, options=found.options)
    analysis = as_analysis(path, found, problem_of(store, data))
    recipe = Recipe(data, {}, FitSpec(IMPORTED.name), Shared(), "")
    record(store, marks.store_analysis(store, analysis, recipe), "imported", shown)


def built_ins(store, shown):
    """They know their truth, and are too large to keep but for a short or a narrow cut."""
    for name, options in (
        ("simulated-head", {"stop": 4.0, "resample": 50, "channels": SITES[:4]}),
        ("simulated-fmri", {"n_components": 2}),
    ):
        run = computed(store, data=DataRef("builtin", name, 1, options=options), tol=1e-3)
        marks.change_excluded(run, 0, {0: True})
        record(store, run, name, shown)


def batches(store, data, shown):
    grid = replace(Grid.usual(), xs=[1, 7], ys=[0.01, 1.0], starts=2, seed=2)
    sweep = computed(store, "sweep", grid.fits(), data, asdict(grid))
    cells = Sweep.of(sweep)
    rivals = [FitSpec("picard"), FitSpec("fastica")]
    best = computed(store, "repeats", best_of(rivals, 3), data, {"best_of": 3}, max_seconds=60.0)
    stability = computed(store, "stability", refits(FitSpec("picard"), 3, True, 5), data)
    repeats = computed(store, "repeats", repeated(rivals, data, 2), data, kernel="numpy")
    found = {
        "sweep": {
            "run": sweep.id,
            "costs": [[at, cells.values(cell, PRODUCTS)] for at, cell in cells.cells.items()],
        },
        "best-of": {"run": best.id},
        "stability": {"run": stability.id, "index": run_stability(store, stability).index.tolist()},
        "repeats": {"run": repeats.id},
    }
    for facts in found.values():
        run = store.run(facts["run"])
        facts["foremost"] = foremost_fit(run.spec, run.records())
        facts["fits"] = [
            [index, run.spec.labels()[index], each.result.n_iter, each.result.trace.loss[-1]]
            for index, each in run.records().items()
        ]
    (shown / "batches.json").write_text(json.dumps(found))


def study(home):
    """Anna's hand marks are written out. Ben's came after the last resume."""
    (inputs := STUDY / "recordings").mkdir(parents=True)
    for name in ("anna", "ben", "cleo"):
        raw_of(10, 100).save(path := inputs / f"{name}_raw.fif")
        os.utime(path, (MODIFIED, MODIFIED))
    line = ["study", str(inputs), "--out", str(STUDY / "out"), "--recommended", "--starts", "2"]
    line += ["--remove", "eye blink", "--prepare", "low_pass=40", "--clean-band", "0.5", "30"]
    line += ["--exports", "cleaned-raw.fif", "result.npz", "settings.json", "reproduce.py"]
    assert command(line) == 0
    runs = Study(STUDY / "out").runs()
    marks.change_excluded(runs["anna_raw.fif"], 0, {2: True, 5: True})
    marks.set_label(runs["anna_raw.fif"], 0, 2, "muscle")
    assert command(line) == 0
    marks.change_excluded(runs["ben_raw.fif"], 0, {4: True})
    for name, run in runs.items():
        record(Store.of(run), run, f"study-{name.split('_')[0]}", home / "shown")
    shutil.move(STUDY, home / "study")


def scripts(home, store, refs, earlier):
    """Each release's reproduce.py, with the result that it must give again."""
    options = {
        "meg": ["--prepare", "high_pass=2"],
        "epochs": ["--solver", "picard-o", "--seed", "1"],
        "table-as-eeg": ["--n-components", "5"],
        "table": ["--m", "3"],
        "fmri": ["--n-components", "3"],
        "sound": [],
    }
    for release, checkout in (("f55cf8e", Path.cwd()), ("23b69e2", earlier)):
        for case, more in options.items():
            out, inputs = home / "scripts" / release / case, paths_of(store, refs[case])
            inputs = [path for path in inputs if path.suffix != ".tsv" or release == "f55cf8e"]
            more = ["--recommended"] * ((release, case) == ("f55cf8e", "table-as-eeg")) + more
            line = [sys.executable, "-m", "picard_lab", "fit", *inputs, *more, "--out", out]
            line += ["--exports", "reproduce.py", "result.npz"] * (release == "f55cf8e")
            subprocess.run(line, cwd=checkout, env=os.environ | {"PYTHONPATH": "."}, check=True)
            for path in out.iterdir():
                if path.name not in ("reproduce.py", "result.npz"):
                    shutil.rmtree(path) if path.is_dir() else path.unlink()


def main(home, earlier):
    os.environ["PICARD_LAB_HOME"] = str(SCRATCH / "home")
    uuid.getnode = lambda: 1  # MNE writes the network card's address into each FIF file
    store, shown = Store(home / "store"), home / "shown"
    shown.mkdir(parents=True)
    SCRATCH.mkdir()
    refs = one_of_each_kind(store, shown)
    imported_ica(store, refs["continuous"], shown)
    built_ins(store, shown)
    batches(store, refs["turned-table"], shown)
    store.set_current_data(refs["continuous"])
    (shown / "set-fields.json").write_text(json.dumps(sorted(SET)))
    study(home)
    scripts(home, store, refs, earlier)
    shutil.rmtree(SCRATCH)
    for lock in home.rglob("*lock"):
        lock.unlink()


if __name__ == "__main__":
    mne.set_log_level("error")
    main(*(Path(each).absolute() for each in sys.argv[1:]))
