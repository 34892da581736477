"""The one way from a dataset and a `Config` to labelled and marked components.

`run_workflow` is its three stages in a row. The dashboard, whose pages must not wait, leaves the
second to its worker.
"""

from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from typing import Any

from data_loaders import Dataset, Problem
from data_loaders.options import AUTO
from picard_core.solvers import find_solver
from picard_core.whitening import is_share
from picard_errors import UserError
from picard_lab.analysis.components import output_notes, suggested_labels
from picard_lab.analysis.fitting import Watch, best_start
from picard_lab.analysis.importing import import_ica
from picard_lab.analysis.marking import (
    check_components,
    exclude_by_rule,
    exclude_components,
    rule_of,
)
from picard_lab.analysis.preparing import reference_to
from picard_lab.analysis.split_half import check_on_halves, find_cut
from picard_lab.kinds import kind_of
from picard_lab.model.analysis import AnalysisState
from picard_lab.model.config import Config
from picard_lab.model.spec import DataRef, FitOptions

Prepare = Callable[[Mapping[str, Any]], Problem]
_SHORTCUTS = {"h2_every": 3, "coarse_start": True}


def run_workflow(
    dataset: Dataset, config: Config, watch: Watch = lambda fit: None, data: DataRef | None = None
) -> AnalysisState[Any]:
    """`watch` sees the fit after each iteration. `data` leads to the dataset again."""
    dataset = dataset.with_options(config.options)
    check_config(dataset.kind, config)
    if config.ica:
        analysis = import_ica(dataset, config)
    else:
        config, problem = resolve(dataset, config)
        check_components(config.exclude, int(config.fit_options.n_components or problem.rank))
        cut = find_cut(problem) if config.split_half else None  # it refuses before the fit
        fit, result = best_start(
            problem, config.fit_spec(), config.fit_options, config.starts, watch
        )
        analysis = AnalysisState(problem, result, fit, config=config)
        if cut is not None:
            analysis = check_on_halves(analysis, cut, watch)
    data = replace(data or reference_to(dataset), options=analysis.config.options, kind=config.kind)
    output = config.output_options()
    analysis = replace(analysis, data=data, dataset=lambda: dataset, output=output)
    output_notes(analysis)  # it refuses a band that this recording cannot have
    return label_and_exclude(analysis, config)


def check_config(kind: str, config: Config) -> None:
    """Refuse before the fit what could not be done after it."""
    rule_of(kind, config)
    if config.remove and kind_of(kind).suggest is None:
        raise UserError(
            f"No model labels {kind} data, so none can be removed by label. Use `exclude`, with "
            "the components' numbers."
        )
    if config.options.get("n_components") == AUTO and kind != "fmri":
        raise UserError("`n_components='auto'` is for fMRI. Give a number, or leave it out.")
    if config.output and kind_of(kind).describe_output is None:
        raise UserError(
            "`targeted`, `clean_band`, `original_rate` and `interpolate` are for EEG and MEG, and "
            f"these data were read as {kind}. Leave them out."
        )


def resolve(
    dataset: Dataset, config: Config, prepare: Prepare | None = None
) -> tuple[Config, Problem]:
    """Make every choice that was left open, and prepare the data by them, or let `prepare`."""
    dataset = dataset.with_options(config.options)
    config, most = replace(config, edition=config.edition_used), None
    fit_options = config.fit_options
    is_count = fit_options.n_components and not is_share(fit_options.n_components)
    if is_count and "n_components" in {item.name for item in fields(dataset.options)}:
        # This kind reduces as it prepares.
        config = replace(
            config, options={"n_components": fit_options.n_components} | config.options
        )
    if config.recommended:
        config, most = _recommend(dataset, config)
    problem = prepare(config.options) if prepare else dataset.prepare(**config.options)
    fit_options = config.fit_options
    if fit_options.n_components is None and most:
        fit_options = replace(fit_options, n_components=min(most, problem.rank))
    return replace(config, fit_options=fit_options.on(problem)), problem


def _recommend(dataset: Dataset, config: Config) -> tuple[Config, int | None]:
    """The kind's advice where the user has not chosen, and the most components that it advises."""
    recommend, options = kind_of(dataset.kind).recommend, config.options
    edition = config.edition_used
    advice = recommend(dataset, options, edition)
    method = find_solver(config.solver or advice.solver)
    known = {item.name for item in fields(method.settings)}
    advised = {name: v for name, v in {**_SHORTCUTS, **advice.settings}.items() if name in known}
    settings = advised | config.settings
    # An option that is set as it would have been, as by an earlier Recommended, keeps its reason.
    unasked = recommend(dataset, {}, edition).options if {*options} & {*advice.reasons} else {}
    overruled = {name for name, value in options.items() if unasked.get(name, ()) != value}
    overruled |= {"solver"} if method.name != advice.solver else set()
    reasons = [text for name, text in advice.reasons.items() if name not in overruled]
    if all(settings.get(name) == value for name, value in _SHORTCUTS.items()):
        reasons.append(
            "Two shortcuts (h2_every=3, coarse_start=True), which save time and keep the tolerance."
        )
    is_usual_limit = config.fit_options.max_iter == FitOptions.max_iter
    if advice.max_iter and is_usual_limit and not config.is_max_iter_given:
        config = replace(config, fit_options=replace(config.fit_options, max_iter=advice.max_iter))
        reasons.append(f"Up to {advice.max_iter:,} iterations, which short recordings can need.")
    options = {**advice.options, **options}
    config = replace(config, options=options, solver=method.name, settings=settings)
    return replace(config, reasons=tuple(reasons)), advice.most_components


def label_and_exclude(analysis: AnalysisState[Any], config: Config) -> AnalysisState[Any]:
    """With the model's labels if `config` asks for them, and without what that removes."""
    kind = analysis.problem.kind
    is_wanted = config.recommended or config.remove or config.output.get("targeted")
    if is_wanted and analysis.suggestions is None and kind_of(kind).suggest:
        analysis = replace(analysis, suggestions=suggested_labels(analysis))
    analysis = exclude_components(analysis, config.exclude)
    return exclude_by_rule(analysis, rule_of(kind, config))
