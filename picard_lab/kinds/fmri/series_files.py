"""Cleaned series, written a volume at a time."""

import os
import shutil
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from nibabel.openers import ImageOpener
from numpy.typing import NDArray

from data_loaders.files.names import stem
from data_loaders.fmri.problem import FmriProblem
from picard_core.kernels.threads import thread_count
from picard_lab.model.analysis import AnalysisState
from picard_lab.model.names import portable_name

_WAYS = {"": False, "-aggressive": True}


def subject_stems(problem: FmriProblem) -> list[str]:
    """The subjects' own names, as any system can hold them. No two give one cleaned file."""
    stems = [stem(Path(each.name.replace("/", "_")))[:100] for each in problem.subjects]
    stems = [f"{name}-{at + 1}" if stems.count(name) > 1 else name for at, name in enumerate(stems)]
    names: list[str] = []
    taken: set[str] = set()
    for name in map(portable_name, stems):
        while taken & (own := {f"{name}{way}".casefold() for way in _WAYS}):
            name = f"_{name}"
        names.append(name)
        taken |= own
    return names


def _write(problem: FmriProblem, subject: int, volumes: Iterable[NDArray[Any]], path: Path) -> None:
    stored = problem.subjects[subject].volumes
    dtype = np.result_type(stored.dtype, np.float32)
    image = problem.series_image(subject, np.broadcast_to(np.zeros((), dtype), stored.shape))
    image.update_header()
    image.header.set_slope_inter(1, 0)
    with ImageOpener(str(path), "wb") as stream:
        image.header.write_to(stream)  # which sets where the data begin: just after it
        for volume in volumes:
            stream.write(volume.tobytes(order="F"))


def _ways(analysis: AnalysisState[FmriProblem]) -> list[str]:
    return list(_WAYS) if analysis.excluded else [""]


def write_cleaned(analysis: AnalysisState[FmriProblem], folder: Path) -> None:
    """Compression takes most of the time, and threads share it."""
    problem, names = analysis.problem, subject_stems(analysis.problem)

    def write(job: tuple[int, str]) -> None:
        subject, way = job
        volumes = problem.cleaned_volumes(
            analysis.result.mixing, analysis.excluded, subject, _WAYS[way]
        )
        _write(problem, subject, volumes, folder / f"{names[subject]}{way}.nii.gz")

    with ThreadPoolExecutor(min(4, thread_count())) as pool:
        list(pool.map(write, product(range(len(names)), _ways(analysis))))


def link_numbered_names(analysis: AnalysisState[FmriProblem], folder: Path) -> list[str]:
    """Give each series its name of the first release too. Return a sentence on each that is taken.

    A file that is named after an input never holds another input's data.
    """
    names, losses = subject_stems(analysis.problem), []
    owners = {f"{name}{way}".casefold(): name for name in names for way in _WAYS}
    for (index, name), way in product(enumerate(names), _ways(analysis)):
        own, numbered = f"{name}{way}.nii.gz", f"subject-{index + 1:02d}{way}"
        if owners.get(numbered, name) != name:
            losses.append(
                f"{numbered}.nii.gz is named after an input, and is not subject {index + 1} of "
                f"this group, who is in {own}."
            )
        elif not (second := folder / f"{numbered}.nii.gz").exists():
            try:
                os.link(folder / own, second)
            except OSError:  # FAT and many network drives have no links
                shutil.copyfile(folder / own, second)
    return losses
