"""How `store-format-1-misread` was made: release 23b69e2 fits simulated files, and misreads some.

Run it with a checkout of that release as the working folder, and on Python's path:

    python make_release_store.py NEW_FOLDER

Beside the store, `shown/<run>.npz` holds what that release showed: the signal names, and a sample
of the sources and of the data cleaned of component 0. The fixture is never made again or edited.
"""

import io
import json
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import edfio
import mne
import nibabel as nib
import numpy as np
import pandas as pd

RNG = np.random.default_rng(7)
SITES = ["Fp1", "Fp2", "F7", "Fz", "T7", "Cz", "Pz", "O1"]


def mixture(n_signals, n_samples):
    return RNG.normal(size=(n_signals, n_signals)) @ RNG.laplace(size=(n_signals, n_samples))


def tables(folder):
    def write(name, columns):
        pd.DataFrame(columns).round(5).to_csv(folder / name, index=False)
        return [folder / name], {}

    def signals(names, n=300):
        return dict(zip(names, mixture(len(names), n), strict=True))

    people = {"patient": RNG.permutation(300) + 70_000, "year": RNG.integers(1990, 2020, 300)}
    yield "identifiers", *write("visits 10:30.csv", people | signals(["iron", "zinc", "salt"]))
    yield "stim", *write("nerve.csv", signals(["left", "stim", "right", "trigger", "deep"]))
    rig = {"time": np.arange(600) / 100} | signals(["T3", "T4", "T5", "P1", "P2", "flow"], 600)
    yield "rig", *write("boiler.csv", rig)
    axis = {"wavenumber": np.linspace(3600, 610, 300)}
    yield "axis", *write("infrared.csv", axis | signals(["oil", "wax", "resin", "glue"]))
    yield "plain", *write("plain.csv", signals(["a", "b", "c"]))


def recordings(folder):
    info = mne.create_info([*SITES, "EOG"], 100, ["eeg"] * 8 + ["eog"])
    info["bads"] = ["F7"]
    data = 1e-5 * mixture(9, 1200).reshape(9, 6, 200).swapaxes(0, 1)
    mne.EpochsArray(data, info, tmin=-0.5).save(path := folder / "bad-epo.fif")
    yield "bad-epochs", [path], {}

    codes = np.zeros(1000)
    codes[[150, 420, 800]] = 1, 2, 20
    ranges = {"physical_range": (-32768, 32767), "physical_dimension": "uV"}
    channels = [
        edfio.EdfSignal(20 * row, 100, label=name, physical_dimension="uV")
        for name, row in zip(SITES[:5], mixture(5, 1000), strict=True)
    ]
    channels.append(edfio.EdfSignal(codes, 100, label="Marker", **ranges))
    edfio.Edf(channels).write(path := folder / "coded.edf")
    yield "marker", [path], {}

    data = 1e-5 * mixture(8, 1000)
    raw = mne.io.RawArray(data - data[5], mne.create_info(SITES, 100, "eeg"))
    raw.save(path := folder / "cz_raw.fif")
    yield "flat-reference", [path], {"reference": "average"}


def scans(folder):
    shape, affine = (12, 12, 8), np.diag([3.0, 3, 3, 1])
    radius = np.linalg.norm((np.indices(shape).T - [5.5, 5.5, 3.5]) / [5.5, 5.5, 3.5], axis=-1).T
    brain = radius < 0.85

    def write(name, values, shift=0):
        image = nib.Nifti1Image(values, affine + np.eye(4, k=3) * shift)
        image.header.set_xyzt_units("mm", "sec")
        image.header["pixdim"][4] = 2
        image.to_filename(folder / name)
        return folder / name

    def series(name):
        networks = RNG.laplace(size=(*shape, 4)) @ RNG.normal(size=(4, 16))
        values = (40 + 800 * brain)[..., None] + 6 * networks + RNG.normal(size=(*shape, 16))
        return write(name, values.astype(np.int16))

    few = {"n_components": 4}
    graded = np.where(brain, 100, 3 * (radius < 1.2)).astype(np.uint8)
    yield "graded", [series("bold.nii.gz"), write("mask.nii.gz", graded)], few
    space = "sub-01_task-a_space-MNI152NLin2009cAsym_desc"
    paths = [
        series(f"{space}-preproc_bold.nii.gz"),
        write(f"{space}-brain_mask.nii.gz", brain.astype(np.uint8)),
        write("sub-01_desc-brain_mask.nii.gz", brain.astype(np.uint8), shift=9),
    ]
    yield "other-space", paths, few
    yield "echoes", [series(f"sub-01_task-a_echo-{n}_bold.nii.gz") for n in (1, 2)], few


def shown(analysis):
    """Works on the analysis of any version."""
    problem, result = analysis.problem, analysis.result
    if problem.kind == "eeg":
        cleaned = problem.without(result.unmixing, result.mixing, [0]).data[problem.rows]
    elif problem.kind == "fmri":
        cleaned = problem.cleaned(result.unmixing, result.mixing, [0]).get_fdata()
        cleaned = cleaned.reshape(-1, cleaned.shape[3]).T
    else:
        columns = problem.cleaned(result.unmixing, result.mixing, [0])
        cleaned = np.array([columns[name] for name in problem.signal_names], dtype=float)
    return {
        "kind": problem.kind,
        "signal_names": problem.signal_names,
        "sources": analysis.sources()[:, ::7],
        "cleaned": cleaned[:, ::7],
    }


def main(home):
    from picard_lab.runs.archive import export_run
    from picard_lab.runs.store import Store

    from picard_lab.runs import marks
    from tests.support.runs import computed

    store, cases = Store(home), {}
    (home / "shown").mkdir(parents=True)
    with tempfile.TemporaryDirectory() as scratch:
        for make in (tables, recordings, scans):
            for case, paths, options in make(Path(scratch)):
                files = [(path.name, io.BytesIO(path.read_bytes())) for path in paths]
                data = replace(store.add_upload(files), options=options)
                layout = {"lesson": True} if case == "plain" else None
                run = computed(store, data=data, layout=layout, tol=1e-4)
                marks.set_excluded(run, 0, 0, True)
                marks.set_label(run, 0, 1, "noise")
                np.savez_compressed(
                    home / "shown" / case, **shown(marks.analysis_of(store, run, 0))
                )
                cases[case] = run.id
                if case == "identifiers":  # Windows could not check out a file of that name
                    (home / "shown" / "identifiers.zip").write_bytes(export_run(store, run, True))
                    store.delete(run)
    (home / "shown" / "runs.json").write_text(json.dumps(cases, indent=1))
    for lock in home.rglob("lock"):
        lock.unlink()


if __name__ == "__main__":
    mne.set_log_level("error")
    main(Path(sys.argv[1]).absolute())
