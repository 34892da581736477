"""Cleaning for the kinds whose problem subtracts components from its own signals."""

from typing import Any

from data_loaders import Dataset
from data_loaders.wording import listed
from picard_errors import UserError
from picard_lab.model.analysis import AnalysisState


def clean(analysis: AnalysisState[Any]) -> Any:
    result = analysis.result
    return analysis.problem.cleaned(result.unmixing, result.mixing, analysis.excluded)


def apply(analysis: AnalysisState[Any], dataset: Dataset) -> tuple[Any, Any]:
    """Columns are matched by name, and the channels of a sound by their order."""
    names, result = analysis.problem.signal_names, analysis.result
    resolved = analysis.problem.resolved
    known = vars(dataset.options())
    options = {name: resolved.get(name) for name in ("signals_in", "mix") if name in known}
    problem: Any = dataset.prepare(**options | ({"columns": names} if "columns" in known else {}))
    own = problem.signal_names
    if len(own) != len(names):
        raise UserError(
            f"{dataset.name} gives {len(own)} signals, and the ICA needs {len(names)}: "
            f"{listed(names)}. Use data from the same sensors."
        )
    order = [names.index(name) for name in own] if {*own} == {*names} else slice(None)
    return problem, problem.cleaned(
        result.unmixing[:, order], result.mixing[order], analysis.excluded
    )
