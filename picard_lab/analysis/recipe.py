"""How a result was made: as JSON, as a script, and in words."""

import json
import platform
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from pprint import pformat
from typing import Any

from picard_core import Status
from picard_lab.analysis.components import measure_summaries, output_notes, removal_doubts
from picard_lab.analysis.quality import information_of
from picard_lab.model.analysis import AnalysisState
from picard_lab.model.spec import DataRef, FitOptions, FitSpec

CITATION = (
    "Pierre Ablin, Jean-François Cardoso and Alexandre Gramfort. Faster independent component "
    "analysis by preconditioning with Hessian approximations. IEEE Transactions on Signal "
    "Processing 66(15), 2018."
)
_ON_DENSITIES = (
    " Each source's density was learned along with the unmixing matrix, by a method of Picard "
    "Lab's own that is not in the paper cited."
)
_LIBRARIES = ("picard-lab", "numpy", "scipy", "numba", "mne", "nilearn", "pandas", "pillow")
_WHOLE_FOR_STRETCH = (
    "The result was a sweep's last stretch. This is the default fit that it branched off from, "
    "which as a rule ends at the same optimum."
)
_SCRIPT = '''"""Repeats this analysis. Run it from this folder, with Picard Lab installed."""

import numpy as np

import data_loaders
import picard_core

{cautions}dataset = {load}
problem = dataset.prepare(
{options})
matrix = problem.matrix
{resample}result = picard_core.fit(
    matrix,
{arguments})
sources = result.sources(problem.matrix)

print(result.status, "after", result.n_iter, "iterations, at loss", result.trace.loss[-1])
for note in result.notes:
    print(note)
found = dict(unmixing=result.unmixing, mixing=result.mixing, mean=result.mean)
if result.densities is not None:
    found["densities"] = result.densities.coefficients
np.savez("reproduced.npz", **found)
'''


def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for name in _LIBRARIES:
        try:
            found[name] = version(name)
        except PackageNotFoundError:
            found[name] = "not installed as a package"
    return found


def _arguments(values: Mapping[str, Any]) -> str:
    """One a line. An imported run's names are text like any other."""
    lines = []
    for name, value in json.loads(json.dumps(values)).items():
        shown = pformat(value, sort_dicts=False).replace("\n", "\n" + " " * (len(name) + 5))
        lines.append(f"{name}={shown}" if name.isidentifier() else f"**{{{name!r}: {shown}}}")
    return "".join(f"    {line},\n" for line in lines)


