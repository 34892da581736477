"""How a result was made: as JSON, and in words."""

import json
import platform
from collections import Counter
from dataclasses import asdict, replace
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from data_loaders.wording import listed
from picard_core import Result, Status
from picard_lab.analysis.components import (
    measure_summaries,
    output_notes,
    pictures_of,
    removal_doubts,
)
from picard_lab.analysis.marking import not_found, removal_warnings
from picard_lab.analysis.quality import information_of, quality_sentence, short_data_warnings
from picard_lab.model.analysis import AnalysisState, Suggestions, component_name

CITATION = (
    "Pierre Ablin, Jean-François Cardoso and Alexandre Gramfort. Faster independent component "
    "analysis by preconditioning with Hessian approximations. IEEE Transactions on Signal "
    "Processing 66(15), 2018."
)
_ON_DENSITIES = (
    " Each source's density was learned along with the unmixing matrix, by a method of Picard "
    "Lab's own that is not in the paper cited."
)
_ON_TILES = (
    " That criterion is Pham's joint diagonalisation of covariances, here of time-frequency tiles "
    "as in Pham and Cardoso's work. The tiling is Picard Lab's own, and not in the paper cited."
)
_LIBRARIES = ("picard-lab", "numpy", "scipy", "numba", "mne", "nilearn", "pandas", "pillow")


def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for name in _LIBRARIES:
        try:
            found[name] = version(name)
        except PackageNotFoundError:
            found[name] = "not installed as a package"
    return found


def data_notes(analysis: AnalysisState[Any]) -> list[str]:
    """On the data, and on what was chosen for them."""
    return [*analysis.problem.notes, *(f"Recommended: {each}" for each in analysis.config.reasons)]


def fit_sentence(analysis: AnalysisState[Any]) -> str:
    label, n_components = analysis.fit.label, analysis.n_components
    if (result := analysis.iterated) is None:
        marks = ", ".join(map(component_name, analysis.excluded)) or "none"
        return f"{label}: {n_components} components. Marked for removal: {marks}."
    return (
        f"{label}: {result.status} after {result.n_iter} iterations and "
        f"{result.trace.seconds[-1]:.2f} s. {n_components} components, gradient "
        f"norm {result.trace.gradient_norm[-1]:.1e}, loss {result.trace.loss[-1]:.7f}."
    )


def label_counts(suggestions: Suggestions) -> str:
    counts = Counter(each.label for each in suggestions.components).most_common()
    found = ", ".join(f"{count} {label}" for label, count in counts)
    return f"Model-labelled by {suggestions.model}: {found}."


def label_notes(analysis: AnalysisState[Any]) -> list[str]:
    """What was not found, could not be judged, or needs a look."""
    if (model := analysis.suggestions) is None:
        return []
    missing = not_found(analysis)
    unasked = {label: why for label, why in model.unjudged.items() if label not in missing}
    notes = [*missing.values(), *replace(model, unjudged=unasked).unjudged_in_words()]
    if names := [component_name(index) for index in analysis.to_check]:
        notes.append(f"Check {listed(names)}: the evidence is unclear, so no rule marks them.")
    return notes


def describe(analysis: AnalysisState[Any]) -> list[str]:
    """Line by line, from the data to the cleaning."""
    lines = [f"{analysis.data.label}: {analysis.problem.summary()}"]
    lines += [*(f"  {note}" for note in data_notes(analysis)), fit_sentence(analysis)]
    if (starts := analysis.config.starts) > 1:
        start = "W = I" if analysis.fit.seed is None else f"`seed={analysis.fit.seed}`"
        lines.append(f"It is the best of {starts} starts: that from {start}.")
    lines += [quality_sentence(analysis), *(f"  {note}" for note in analysis.result.notes)]
    lines += measure_summaries(analysis)
    if suggestions := analysis.suggestions:
        lines += [label_counts(suggestions), *(f"  {caveat}" for caveat in suggestions.caveats)]
        lines += [f"  {note}" for note in label_notes(analysis)]
    # Numbers change with the edition and the data, so say what each one stood for.
    for index, picture in zip(
        analysis.excluded, pictures_of(analysis, analysis.excluded), strict=True
    ):
        about = ", ".join(filter(None, [analysis.label(index), picture.caption]))
        lines.append(f"Removed {component_name(index)}" + f": {about}" * bool(about))
        if suggestions and index not in analysis.labels and suggestions.components[index].reasons:
            lines.append(f"  {suggestions.components[index].why}")
    return lines + output_notes(analysis)


def warnings_of(analysis: AnalysisState[Any]) -> list[str]:
    found, result = removal_doubts(analysis) + removal_warnings(analysis), analysis.iterated
    if result and result.status is not Status.converged:
        label = analysis.fit.label
        found.append(f"{label} did not converge ({result.status}). See `max_iter` and `tol`.")
    return found + short_data_warnings(analysis)


