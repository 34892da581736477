"""A kind's recommendation, with the user's own choices in place of those that they overrule."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from data_loaders import Dataset, Problem
from picard_core.solvers import find_solver
from picard_lab.kinds import kind_of
from picard_lab.model.spec import FitOptions, FitSpec

_SHORTCUTS = {"h2_every": 3, "coarse_start": True}


@dataclass(frozen=True)
class Choices:
    options: dict[str, Any]
    fit: FitSpec
    reasons: list[str]  # a sentence for each choice that was not the user's
    most_components: int | None = None

    def limits(self, fit_options: FitOptions, problem: Problem) -> FitOptions:
        """The user's, with the number of components settled."""
        if fit_options.n_components is None and self.most_components:
            return replace(fit_options, n_components=min(self.most_components, problem.rank))
        return fit_options.on(problem)


def recommended(
    dataset: Dataset,
    options: Mapping[str, Any],
    solver: str | None = None,
    settings: Mapping[str, float] | None = None,
    seed: int | None = None,
) -> Choices:
    recommend = kind_of(dataset.kind).recommend
    advice = recommend(dataset, options)
    method = find_solver(solver or advice.solver)
    known = {item.name for item in fields(method.settings)}
    advised = {name: v for name, v in {**_SHORTCUTS, **advice.settings}.items() if name in known}
    fit = FitSpec(method.name, {**advised, **(settings or {})}, seed)
    # An option that is set as it would have been, as by an earlier Recommended, keeps its reason.
    unasked = recommend(dataset, {}).options if {*options} & {*advice.reasons} else {}
    overruled = {name for name, value in options.items() if unasked.get(name, ()) != value}
    overruled |= {"solver"} if method.name != advice.solver else set()
    reasons = [text for name, text in advice.reasons.items() if name not in overruled]
    if all(fit.settings.get(name) == value for name, value in _SHORTCUTS.items()):
        reasons.append(
            "Two shortcuts (h2_every=3, coarse_start=True), which save time and keep the tolerance."
        )
    return Choices({**advice.options, **options}, fit, reasons, advice.most_components)
