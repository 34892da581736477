"""The release's series and mask. A matrix of principal components does not show them."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from data_loaders.dataset import Problem
from data_loaders.files.archives import unpack
from data_loaders.files.names import ending, short_names, stem
from data_loaders.fmri import reduction
from data_loaders.fmri.dataset import FmriDataset, FmriOptions
from data_loaders.fmri.reading import read
from data_loaders.fmri.scans import Scan, open_scans
from data_loaders.fmri.space import Mask, VoxelGrid
from data_loaders.fmri.steps import Steps
from data_loaders.roles import LoadOptions, Role
from picard_lab.store.migration.changes import agree
from picard_lab.store.migration.fitted import Fitted

_ENDINGS = (".nii", ".img", ".hdr", ".mat")


def recovered(fitted: Fitted, paths: list[Path]) -> Problem | None:
    with TemporaryDirectory(prefix="picard-lab-", ignore_cleanup_errors=True) as scratch:
        files = []
        for index, path in enumerate(paths):
            (folder := Path(scratch, str(index))).mkdir()
            files += unpack(path, folder) if ending(path) == ".zip" else [path]
        dataset = _dataset(
            [p for p in files if ending(p).removesuffix(".gz") in (*_ENDINGS, ".json")]
        )
    options = FmriOptions.checked(fitted.options, dataset.choices())
    problem, matrix = dataset._prepare(options), fitted.matrix
    if problem.matrix.shape != matrix.shape:
        return None
    if not agree(matrix, problem.matrix):
        rows = [
            Steps.of(vars(options)).rows(each.volumes, dataset.grid, problem.mask)
            for each in dataset.subjects
        ]
        problem = replace(problem, loadings=reduction.loadings(rows, matrix))
    names = short_names(files)
    series = {
        names[Path(each.name)]: each.role.value
        for each in dataset.file_roles
        if each.role == Role.series and Path(each.name) in names
    }
    resolved = fitted.options | {"roles": series}
    return replace(problem, matrix=matrix, resolved=resolved)


def _dataset(paths: list[Path]) -> FmriDataset:
    """Every 4D file was a subject, and all the masks were intersected."""
    scans, _ = open_scans(paths, [])
    masks = [scan for scan in scans if scan.n_volumes == 1 and _was_mask(scan)]
    roles = {scan.path: Role.series for scan in scans if scan.n_volumes > 1}
    dataset = read(paths, LoadOptions(files=roles | {scan.path: Role.not_used for scan in masks}))
    insides = [_inside(scan, dataset.grid) for scan in masks]
    return replace(dataset, given_mask=np.all(insides, axis=0) if masks else None)


def _was_mask(scan: Scan) -> bool:
    if "mask" in stem(scan.path).lower().replace("masked", ""):
        return True
    values = scan.volumes()
    inside = values[np.isfinite(values) & (values != 0)]
    return bool(inside.size and inside.min() == inside.max())


def _inside(scan: Scan, grid: VoxelGrid) -> Mask:
    values = np.nan_to_num(scan.volumes()[..., 0].astype(np.float64), posinf=0, neginf=0)
    is_graded = values.max() <= 1 and np.any((values > 0) & (values < values.max()))
    inside: Mask = values > 0.5 * values.max() if is_graded else values != 0
    if scan.space.matches(grid):
        return inside
    return grid.resampled(inside.astype(np.uint8), scan.space, "nearest") > 0
