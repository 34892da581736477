"""An analysis as a short call of the public interface."""

import json
from pathlib import Path
from pprint import pformat
from typing import Any

from picard_core import Status
from picard_lab.kinds import kind_of
from picard_lab.model.analysis import AnalysisState
from picard_lab.model.output_options import OutputOptions
from picard_lab.model.spec import FitSpec

_WHOLE_FOR_STRETCH = (
    "The result was a sweep's last stretch. This is the default fit that it branched off from, "
    "which as a rule ends at the same optimum."
)
_OWN_LABELS = (
    "The removal went by labels that were given by hand. This script goes by the model's, so it "
    "may spare other parts of the components."
)
_SCRIPT = '''"""Repeats this analysis into the folder `reproduced`. Run it from its own folder."""

import shutil

{lines}analysis.export("reproduced", exports={exports!r}, overwrite=True)
shutil.copyfile("reproduced/result.npz", "reproduced.npz")
result = analysis.result
print(analysis)
'''


def _literal(value: Any, indent: int) -> str:
    """Whatever a user named enters a script only through repr."""
    shown = pformat(json.loads(json.dumps(value)), 1, 90 - indent, compact=True, sort_dicts=False)
    return shown.replace("\n", "\n" + " " * indent)


def _preparation(analysis: AnalysisState[Any]) -> str:
    """With every guess spelled out, so that a later version prepares the same matrix."""
    given, lines = analysis.config.options, []
    for name, value in (analysis.problem.resolved or given).items():
        if name == "roles" and value:
            signals = [each for each, role in value.items() if role == "signal"]
            others = {each: role for each, role in value.items() if role != "signal"}
            parts = [f"dict.fromkeys({_literal(signals, 31)}, 'signal')"] * bool(signals)
            parts += [_literal(others, 17)] * bool(others)
            lines.append("'roles': " + "\n               | ".join(parts))
        elif name in given or not (value is None or value is False):
            lines.append(f"{name!r}: {_literal(value, len(name) + 12)}")
    return "{\n" + "".join(f"        {line},\n" for line in lines) + "    }" if lines else "{}"


def script_lines(analysis: AnalysisState[Any], inputs: list[str]) -> str:
    """From the input files, or else the built-in dataset, to `analysis`."""
    problem, data, result = analysis.problem, analysis.data, analysis.iterated
    assert result is not None
    fit, limits, cautions = analysis.fit, analysis.config.fit_options, list(problem.cautions)
    cautions += ["This script reads the files afresh, so its result may differ."] * bool(cautions)
    was_cut = result.status in (Status.stopped, Status.timeout) or fit.search_only
    max_iter = result.n_iter if was_cut else limits.max_iter
    if fit.after is not None:  # the library starts nowhere but at a seed
        fit, max_iter = FitSpec(fit.after, seed=fit.seed), limits.max_iter
        cautions.append(_WHOLE_FOR_STRETCH)
    output = analysis.output if kind_of(problem.kind).describe_output else OutputOptions()
    if output.targeted and set(analysis.labels) & set(analysis.excluded):
        cautions.append(_OWN_LABELS)
    keywords = {
        "kind": data.kind or (problem.kind if problem.cautions else None),
        "edition": analysis.config.edition,
        "solver": fit.solver,
        **fit.settings,
        "n_components": limits.n_components,
        "tol": limits.tol,
        "max_iter": max_iter,
        "seed": fit.seed,
        "kernel": None if limits.kernel == "tuned" else limits.kernel,
        "bootstrap": None if fit.resample_seed is None else [fit.resample_seed, fit.resample_block],
        "exclude": sorted(map(int, analysis.excluded)) or None,
        "clean_band": output.band,
        "original_rate": output.original_rate or None,
        "interpolate": output.interpolate or None,
        "targeted": output.targeted or None,
    }
    imports, source = "import picard_lab\n", _literal(inputs[0] if len(inputs) == 1 else inputs, 4)
    if data.source == "builtin":
        imports = f"import data_loaders\n{imports}"
        source = f"data_loaders.load_builtin({data.name!r}, seed={data.seed!r})"
    arguments = [source, f"prepare={_preparation(analysis)}"]
    arguments += [f"{name}={_literal(v, 4)}" for name, v in keywords.items() if v is not None]
    warnings = "".join(f"print({sentence!r})\n" for sentence in cautions)
    call = "".join(f"    {each},\n" for each in arguments)
    return f"{imports}\n{warnings}analysis = picard_lab.run_ica(\n{call})\n"


def write_script(analysis: AnalysisState[Any], path: Path) -> None:
    exports = ["result.npz", *["cleaned*"] * bool(kind_of(analysis.problem.kind).clean)]
    lines = script_lines(analysis, list(analysis.data.files))
    path.write_text(_SCRIPT.format(lines=lines, exports=exports), encoding="utf-8")
