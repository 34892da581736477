"""Maps, time courses and cleaned series, for nilearn, SPM and FSL."""

from itertools import product
from pathlib import Path

import numpy as np

from data_loaders.fmri.problem import FmriProblem
from data_loaders.fmri.space import Grid
from picard_core.arrays import Array
from picard_lab.kinds.fmri.maps import components
from picard_lab.kinds.fmri.time_courses import power_spectrum
from picard_lab.model.analysis import Analysis, component_name
from picard_lab.model.export import Export, write_table

_KEPT_BY_FSL = ("signal", "unknown")  # it takes any other label for noise


def _lost_origin(grid: Grid) -> list[str]:
    if grid.code or np.allclose(grid.image(np.zeros(grid.shape, np.uint8)).affine, grid.affine):
        return []
    return ["SPM's origin is not kept: NIfTI holds none without claiming an orientation."]


def _maps(analysis: Analysis[FmriProblem], path: Path) -> list[str]:
    problem = analysis.problem
    maps = problem.unmasked(np.array([each.z for each in components(analysis)]))
    problem.grid.image(maps).to_filename(path)
    return _lost_origin(problem.grid)


def _courses(analysis: Analysis[FmriProblem]) -> Array:
    """The subjects' time courses end to end, of shape (volumes, components)."""
    weights = np.column_stack([each.weights for each in components(analysis)])
    return np.vstack(analysis.problem.loadings) @ weights


def _lost_rows(problem: FmriProblem) -> list[str]:
    return [
        f"The blank volumes of {subject.name} have no row, so later rows move up: "
        f"{', '.join(map(str, subject.blanks))} (counted from 0)."
        for subject in problem.subjects
        if subject.blanks
    ]


def _time_courses(analysis: Analysis[FmriProblem], path: Path) -> list[str]:
    header = [component_name(index) for index in range(analysis.n_components)]
    write_table(path, header, _courses(analysis).tolist())
    return _lost_rows(analysis.problem)


def _subjects(analysis: Analysis[FmriProblem], path: Path) -> None:
    problem, rows, first_row = analysis.problem, [], 0
    for index, subject in enumerate(problem.subjects):
        step = problem.repetition_times[index] or "n/a"
        rows.append([_subject_id(index), subject.name, first_row, subject.n_volumes, step])
        first_row += subject.n_volumes
    write_table(path, ["subject", "file", "first_row", "n_volumes", "repetition_time"], rows)


def _subject_id(index: int) -> str:
    return f"subject-{index + 1:02d}"


def _melodic(analysis: Analysis[FmriProblem], folder: Path) -> list[str]:
    problem, courses = analysis.problem, _courses(analysis)
    folder.mkdir()
    _maps(analysis, folder / "melodic_IC.nii.gz")
    np.savetxt(folder / "melodic_mix", courses, "%.10g", "  ")
    np.savetxt(folder / "melodic_FTmix", power_spectrum(courses.T, None)[1].T, "%.10g", "  ")
    problem.grid.image(problem.mean_volume.astype(np.float32)).to_filename(folder / "mean.nii.gz")
    problem.grid.image(problem.mask.astype(np.uint8)).to_filename(folder / "mask.nii.gz")
    lines = ["."]  # the folder that the labels are for; FSL counts from 1
    for index in range(analysis.n_components):
        lines.append(f"{index + 1}, {_fsl_label(analysis, index)}, {index in analysis.excluded}")
    lines.append(str(sorted(int(index) + 1 for index in analysis.excluded)))
    (folder / "labels.txt").write_text("\n".join(lines) + "\n", encoding="utf-8")
    return _lost_origin(problem.grid) + _lost_rows(problem)


def _fsl_label(analysis: Analysis[FmriProblem], index: int) -> str:
    """FSLeyes goes by the labels alone, so they must agree with the marks for removal."""
    label = " ".join(analysis.labels.get(index, "").replace(",", " ").split())
    is_noise = bool(label) and label.lower() not in _KEPT_BY_FSL
    if index in analysis.excluded:
        return label if is_noise else "Unclassified noise"
    return f"{label}, Unknown" if is_noise else label or "Unknown"


def _cleaned(analysis: Analysis[FmriProblem], folder: Path) -> list[str]:
    problem, result, excluded = analysis.problem, analysis.result, analysis.excluded
    ways = {"": False, "-aggressive": True} if excluded else {"": False}
    folder.mkdir()
    for index, (suffix, aggressive) in product(range(len(problem.subjects)), ways.items()):
        image = problem.cleaned(result.unmixing, result.mixing, excluded, index, aggressive)
        image.to_filename(folder / f"{_subject_id(index)}{suffix}.nii.gz")
    losses = [loss for subject in problem.subjects for loss in subject.losses]
    return losses + _lost_origin(problem.grid)


EXPORTS = [
    Export("maps.nii.gz", "The maps as z scores, one volume each, on the input's grid.", _maps),
    Export("time_courses.tsv", "One row a volume, one column a component.", _time_courses),
    Export("subjects.tsv", "Which rows and cleaned series are whose.", _subjects),
    Export("melodic.ica", "Maps, time courses and labels for FSLeyes.", _melodic),
    Export("cleaned", "Each series without the marked components, both ways.", _cleaned),
]
