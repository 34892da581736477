"""What a component is: how it follows the task, and which network it looks like."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from nibabel.affines import apply_affine

from data_loaders.fmri.problem import FmriProblem
from data_loaders.wording import listed
from picard_core.arrays import Array
from picard_core.metrics import standard_rows
from picard_lab.kinds.fmri.maps import courses_of, z_maps
from picard_lab.model.analysis import AnalysisState, Measure, component_name
from picard_lab.model.maps import Maps

LEAST_LIKENESS = 0.35  # under this correlation, a map gets no network's name
_TASK_LIMITS = (0.3, 0.6)  # between these lies the correlation from which it follows the task
_INDEPENDENT_AFTER = 4.0  # s, for a haemodynamic signal


@dataclass(frozen=True, eq=False)
class TaskFit:
    """For each component, as the mean over subjects."""

    conditions: dict[str, Array]  # the correlation with each one's response
    together: Array  # the multiple correlation with them all


def task_fit(analysis: AnalysisState[FmriProblem]) -> TaskFit | None:
    if not (responses := analysis.problem.responses):
        return None
    every, together = courses_of(analysis), []
    apart: dict[str, list[Array]] = {}
    for subject, own in responses.items():
        courses = standard_rows(every[subject].T)
        design = standard_rows(np.array(list(own.values())))
        for name, response in zip(own, design, strict=True):
            apart.setdefault(name, []).append(courses @ response)
        together.append(
            np.linalg.norm(courses @ np.linalg.pinv(design, rtol=1e-8) @ design, axis=1)
        )
    conditions = {name: np.mean(rows, axis=0) for name, rows in apart.items()}
    return TaskFit(conditions, np.mean(together, axis=0))


def network_names(analysis: AnalysisState[FmriProblem]) -> list[tuple[str, float]]:
    """Each map's closest template and their correlation, with no name where that is weak."""
    if (templates := analysis.problem.templates) is None:
        return []
    maps = standard_rows(z_maps(analysis))
    correlations = maps @ standard_rows(templates.maps.astype(np.float64)).T
    return [
        (templates.names[row.argmax()] if row.max() >= LEAST_LIKENESS else "", float(row.max()))
        for row in correlations
    ]


def signs_of_signal(analysis: AnalysisState[FmriProblem]) -> list[list[str]]:
    """For each component, in words: the network that it matches, and that it follows the task."""
    signs: list[list[str]] = [[] for _ in range(analysis.n_components)]
    for own, (name, likeness) in zip(signs, network_names(analysis), strict=False):
        own += [f"matches {name} at r = {likeness:.2f}"] * bool(name)
    if fit := task_fit(analysis):
        for index in np.flatnonzero(fit.together > _beyond_chance(analysis.problem)):
            signs[index].append(f"follows the task at r = {fit.together[index]:.2f}")
    return signs


def _beyond_chance(problem: FmriProblem) -> float:
    """A correlation with the task that an unrelated time course seldom reaches."""
    usual, spreads = [], []
    for subject, own in problem.responses.items():
        step = problem.repetition_times[subject] or _INDEPENDENT_AFTER
        n_independent = len(problem.loadings[subject]) * min(1, step / _INDEPENDENT_AFTER)
        usual.append(np.sqrt(len(own) / n_independent))
        spreads.append(2 / np.sqrt(n_independent * len(problem.responses)))
    return float(np.clip(np.mean(usual) + np.mean(spreads), *_TASK_LIMITS))


def measures(analysis: AnalysisState[FmriProblem]) -> list[Measure]:
    found = []
    if fit := task_fit(analysis):
        names, table = list(fit.conditions), np.array(list(fit.conditions.values()))
        closest = np.abs(table).argmax(axis=0)
        texts = [f"{names[row][:24]} r = {table[row, at]:z.2f}" for at, row in enumerate(closest)]
        best = int(fit.together.argmax())
        summary = f"{component_name(best)} follows the task most closely: {texts[best]}."
        found.append(Measure("Task", fit.together, texts, summary))
    if networks := network_names(analysis):
        values = np.array([likeness for _, likeness in networks])
        texts = [f"{name} {likeness:.2f}" * bool(name) for name, likeness in networks]
        named = [f"{component_name(i)} ({texts[i]})" for i in np.argsort(-values) if texts[i]]
        summary = f"Like a known network: {listed(named, 4)}."
        if not named:
            summary = f"No map correlates {LEAST_LIKENESS} or more with a template."
        found.append(Measure("Network", values, texts, summary))
    return found


def facts(analysis: AnalysisState[FmriProblem]) -> dict[str, Any]:
    problem = analysis.problem
    n_used, n_stored = sum(map(len, problem.loadings)), sum(s.n_stored for s in problem.subjects)
    found = {"n_volumes": n_stored, "percent_left_out": round(100 * (1 - n_used / n_stored), 2)}
    if fit := task_fit(analysis):
        found |= {
            "task_component": int(fit.together.argmax()),
            "task_r": round(float(fit.together.max()), 3),
        }
    return found


def maps(analysis: AnalysisState[FmriProblem]) -> Maps:
    """Each voxel by its place to the millimetre, so only runs on one grid share any."""
    problem = analysis.problem
    places = apply_affine(problem.grid.affine, np.argwhere(problem.mask))
    sites = np.round(places).astype(np.int64) @ [2**40, 2**20, 1]
    return Maps(sites, z_maps(analysis))
