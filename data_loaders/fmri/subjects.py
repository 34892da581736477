"""From the scans of each series to subjects on one grid."""

import os
from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from data_loaders.dataset import DataError
from data_loaders.fmri.problem import Subject
from data_loaders.fmri.scans import Scan
from data_loaders.fmri.series import FEWEST_VOLUMES, after_gaps
from data_loaders.fmri.space import VoxelGrid
from data_loaders.wording import listed


def subject_names(series: list[list[Scan]]) -> list[str]:
    """File names, with their folders where those alone tell the series apart."""
    firsts = [parts[0].path for parts in series]
    if len({path.name for path in firsts}) < len(firsts):
        root = os.path.commonpath([path.absolute().parent for path in firsts])
        return [path.absolute().relative_to(root).as_posix() for path in firsts]
    return [path.name for path in firsts]


def common_grid(series: list[list[Scan]]) -> VoxelGrid:
    first, grid = series[0][0], series[0][0].space
    for other, *_ in series:
        is_same = other.space.matches(grid) or grid.turn_from(other.space) is not None
        if not (is_same or (first.claims_template and other.claims_template)):
            shift = f", {other.space.shift_from(grid):.1f} mm away" * (other.grid == grid.shape)
            raise DataError(
                f"{first.path.name} has {grid}, and {other.path.name} has {other.space}{shift}. "
                "A group must lie in one space: register the scans to a template, or open one."
            )
    return grid


def read_subject(
    name: str, parts: list[Scan], first: Scan, repetition_time: float | None, notes: list[str]
) -> Subject:
    """On the grid of `first`."""
    own, grid = parts[0].space, first.space
    losses: list[str] = []
    volumes = parts[0].volumes() if len(parts) == 1 else _stacked(parts, notes, losses)
    if blanks := _blanks(volumes):
        volumes = np.asfortranarray(np.delete(volumes, blanks, axis=3))
        losses.append(
            f"Volumes of {name} that are blank or NaN are left out, and later ones move up: "
            f"{listed(list(map(str, blanks)), 20)} (counted from 0)."
        )
    if volumes.shape[3] < FEWEST_VOLUMES:
        raise DataError(
            f"{name} has only {volumes.shape[3]} usable volumes. Give a series of at least "
            f"{FEWEST_VOLUMES}."
        )
    if not own.matches(grid):
        if grid.turn_from(own) is None:
            volumes = _resampled(volumes, own, grid)
            losses.append(f"Resampled to the grid of {first.path.name} ({grid}): {name}.")
        else:
            volumes = grid.resampled(volumes, own, "nearest")
            losses.append(f"The axes of {name} were put in the order of {first.path.name}.")
    notes += losses
    kept = own if own.matches(grid) else None
    return Subject(name, volumes, repetition_time, kept, tuple(losses), blanks)


def twin_notes(subjects: list[Subject]) -> list[str]:
    """Two people's brightness does not jump together from each volume to the next."""
    if len(subjects) < 2:
        return []
    jumps = {}
    for subject in subjects:
        usable = subject.survey.varies
        each = np.moveaxis(subject.volumes, 3, 0)
        steps = np.diff([volume.sum(where=usable, dtype=np.float64) for volume in each])
        if len(steps) >= 15 and steps.any():
            jumps[subject.name] = steps / np.linalg.norm(steps)
    twins = [
        f"{one} with {other}"
        for one, other in combinations(jumps, 2)
        if len(jumps[one]) == len(jumps[other]) and jumps[one] @ jumps[other] > 0.98
    ]
    remedy = 'Give all but one of each the role "not used".'
    return [f"These vary together, as copies of one run do: {listed(twins)}. {remedy}"] * bool(
        twins
    )


def _resampled(volumes: NDArray[Any], source: VoxelGrid, target: VoxelGrid) -> NDArray[Any]:
    """Whatever draws on a voxel with a gap has a gap too."""
    gaps = ~np.isfinite(volumes).all(axis=3)
    filled = np.where(gaps[..., None], 0, volumes).astype(np.float32)
    moved = target.resampled(filled, source, "linear")
    if gaps.any():
        moved[target.resampled(gaps.astype(np.float32), source, "linear") > 1e-6] = np.nan
    return moved


def _stacked(parts: list[Scan], notes: list[str], losses: list[str]) -> NDArray[Any]:
    first, dtype = parts[0], np.result_type(*{scan.dtype for scan in parts})
    volumes = np.empty((*first.grid, len(parts)), dtype, order="F")
    for index, scan in enumerate(parts):
        is_turned = np.any(np.sum(scan.affine[:3, :3] * first.affine[:3, :3], axis=0) <= 0)
        if scan.grid != first.grid or is_turned:
            raise DataError(
                f"{scan.path.name} ({scan.space}) differs in size or orientation from "
                f"{first.path.name} ({first.space}). Give only the volumes of one series."
            )
        volumes[..., index] = scan.volumes()[..., 0]
    notes.append(f"Joined {len(parts)} volumes, from {first.path.name} to {parts[-1].path.name}.")
    if jumps := [path.name for path in after_gaps([scan.path for scan in parts])]:
        notes.append(f"The numbering jumps before {listed(jumps)}: volumes may be missing.")
    shift = max(scan.space.shift_from(first.space) for scan in parts)
    if shift > 0.01:
        losses.append(
            f"The headers from {first.path.name} on differ in position by up to {shift:.2g} mm, "
            "which is ignored: reslice the volumes if they were realigned."
        )
    return volumes


def _blanks(volumes: NDArray[Any]) -> tuple[int, ...]:
    each = np.moveaxis(volumes, 3, 0)
    filled = np.array([np.count_nonzero(np.isfinite(volume) & (volume != 0)) for volume in each])
    return tuple(np.flatnonzero(filled < 0.1 * np.median(filled)).tolist())


def orientation_notes(scans: Sequence[Scan]) -> list[str]:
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
