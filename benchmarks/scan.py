"""A large fMRI scan: the command's memory, and its cleaned series beside nibabel's own save."""

import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import nibabel as nib
import numpy as np

import data_loaders
from benchmarks.measuring import command_cost, header, row, timed
from data_loaders.fmri.space import VoxelGrid, template_brain
from picard_lab.analysis.exporting import write_exports
from picard_lab.analysis.workflow import run_workflow
from picard_lab.kinds.fmri.exports import EXPORTS
from picard_lab.model.config import Config
from tests.support.scans import save

SHAPE, N_VOLUMES = (91, 109, 91), 300
AFFINE = nib.affines.from_matvec(np.diag([-2.0, 2, 2]), [90, -126, -72])


def write_scan(path):
    rng, mask = np.random.default_rng(0), template_brain(VoxelGrid(SHAPE, AFFINE, 4))
    maps = rng.laplace(size=(int(mask.sum()), 20)).astype(np.float32)
    volumes = np.zeros((*SHAPE, N_VOLUMES), np.float32, order="F")
    for time in range(N_VOLUMES):
        volumes[mask, time] = 1000 + maps @ rng.standard_normal(20) + rng.normal(0, 5, len(maps))
    save(path, volumes, AFFINE, repetition_time=2.0, code=4)
    return volumes.nbytes


def main():
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        size = write_scan(path := folder / "scan.nii")
        header("91 x 109 x 91 x 300", "Seconds", "Peak (GB)", "Times the scan")
        for flags in ([], ["--recommended"]):
            out = folder / f"out{len(flags)}"
            seconds, peak = command_cost("fit", path, *flags, "--exclude", 0, "--out", out)
            name = f"`{' '.join(['fit', *flags, '--out'])}`"
            row(name, f"{seconds:.0f}", f"{peak / 1e9:.2f}", f"{peak / size:.2f}")
        analysis = replace(run_workflow(data_loaders.load(path), Config()), excluded=(0,))
        (out := folder / "exports").mkdir()
        ours, theirs = timed(lambda: write_exports(analysis, EXPORTS, out))[0], 0.0
        for written in out.rglob("*.nii.gz"):
            image = nib.load(written)
            image = nib.Nifti1Image(np.asarray(image.dataobj), image.affine)
            theirs += timed(partial(image.to_filename, folder / "again.nii.gz"))[0]
        print(
            f"\nExports: {ours:.1f} s, or {ours / theirs:.2f} times nibabel's save of the images."
        )
