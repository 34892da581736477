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
from picard_errors import UserError
from picard_lab.analysis import marking
from picard_lab.analysis.components import output_notes, suggested_labels
from picard_lab.analysis.fitting import best_start
from picard_lab.analysis.importing import as_analysis, read_imported
from picard_lab.analysis.preparing import in_place
from picard_lab.analysis.recipe import Recipe
from picard_lab.analysis.recommending import Choices, recommended
from picard_lab.kinds import kind_of
from picard_lab.model.analysis import AnalysisState
from picard_lab.model.imported import IMPORTED
from picard_lab.model.output_options import OutputOptions
from picard_lab.model.spec import FitOptions, FitSpec


@dataclass(frozen=True, kw_only=True)
class Config:
    """What the user asked for, and nothing that was chosen for them. It suits many datasets."""

    options: dict[str, Any] = field(default_factory=dict)
    kind: str | None = None  # as it was given to `load`
    recommended: bool = False
    solver: str | None = None
    settings: dict[str, float] = field(default_factory=dict)
    seed: int | None = None
    starts: int = 1  # the best is kept
    fit_options: FitOptions = field(default_factory=FitOptions)
    remove: tuple[str, ...] = ()  # labels
    threshold: float = marking.THRESHOLD
    exclude: tuple[int, ...] = ()  # components, by number
    output: dict[str, Any] = field(default_factory=dict)  # some fields of a `Finish`
    ica: Path | None = None  # one made elsewhere, in place of a fit

    def __post_init__(self) -> None:
        if self.solver or not self.recommended:
            FitSpec(self.solver or "picard", self.settings, self.seed)  # it refuses bad ones
        OutputOptions.chosen(self.output, self.recommended)  # and so does this
        checked_number("starts", self.starts, 1, math.inf, whole=True)
        is_a_fit = self.solver or self.settings or self.seed or self.starts > 1
        if self.ica and (is_a_fit or self.fit_options != FitOptions()):
            raise UserError(
                "--ica opens an ICA that is already fitted. Leave out the solver, its settings "
                "and the number of components."
            )


def choices_for(dataset: Dataset, config: Config) -> Choices:
    options, n_components = dict(config.options), config.fit_options.n_components
    is_count = n_components and not is_share(n_components)
    if is_count and "n_components" in {item.name for item in fields(dataset.options)}:
        options.setdefault("n_components", n_components)  # this kind reduces as it prepares
    if config.recommended:
        return recommended(dataset, options, config.solver, config.settings, config.seed)
    return Choices(options, FitSpec(config.solver or "picard", config.settings, config.seed), [])


def marked(analysis: AnalysisState[Any], config: Config) -> AnalysisState[Any]:
    """With the model's labels, if they are asked for, and the components to remove."""
    rule = _rule(analysis.problem.kind, config)
    if rule.labels or (config.recommended and kind_of(analysis.problem.kind).suggest):
        analysis = replace(analysis, suggestions=suggested_labels(analysis))
    excluded = (*analysis.excluded, *config.exclude)
    output = OutputOptions.chosen(config.output, config.recommended)
    return marking.exclude_by_rule(replace(analysis, excluded=excluded, output=output), rule)


def _rule(kind: str, config: Config) -> marking.Rule:
    if config.remove and kind_of(kind).suggest is None:
        raise UserError(
            f"No model labels {kind} data, so none can be removed by label. Use --exclude, with "
            "the components' numbers."
        )
    return marking.Rule.of(kind, config.remove, config.threshold)


def check_config(kind: str, config: Config) -> None:
    """Refuse before the fit what could not be done after it."""
    _rule(kind, config)
    if config.output and kind_of(kind).describe_output is None:
        raise UserError(
            "--clean-band, --original-rate and --interpolate are for EEG and MEG, and these data "
            f"were read as {kind}. Leave them out."
        )


def _start(dataset: Dataset, config: Config) -> tuple[Choices, Problem, AnalysisState[Any] | None]:
    """With the result, if it was made elsewhere. Its channels then settle the preparation."""
    if config.ica is None:
        choices = choices_for(dataset, config)
        return choices, dataset.prepare(**choices.options), None
    imported = read_imported(config.ica, dataset, config.options)
    choices = Choices(imported.options, FitSpec(IMPORTED.name), [])
    problem = dataset.prepare(**choices.options)
    return choices, problem, as_analysis(config.ica, imported, problem)


def run_workflow(
    dataset: Dataset, config: Config, watch: Callable[[Fit], object] = lambda fit: None
) -> tuple[AnalysisState[Any], Recipe]:
    """For a dataset from `data_loaders.load(*files, kind=request.kind)`.

    `watch` sees the fit after each iteration.
    """
    check_config(dataset.kind, config)
    choices, problem, opened = _start(dataset, config)
    fit_options = choices.limits(config.fit_options, problem)
    n_components = opened.n_components if opened else fit_options.n_components or problem.rank
    if unknown := [index for index in config.exclude if not 0 <= index < n_components]:
        raise UserError(
            f"--exclude {unknown[0]} is no component. Use numbers from 0 to {n_components - 1}."
        )
    fit = choices.fit
    if opened is None:
        fit, opened = best_start(problem, fit, fit_options, config.starts, watch)
    analysis = marked(opened, config)
    analysis = replace(analysis, dataset=lambda: dataset)
    output_notes(analysis)  # it refuses a band that this recording cannot have
    data = in_place(dataset.name, dataset.files)
    data = replace(data, options=choices.options, kind=config.kind)
    title = f"{choices.fit.method.label} on {dataset.name}"
    return analysis, Recipe(
        data, data.files, fit, fit_options, title, "", config.starts, choices.reasons
    )
