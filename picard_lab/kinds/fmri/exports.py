"""Maps, time courses and cleaned series, for nilearn, SPM and FSL."""

from pathlib import Path
from typing import Any

import numpy as np

from data_loaders.fmri.problem import FmriProblem
from data_loaders.fmri.space import VoxelGrid
from picard_lab.kinds.fmri.label_files import KEPT_BY_FSL
from picard_lab.kinds.fmri.maps import (
    components,
    course_correlations,
    courses_of,
    subject_maps,
    z_maps,
)
from picard_lab.kinds.fmri.measures import network_names, task_fit
from picard_lab.kinds.fmri.mixture import activity
from picard_lab.kinds.fmri.series_files import link_numbered_names, subject_stems, write_cleaned
from picard_lab.kinds.fmri.time_courses import power_spectrum
from picard_lab.model.analysis import AnalysisState, component_name
from picard_lab.model.export import Export, write_component_table, write_table


def _lost_origin(grid: VoxelGrid) -> list[str]:
    if grid.code or np.allclose(grid.image(np.zeros(grid.shape, np.uint8)).affine, grid.affine):
        return []
    return ["SPM's origin is not kept: NIfTI holds none without claiming an orientation."]


def _maps(analysis: AnalysisState[FmriProblem], path: Path) -> list[str]:
    problem = analysis.problem
    maps = problem.unmasked(z_maps(analysis))
    problem.grid.image(maps).to_filename(path)
    return _lost_origin(problem.grid)


def _lost_rows(problem: FmriProblem) -> list[str]:
    lost = []
    for index, subject in enumerate(problem.subjects):
        if len(absent := np.setdiff1d(np.arange(subject.n_stored), problem.positions(index))):
            sorts = ["dummy"] * (index in problem.dummies) + ["blank"] * bool(subject.blanks)
            lost.append(
                f"The {' and '.join(sorts)} volumes of {subject.name} have no "
                f"row, so later rows move up: {', '.join(map(str, absent))} (counted from 0)."
            )
    return lost


def _time_courses(analysis: AnalysisState[FmriProblem], path: Path) -> list[str]:
    header = [component_name(index) for index in range(analysis.n_components)]
    write_table(path, header, np.vstack(courses_of(analysis)).tolist())
    return _lost_rows(analysis.problem)


def _subjects(analysis: AnalysisState[FmriProblem], path: Path) -> None:
    problem, rows, first_row = analysis.problem, [], 0
    for index, name in enumerate(subject_stems(problem)):
        step, length = problem.repetition_times[index] or "n/a", len(problem.loadings[index])
        rows.append([name, problem.subjects[index].name, first_row, length, step])
        first_row += length
    write_table(path, ["subject", "file", "first_row", "n_volumes", "repetition_time"], rows)


def _components(analysis: AnalysisState[FmriProblem], path: Path) -> None:
    every, model = range(analysis.n_components), analysis.suggestions
    columns: dict[str, Any] = {
        "component": every,
        "status": ["bad" if index in analysis.excluded else "good" for index in every],
        "label": [analysis.labels.get(index, "n/a") for index in every],
    }
    if model is not None:
        columns["model_labelled"] = [each.label for each in model.components]
        columns["model_score"] = [round(each.score, 4) for each in model.components]
        columns["needs_check"] = [each.needs_check for each in model.components]
        columns["reasons"] = [each.why or "n/a" for each in model.components]
    if fit := task_fit(analysis):
        columns["task_r"] = fit.together.round(4).tolist()
        columns |= {
            f"r_{name}": values.round(4).tolist() for name, values in fit.conditions.items()
        }
    if networks := network_names(analysis):
        columns["network"] = [name or "n/a" for name, _ in networks]
        columns["network_r"] = [round(likeness, 4) for _, likeness in networks]
    write_component_table(analysis, path, list(columns), zip(*columns.values(), strict=True))


def _correlations(analysis: AnalysisState[FmriProblem], path: Path) -> None:
    header = [component_name(index) for index in range(analysis.n_components)]
    write_table(path, header, course_correlations(analysis).round(6).tolist())


def _subject_maps(analysis: AnalysisState[FmriProblem], folder: Path) -> None:
    """One subject's are the maps themselves."""
    if len((problem := analysis.problem).subjects) > 1:
        folder.mkdir()
        for index, name in enumerate(subject_stems(problem)):
            maps = problem.unmasked(subject_maps(analysis, index))
            problem.grid.image(maps).to_filename(folder / f"{name}.nii.gz")


