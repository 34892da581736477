"""Sorting scans into subjects and masks."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from data_loaders import limits
from data_loaders.dataset import DataError
from data_loaders.fmri.dataset import FmriDataset
from data_loaders.fmri.problem import Subject
from data_loaders.fmri.scans import Scan, open_scans
from data_loaders.fmri.series import after_gaps, split_into_series
from data_loaders.fmri.space import Grid, Mask
from data_loaders.names import natural_order, stem
from data_loaders.roles import NO_WISHES, Wishes
from data_loaders.wording import listed

_FEWEST_VOLUMES = 4  # centring and detrending take two dimensions


def read(paths: list[Path], wishes: Wishes = NO_WISHES) -> FmriDataset:
    scans = sorted(open_scans(paths), key=lambda scan: natural_order(scan.path))
    _check_room(scans)
    notes: list[str] = []
    series, masks = _sorted_out(scans, notes)
    grid = _common_grid(series, notes)
    subjects = [
        _subject(name, parts, grid, notes)
        for name, parts in zip(_names(series), series, strict=True)
    ]
    notes += _orientation_notes([parts[0] for parts in series])
    if len(subjects) > 1:
        notes.append(f"The {len(subjects)} series are taken as a group, one subject each.")
    files = tuple(dict.fromkeys(path for scan in scans for path in scan.files))
    if strays := sorted(path.name for path in set(paths) - set(files)):
        notes.append(f"Not used, as no scan needs it: {listed(strays)}.")
    return FmriDataset(
        name=listed([subject.name for subject in subjects], most=2),
        notes=notes,
        files=files,
        grid=grid,
        subjects=subjects,
        given_mask=_mask(masks, grid, notes) if masks else None,
    )


def _check_room(scans: list[Scan]) -> None:
    n_values = sum(scan.n_values for scan in scans)
    stored = [scan.n_values * scan.dtype.itemsize for scan in scans]
    # Reading one takes a second copy of it, and about a third of the voxels become float64.
    limits.check_memory(
        listed([scan.path.name for scan in scans], most=2),
        n_values,
        sum(stored) + max(stored) + 3 * n_values,
        "Crop the series, resample it to larger voxels, or give fewer subjects.",
    )


def _grid(scan: Scan) -> Grid:
    return Grid(scan.grid, scan.affine, scan.space_code, scan.claims_template)


def _sorted_out(scans: list[Scan], notes: list[str]) -> tuple[list[list[Scan]], list[Scan]]:
    """The series, each as its 4D scan or its 3D scans in order, and the masks."""
    series = [[scan] for scan in scans if scan.n_volumes > 1]
    single = {scan.path: scan for scan in scans if scan.n_volumes == 1}
    masks = [single.pop(path) for path, scan in list(single.items()) if _is_mask(scan)]
    for paths in split_into_series(list(single)):
        # Beside 4D scans, like-named volumes are more often each subject's anatomy or mean.
        if len(paths) >= _FEWEST_VOLUMES and all(scan.n_volumes == 1 for scan in scans):
            series.append([single.pop(path) for path in paths])
    if not series and len(single) >= _FEWEST_VOLUMES:  # names with no pattern
        series, single = [list(single.values())], {}
    if not series:
        raise DataError(
            f"{listed([scan.path.name for scan in scans])}: too few volumes ({len(single) or 1}) "
            "for a time series. Give a 4D file, or all the 3D volumes of a series together."
        )
    if single:
        others = listed([path.name for path in single])
        notes.append(f"Left out, as single volumes that are no mask and in no series: {others}.")
    return series, masks


def _is_mask(scan: Scan) -> bool:
    words = stem(scan.path).lower().replace("masked", "")
    if "mask" in words:
        return True
    values = scan.volumes()
    inside = values[np.isfinite(values) & (values != 0)]
    return bool(inside.size and inside.min() == inside.max())


def _names(series: list[list[Scan]]) -> list[str]:
    """File names, with their folders where those alone tell the series apart."""
    firsts = [parts[0].path for parts in series]
    if len({path.name for path in firsts}) < len(firsts):
        root = os.path.commonpath([path.absolute().parent for path in firsts])
        return [path.absolute().relative_to(root).as_posix() for path in firsts]
    return [path.name for path in firsts]


def _common_grid(series: list[list[Scan]], notes: list[str]) -> Grid:
    first = series[0][0]
    grid = _grid(first)
    others = [parts[0] for parts in series if not _grid(parts[0]).matches(grid)]
    for other in others:
        if not (first.claims_template and other.claims_template):
            shift = f", {_grid(other).shift_from(grid):.1f} mm away" * (other.grid == grid.shape)
            raise DataError(
                f"{first.path.name} has {grid}, and {other.path.name} has {_grid(other)}{shift}. "
                "A group must lie in one space: register the scans to a template, or open one."
            )
    if others:
        moved = listed([scan.path.name for scan in others])
        notes.append(f"Resampled to the grid of {first.path.name} ({grid}): {moved}.")
    return grid


def _subject(name: str, parts: list[Scan], grid: Grid, notes: list[str]) -> Subject:
    volumes = parts[0].volumes() if len(parts) == 1 else _stacked(parts, notes)
    volumes = _without_blanks(name, volumes, notes)
    if volumes.shape[3] < _FEWEST_VOLUMES:
        raise DataError(
            f"{name} has only {volumes.shape[3]} usable volumes. Give a series of at least "
            f"{_FEWEST_VOLUMES}."
        )
    if not _grid(parts[0]).matches(grid):
        volumes = _resampled(volumes, _grid(parts[0]), grid)
    return Subject(name, volumes, parts[0].repetition_time())


def _resampled(volumes: NDArray[Any], source: Grid, target: Grid) -> NDArray[Any]:
    """Whatever draws on a voxel with a gap has a gap too."""
    gaps = ~np.isfinite(volumes).all(axis=3)
    filled = np.where(gaps[..., None], 0, volumes).astype(np.float32)
    moved = target.resampled(filled, source, "linear")
    if gaps.any():
        moved[target.resampled(gaps.astype(np.float32), source, "linear") > 1e-6] = np.nan
    return moved


def _stacked(parts: list[Scan], notes: list[str]) -> NDArray[Any]:
    first, dtype = parts[0], np.result_type(*{scan.dtype for scan in parts})
    volumes = np.empty((*first.grid, len(parts)), dtype, order="F")
    for index, scan in enumerate(parts):
        is_turned = np.any(np.sum(scan.affine[:3, :3] * first.affine[:3, :3], axis=0) <= 0)
        if scan.grid != first.grid or is_turned:
            raise DataError(
                f"{scan.path.name} ({_grid(scan)}) differs in size or orientation from "
                f"{first.path.name} ({_grid(first)}). Give only the volumes of one series."
            )
        volumes[..., index] = scan.volumes()[..., 0]
    notes.append(f"Joined {len(parts)} volumes, from {first.path.name} to {parts[-1].path.name}.")
    if jumps := [path.name for path in after_gaps([scan.path for scan in parts])]:
        notes.append(f"The numbering jumps before {listed(jumps)}: volumes may be missing.")
    shift = max(_grid(scan).shift_from(_grid(first)) for scan in parts)
    if shift > 0.01:
        notes.append(
            f"Their headers differ in position by up to {shift:.2g} mm, which is ignored: "
            "reslice them if they were realigned."
        )
    return volumes


def _without_blanks(name: str, volumes: NDArray[Any], notes: list[str]) -> NDArray[Any]:
    each = np.moveaxis(volumes, 3, 0)
    filled = np.array([np.count_nonzero(np.isfinite(volume) & (volume != 0)) for volume in each])
    blank = filled < 0.1 * np.median(filled)
    if not blank.any():
        return volumes
    notes.append(
        f"Volumes of {name} that are blank or NaN are left out, and later ones move up: "
        f"{listed([str(index) for index in np.flatnonzero(blank)])} (counted from 0)."
    )
    return np.asfortranarray(volumes[..., ~blank])


def _orientation_notes(scans: Sequence[Scan]) -> list[str]:
    notes = []
    if unknown := [scan.path.name for scan in scans if not scan.space_code]:
        notes.append(
            f"No orientation is stored in {listed(unknown)}, so left and right are a guess: "
            "the first axis is taken to run from right to left."
        )
    if torn := [scan.path.name for scan in scans if scan.sides_conflict]:
        notes.append(
            f"The sform and qform of {listed(torn)} disagree on left and right; the sform is used."
        )
    return notes


def _mask(scans: list[Scan], grid: Grid, notes: list[str]) -> Mask:
    mask = np.ones(grid.shape, bool)
    for scan in scans:
        values = np.nan_to_num(scan.volumes()[..., 0].astype(np.float64), posinf=0, neginf=0)
        is_graded = values.max() <= 1 and np.any((values > 0) & (values < values.max()))
        inside = values > 0.5 * values.max() if is_graded else values != 0
        if is_graded:
            notes.append(f"{scan.path.name} is graded, and was cut at half its highest value.")
        if not _grid(scan).matches(grid):
            inside = grid.resampled(inside.astype(np.uint8), _grid(scan), "nearest") > 0
            notes.append(f"{scan.path.name} was resampled to the grid of the series.")
        mask &= inside
        if not mask.any():
            raise DataError(
                f"The mask {scan.path.name} leaves no voxel of the series. Give a mask in the "
                "same space, or none."
            )
    names = listed([scan.path.name for scan in scans])
    notes.append(
        f"The mask file is {names}." if len(scans) == 1 else f"The masks {names} were intersected."
    )
    return mask
