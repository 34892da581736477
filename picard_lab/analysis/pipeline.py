"""The one headless way from a dataset and a request to a labelled, marked result."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from data_loaders import Dataset, Problem
from picard_core.fitting import Fit
from picard_core.settings import checked_number
from picard_core.whitening import is_share
from picard_lab.analysis import marking
from picard_lab.analysis.components import finishing_notes, suggested_labels
from picard_lab.analysis.fitting import best_start
from picard_lab.analysis.importing import as_analysis, read_imported
from picard_lab.analysis.preparing import in_place
from picard_lab.analysis.recipe import Recipe
from picard_lab.analysis.recommending import Choices, recommended
from picard_lab.kinds import kind_of
from picard_lab.model.analysis import Analysis
from picard_lab.model.finish import Finish
from picard_lab.model.imported import IMPORTED
from picard_lab.model.spec import FitSpec, Shared


@dataclass(frozen=True, kw_only=True)
class Request:
    """What the user asked for, and nothing that was chosen for them. It suits many datasets."""

    options: dict[str, Any] = field(default_factory=dict)
    kind: str | None = None  # as it was given to `load`
    recommended: bool = False
    solver: str | None = None
    settings: dict[str, float] = field(default_factory=dict)
    seed: int | None = None
    starts: int = 1  # the best is kept
    shared: Shared = field(default_factory=Shared)
    remove: tuple[str, ...] = ()  # labels
    threshold: float = marking.THRESHOLD
    exclude: tuple[int, ...] = ()  # components, by number
    finish: dict[str, Any] = field(default_factory=dict)  # some fields of a `Finish`
    ica: Path | None = None  # one made elsewhere, in place of a fit

    def __post_init__(self) -> None:
        if self.solver or not self.recommended:
            FitSpec(self.solver or "picard", self.settings, self.seed)  # it refuses bad ones
        Finish.chosen(self.finish, self.recommended)  # and so does this
        checked_number("starts", self.starts, 1, math.inf, whole=True)
        is_a_fit = self.solver or self.settings or self.seed or self.starts > 1
        if self.ica and (is_a_fit or self.shared != Shared()):
            raise ValueError(
                "--ica opens an ICA that is already fitted. Leave out the solver, its settings "
                "and the number of components."
            )


def choices_for(dataset: Dataset, request: Request) -> Choices:
    options, n_components = dict(request.options), request.shared.n_components
    is_count = n_components and not is_share(n_components)
    if is_count and "n_components" in {item.name for item in fields(dataset.options)}:
        options.setdefault("n_components", n_components)  # this kind reduces as it prepares
    if request.recommended:
        return recommended(dataset, options, request.solver, request.settings, request.seed)
    return Choices(options, FitSpec(request.solver or "picard", request.settings, request.seed), [])


def marked(analysis: Analysis[Any], request: Request) -> Analysis[Any]:
    """With the model's labels, if they are asked for, and the components to remove."""
    rule = _rule(analysis.problem.kind, request)
    if rule.labels or (request.recommended and kind_of(analysis.problem.kind).suggest):
        analysis = replace(analysis, suggestions=suggested_labels(analysis))
    excluded = (*analysis.excluded, *request.exclude)
    finish = Finish.chosen(request.finish, request.recommended)
    return marking.marked(replace(analysis, excluded=excluded, finish=finish), rule)


def _rule(kind: str, request: Request) -> marking.Rule:
    if request.remove and kind_of(kind).suggest is None:
        raise ValueError(
            f"No model labels {kind} data, so none can be removed by label. Use --exclude, with "
            "the components' numbers."
        )
    return marking.Rule.of(kind, request.remove, request.threshold)


def check_request(kind: str, request: Request) -> None:
    """Refuse before the fit what could not be done after it."""
    _rule(kind, request)
    if request.finish and kind_of(kind).finishing is None:
        raise ValueError(
            "--clean-band, --original-rate and --interpolate are for EEG and MEG, and these data "
            f"were read as {kind}. Leave them out."
        )


def _start(dataset: Dataset, request: Request) -> tuple[Choices, Problem, Analysis[Any] | None]:
    """With the result, if it was made elsewhere. Its channels then settle the preparation."""
    if request.ica is None:
        choices = choices_for(dataset, request)
        return choices, dataset.prepare(**choices.options), None
    imported = read_imported(request.ica, dataset, request.options)
    choices = Choices(imported.options, FitSpec(IMPORTED.name), [])
    problem = dataset.prepare(**choices.options)
    return choices, problem, as_analysis(request.ica, imported, problem)


def carry_out(
    dataset: Dataset, request: Request, watch: Callable[[Fit], object] = lambda fit: None
) -> tuple[Analysis[Any], Recipe]:
    """For a dataset from `data_loaders.load(*files, kind=request.kind)`.

    `watch` sees the fit after each iteration.
    """
    check_request(dataset.kind, request)
    choices, problem, opened = _start(dataset, request)
    shared = choices.limits(request.shared, problem)
    n_components = opened.n_components if opened else shared.n_components or problem.rank
    if unknown := [index for index in request.exclude if not 0 <= index < n_components]:
        raise ValueError(
            f"--exclude {unknown[0]} is no component. Use numbers from 0 to {n_components - 1}."
        )
    fit = choices.fit
    if opened is None:
        fit, opened = best_start(problem, fit, shared, request.starts, watch)
    analysis = marked(opened, request)
    analysis = replace(analysis, dataset=lambda: dataset)
    finishing_notes(analysis)  # it refuses a band that this recording cannot have
    data = in_place(dataset.name, dataset.files)
    data = replace(data, options=choices.options, kind=request.kind)
    title = f"{choices.fit.method.label} on {dataset.name}"
    return analysis, Recipe(
        data, data.files, fit, shared, title, "", request.starts, choices.reasons
    )