@dataclass(frozen=True)
class Recipe:
    data: DataRef
    inputs: Mapping[str, str]  # each input's path, as seen from the export's folder -> SHA-256
    fit: FitSpec
    fit_options: FitOptions
    title: str
    note: str = ""
    starts: int = 1  # of which `fit` was the best
    reasons: Sequence[str] = ()  # for each choice that Recommended made

    def notes(self, analysis: AnalysisState[Any]) -> list[str]:
        """On the data, and on what was chosen for them."""
        return [*analysis.problem.notes, *(f"Recommended: {each}" for each in self.reasons)]

    def summary(self, analysis: AnalysisState[Any]) -> dict[str, Any]:
        result, trace = analysis.result, analysis.result.trace
        information = information_of(analysis)
        found = {
            "dataset": self.data.label,
            "kind": analysis.problem.kind,
            "n_signals": len(result.mean),
            "n_samples": analysis.problem.matrix.shape[1],
            "n_components": analysis.n_components,
            "solver": self.fit.solver,
            "status": result.status.value,
            "n_iter": result.n_iter,
            "gradient_norm": float(trace.gradient_norm[-1]),
            "loss": float(trace.loss[-1]),
            "seconds": float(trace.seconds[-1]),
            "passes": int(trace.passes[-1]),
            "mir": information and information.mir,
            "mir_gain": information and information.gain,
            "mir_noise": information and information.noise(),
            "signal_names": list(analysis.problem.signal_names),
            "notes": [*self.notes(analysis), *result.notes, *measure_summaries(analysis)],
        }
        found["removed"] = sorted(analysis.excluded)
        found["cleaning"] = [*output_notes(analysis), *removal_doubts(analysis)]
        if (origin := analysis.origin) is not None:  # how that fit went is not known
            found |= dict.fromkeys(
                ("status", "n_iter", "gradient_norm", "loss", "seconds", "passes")
            )
            found["ica"] = {"name": origin.name, "sha256": origin.sha256, "method": origin.method}
        return found

    def write_settings(self, analysis: AnalysisState[Any], path: Path) -> None:
        builtin = {"name": self.data.name, "seed": self.data.seed}
        settings = self.summary(analysis) | {
            "builtin": builtin if self.data.source == "builtin" else None,
            "input_sha256": dict(self.inputs),
            "chosen_kind": self.data.kind,
            "preparation": self.data.options,
            "resolved": analysis.problem.resolved,
            "roles": [
                {"name": each.name, "role": each.role.value, "evidence": each.evidence}
                for each in analysis.problem.roles
            ],
            "fit": asdict(self.fit_options) | asdict(self.fit),
            "excluded": analysis.excluded,
            "labels": analysis.labels,
            "finish": asdict(analysis.output),
            "versions": versions(),
        }
        path.write_text(json.dumps(settings, indent=1), encoding="utf-8")

    def write_script(self, analysis: AnalysisState[Any], path: Path) -> None:
        """Whatever a user named enters the script only through repr."""
        problem = analysis.problem
        cautions = problem.cautions and [
            *problem.cautions,
            "This script reads the files afresh, so its result may differ.",
        ]
        chosen = self.data.kind or (problem.kind if problem.cautions else None)
        kind = f", kind={chosen!r}" if chosen else ""
        load = f"data_loaders.load({', '.join(map(repr, self.inputs))}{kind})"
        if self.data.source == "builtin":
            load = f"data_loaders.load_builtin({self.data.name!r}, seed={self.data.seed!r})"
        fit_options, result = self.fit_options, analysis.result
        was_cut = result.status in (Status.stopped, Status.timeout)
        fit, ending = (
            self.fit,
            result.n_iter if was_cut or self.fit.search_only else fit_options.max_iter,
        )
        if fit.after is not None:  # the library starts nowhere but at a seed
            fit, ending = FitSpec(fit.after, seed=fit.seed), fit_options.max_iter
            cautions = [*cautions, _WHOLE_FOR_STRETCH]
        arguments = {
            "solver": fit.solver,
            "n_components": fit_options.n_components,
            "tol": fit_options.tol,
            "max_iter": ending,
            "seed": fit.seed,
            "kernel": fit_options.kernel,
        } | fit.settings
        resample = ""
        if (seed := fit.resample_seed) is not None:
            n, block = analysis.problem.matrix.shape[1], fit.resample_block
            resample = (
                f"firsts = np.random.default_rng({seed}).integers({n}, size={-(-n // block)})\n"
                f"matrix = matrix[:, (firsts[:, None] + np.arange({block})).ravel()[:{n}] % {n}]\n"
            )
        script = _SCRIPT.format(
            load=load,
            cautions="".join(f"print({sentence!r})\n" for sentence in cautions),
            options=_arguments(problem.resolved or self.data.options),
            resample=resample,
            arguments=_arguments(arguments),
        )
        path.write_text(script, encoding="utf-8")

    def methods(self, analysis: AnalysisState[Any]) -> str:
        if (origin := analysis.origin) is None:
            made = self._fitting(analysis)
        else:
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

    def _fitting(self, analysis: AnalysisState[Any]) -> str:
        method, result = self.fit.method, analysis.result
        settings = ", ".join(f"{name} = {value}" for name, value in self.fit.settings.items())
        n_signals, n_samples = analysis.problem.matrix.shape
        reduced = analysis.n_components < n_signals
        whitening = (
            f"reduced to {analysis.n_components} dimensions by PCA and whitened"
            if reduced
            else "whitened"
        )
        start = (
            "the identity" if self.fit.seed is None else f"a random rotation (seed {self.fit.seed})"
        )
        if self.starts > 1:
            start += f", the best of {self.starts} starts"
        if self.fit.search:
            start = f"a point near the optimum that {self.fit.search.label} reaches from {start}"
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
            f"{result.trace.gradient_norm[-1]:.1e} (tolerance {self.fit_options.tol:g})."
            + (_ON_DENSITIES if result.densities else "")
        )