def summarise(analysis: AnalysisState[Any]) -> dict[str, Any]:
    result, run, information = analysis.result, analysis.iterated, information_of(analysis)
    notes = [*data_notes(analysis), *result.notes, *measure_summaries(analysis)]
    found: dict[str, Any] = {
        "dataset": analysis.data.label,
        "kind": analysis.problem.kind,
        "n_signals": len(result.mean),
        "n_samples": analysis.problem.matrix.shape[1],
        "n_components": analysis.n_components,
        "edition": analysis.config.edition_used,
        "solver": analysis.fit.solver,
        "status": run and run.status.value,
        "n_iter": run and run.n_iter,
        "gradient_norm": run and float(run.trace.gradient_norm[-1]),
        "loss": run and float(run.trace.loss[-1]),
        "seconds": run and float(run.trace.seconds[-1]),
        "passes": run and int(run.trace.passes[-1]),
        "mir": information and information.mir,
        "mir_gain": information and information.gain,
        "mir_noise": information and information.noise(),
        "signal_names": list(analysis.problem.signal_names),
    }
    found["notes"] = [*notes, *label_notes(analysis)]
    found["labels_not_found"] = list(not_found(analysis))
    found["labels_not_judged"] = list(analysis.suggestions.unjudged if analysis.suggestions else ())
    found["to_check"] = analysis.to_check
    found["removed"] = sorted(analysis.excluded)
    found["cleaning"] = [*output_notes(analysis), *removal_doubts(analysis)]
    if analysis.split_half:
        found["split_half"] = analysis.split_half.as_json()
    if (origin := analysis.origin) is not None:
        found["ica"] = {"name": origin.name, "sha256": origin.sha256, "method": origin.method}
    return found


def write_settings(analysis: AnalysisState[Any], path: Path) -> None:
    builtin = {"name": analysis.data.name, "seed": analysis.data.seed}
    settings = summarise(analysis) | {
        "builtin": builtin if analysis.data.source == "builtin" else None,
        "input_sha256": analysis.data.files,
        "chosen_kind": analysis.data.kind,
        "preparation": analysis.data.options,
        "resolved": analysis.problem.resolved,
        "roles": [
            {"name": each.name, "role": each.role.value, "evidence": each.evidence}
            for each in analysis.problem.roles
        ],
        "fit": asdict(analysis.config.fit_options) | asdict(analysis.fit),
        "excluded": analysis.excluded,
        "labels": analysis.labels,
        "finish": asdict(analysis.output),
        "versions": versions(),
    }
    path.write_text(json.dumps(settings, indent=1), encoding="utf-8")


def methods_text(analysis: AnalysisState[Any]) -> str:
    made = _fitting(analysis, analysis.iterated) if analysis.iterated else ""
    if origin := analysis.origin:
        made = (
            f"The {analysis.n_components} independent components in {origin.name} "
            f"({origin.method}) were applied in Picard Lab to the data, prepared as above."
        )
    removed = ", ".join(map(str, analysis.excluded))
    marks = (
        f"Components {removed} (numbered from 0) were marked for removal."
        if removed
        else "No component was marked for removal."
    )
    return " ".join([made, marks, *output_notes(analysis)])


def _fitting(analysis: AnalysisState[Any], result: Result) -> str:
    method = analysis.fit.method
    settings = ", ".join(f"{name} = {value}" for name, value in analysis.fit.settings.items())
    n_signals, n_samples = analysis.problem.matrix.shape
    reduced = analysis.n_components < n_signals
    whitening = (
        f"reduced to {analysis.n_components} dimensions by PCA and whitened"
        if reduced
        else "whitened"
    )
    start = (
        "the identity"
        if analysis.fit.seed is None
        else f"a random rotation (seed {analysis.fit.seed})"
    )
    if analysis.config.starts > 1:
        start += f", the best of {analysis.config.starts} starts"
    if analysis.fit.search:
        start = f"a point near the optimum that {analysis.fit.search.label} reaches from {start}"
    ending = (
        "It converged"
        if result.status is Status.converged
        else f"It ended without converging ({result.status})"
    )
    return (
        f"The data ({n_signals} signals, {n_samples:,} samples), prepared as noted above, were "
        f"centred and {whitening}. {analysis.n_components} independent components were "
        f"estimated in Picard Lab with {method.label}{f' ({settings})' if settings else ''}, "
        f"on the criterion '{method.criterion.name}', starting from {start}. {ending} after "
        f"{result.n_iter} iterations, with the relative gradient's largest entry at "
        f"{result.trace.gradient_norm[-1]:.1e} (tolerance {analysis.config.fit_options.tol:g})."
        + (_ON_DENSITIES if result.densities else "")
        + (_ON_TILES if method.criterion.uses_time else "")
    )