def _statistics(analysis: AnalysisState[FmriProblem], folder: Path) -> None:
    """Each component's percentage of the variance that ICA saw, and of all of it."""
    problem, shares = analysis.problem, analysis.explained_variance
    spectrum = problem.eigenvalues
    kept = spectrum[: len(problem.matrix)].sum() / spectrum.sum()
    table = 100 * np.column_stack([shares / shares.sum(), shares * kept])
    np.savetxt(folder / "melodic_ICstats", table, "%.6g", "  ")
    (stats := folder / "stats").mkdir()
    for number, each in enumerate(components(analysis), 1):
        active = activity(each.z)
        for name, values in (("probmap_", active), ("thresh_zstat", each.z * (active > 0.5))):
            problem.grid.image(problem.unmasked(values)).to_filename(
                stats / f"{name}{number}.nii.gz"
            )


def _melodic(analysis: AnalysisState[FmriProblem], folder: Path) -> list[str]:
    problem, courses = analysis.problem, np.vstack(courses_of(analysis))
    folder.mkdir()
    steps = set(problem.repetition_times)
    step = problem.repetition_times[0] if len(steps) == 1 else None
    maps = problem.unmasked(z_maps(analysis))
    _with_seconds(problem.grid.image(maps), step).to_filename(folder / "melodic_IC.nii.gz")
    if step:
        _write_timing(problem, step, folder)
    np.savetxt(folder / "melodic_mix", courses, "%.10g", "  ")
    np.savetxt(folder / "melodic_FTmix", power_spectrum(courses.T, None)[1].T, "%.10g", "  ")
    problem.grid.image(problem.mean_volume.astype(np.float32)).to_filename(folder / "mean.nii.gz")
    problem.grid.image(problem.mask.astype(np.uint8)).to_filename(folder / "mask.nii.gz")
    _statistics(analysis, folder)
    lines = ["."]  # the folder that the labels are for; FSL counts from 1
    for index in range(analysis.n_components):
        lines.append(f"{index + 1}, {_fsl_label(analysis, index)}, {index in analysis.excluded}")
    lines.append(str(sorted(int(index) + 1 for index in analysis.excluded)))
    (folder / "labels.txt").write_text("\n".join(lines) + "\n", encoding="utf-8")
    mixed = ["The repetition times differ, so FSLeyes will count in volumes."] * (len(steps) > 1)
    return _lost_origin(problem.grid) + _lost_rows(problem) + mixed


def _with_seconds(image: Any, step: float | None) -> Any:
    """fslpy takes the number for seconds, whatever the header's unit."""
    if step:
        image.header["pixdim"][4] = step
        image.header.set_xyzt_units(image.header.get_xyzt_units()[0], "sec")
    return image


def _write_timing(problem: FmriProblem, step: float, folder: Path) -> None:
    """fslpy reads the repetition time from this file alone. Two volumes spare a copy of all."""
    twice = np.stack([problem.mean_volume.astype(np.float32)] * 2, axis=3)
    image = _with_seconds(problem.grid.image(twice), step)
    image.header["descrip"] = b"The mean image, twice: only for the repetition time"
    image.to_filename(folder / "filtered_func_data.nii.gz")


def _fsl_label(analysis: AnalysisState[FmriProblem], index: int) -> str:
    """FSLeyes goes by the labels alone, so they must agree with the marks for removal."""
    label = " ".join(analysis.labels.get(index, "").replace(",", " ").split())
    is_noise = bool(label) and label.lower() not in KEPT_BY_FSL
    if index in analysis.excluded:
        return label if is_noise else "Unclassified noise"
    return f"{label}, Unknown" if is_noise else label or "Unknown"


def _cleaned(analysis: AnalysisState[FmriProblem], folder: Path) -> list[str]:
    is_in_study = folder.name != "cleaned"  # the first release had no studies
    if is_in_study and not analysis.excluded:  # they would be copies of the input
        return []
    folder.mkdir()
    write_cleaned(analysis, folder)
    problem = analysis.problem
    losses = [loss for subject in problem.subjects for loss in subject.losses]
    losses += [] if is_in_study else link_numbered_names(analysis, folder)
    return losses + _lost_origin(problem.grid)


EXPORTS = [
    Export("maps.nii.gz", "The maps as z scores, one volume each, on the input's grid.", _maps),
    Export("time_courses.tsv", "One row a volume, one column a component.", _time_courses),
    Export("subjects.tsv", "Which rows and cleaned series are whose.", _subjects),
    Export("components.tsv", "Labels, marks, the task's fit and networks' names.", _components),
    Export("correlations.tsv", "Between the components' time courses.", _correlations),
    Export("subject_maps", "In a group, each subject's maps by dual regression.", _subject_maps),
    Export("melodic.ica", "Maps, time courses and labels for FSLeyes.", _melodic),
    Export("cleaned", "Each series without the marked components, both ways.", _cleaned),
]
