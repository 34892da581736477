"""`picard-lab fit`: from files to a result, without a browser."""

import argparse
import json
import shutil
import sys
from collections import Counter
from collections.abc import Iterable
from dataclasses import Field, fields
from functools import partial
from pathlib import Path
from typing import Any

from tqdm import tqdm

import data_loaders
from data_loaders.options import AUTO
from data_loaders.roles import Role
from picard_core import Status
from picard_core.fitting import Fit
from picard_core.kernels import KERNELS
from picard_core.settings import Limits
from picard_core.solvers import SOLVERS
from picard_errors import UserError
from picard_lab.analysis.components import measure_summaries, output_notes, removal_doubts
from picard_lab.analysis.quality import quality_sentence
from picard_lab.analysis.recipe import Recipe
from picard_lab.analysis.workflow import Config, run_workflow
from picard_lab.kinds import kind_of
from picard_lab.model.analysis import AnalysisState, component_name
from picard_lab.model.export import Shortfall
from picard_lab.model.imported import IMPORTED
from picard_lab.model.output_options import OutputOptions
from picard_lab.model.spec import FitOptions
from picard_lab.store.files import explained, move_into_place, scratch_folder

_KINDS = ("table", "eeg", "fmri", "audio", "images")
_SETTINGS = {  # with the first solver's default, where they differ
    item.name: item for each in reversed(SOLVERS.values()) for item in fields(each.settings)
}


def _count(text: str) -> float | str:
    try:
        return AUTO if text.lower() == AUTO else int(text) if text.isdecimal() else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is no number, share or 'auto'.") from None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", type=Path, metavar="FILE", help="a recording, with any companions")
    add("--json", action="store_true", help="print the summary as JSON")
    add("--out", type=Path, metavar="DIR", help="write every export into this new or empty folder")
    add("--overwrite", action="store_true", help="let --out replace files of the same names")
    add(
        "--exclude",
        type=int,
        nargs="+",
        default=[],
        metavar="IC",
        help="components to remove from the cleaned data",
    )
    add(
        "--ica",
        type=Path,
        metavar="FILE",
        help="in place of a fit, use the ICA in MNE's -ica.fif or EEGLAB's .set, with its marks",
    )
    add_config_arguments(parser)


def add_config_arguments(parser: argparse.ArgumentParser) -> None:
    """Those that `request_of` reads."""
    add = parser.add_argument
    add(
        "--recommended",
        action="store_true",
        help="prepare, fit and label as an expert would; other options overrule its choices",
    )
    add(
        "--remove",
        nargs="+",
        default=[],
        metavar="LABEL",
        help="remove the components that the model gives these labels, such as 'eye blink'",
    )
    add(
        "--threshold",
        type=float,
        metavar="P",
        help=f"with --remove, the least probability of the label. Default: {Config.threshold}",
    )
    add("--starts", type=int, metavar="N", help="fit from N starts, and keep the lowest loss")
    add_problem_arguments(parser)
    add(
        "--exports",
        nargs="+",
        metavar="NAME",
        help="write only these, such as cleaned-raw.fif report.html. Default: all",
    )
    _add_finish_arguments(parser.add_argument_group("the cleaned recording (EEG and MEG)"))
    _add_settings(parser.add_argument_group("solver settings"), _SETTINGS.values())


def add_problem_arguments(parser: argparse.ArgumentParser) -> None:
    """What to fit and how far, which a sweep needs too."""
    add = parser.add_argument
    add("--solver", metavar="NAME", help=f"one of: {', '.join(SOLVERS)}. Default: picard")
    add(
        "--n-components",
        type=_count,
        metavar="K",
        help="default: the data's rank, or 20 for fMRI. A share such as 0.99 keeps that much of "
        "the variance, and for fMRI 'auto' estimates the number",
    )
    add(
        "--prepare",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="a preparation option, such as high_pass=2; lists take commas, and 'none' turns one "
        "off",
    )
    add(
        "--role",
        action="append",
        default=[],
        metavar="NAME=ROLE",
        help=f"overrule the guess for a column, channel or file, with one of: {', '.join(Role)}",
    )
    add("--kind", choices=_KINDS, help="overrule the guess of the kind of data")
    add("--seed", type=int, help="start from a random rotation, and not from W = I")
    add("--kernel", default="tuned", choices=KERNELS)
    _add_settings(parser.add_argument_group("limits"), fields(Limits))


def _add_settings(group: Any, items: Iterable[Field[Any]]) -> None:
    for item in items:
        text = f"{item.metadata['help']} Default: {item.default}."
        value: dict[str, Any] = {"type": type(item.default), "metavar": "X"}
        if isinstance(item.default, bool):
            value = {"action": argparse.BooleanOptionalAction}
        group.add_argument(f"--{item.name.replace('_', '-')}", help=text, **value)


def _frequency(text: str) -> float | None:
    try:
        return None if text.lower() == "none" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is no frequency. Use Hz, or none.") from None


def _add_finish_arguments(group: Any) -> None:
    group.add_argument(
        "--clean-band",
        dest="band",
        nargs=2,
        type=_frequency,
        metavar=("LOW", "HIGH"),
        help="its band in Hz, such as 0.1 40; 'none' leaves a side open. Default: the fit's",
    )
    for flag, text in (
        ("--original-rate", "give it the file's rate, if the fit was resampled"),
        ("--interpolate", "interpolate its bad channels after the cleaning"),
    ):
        text += ". Default: only with --recommended"
        group.add_argument(flag, action=argparse.BooleanOptionalAction, help=text)


def _preparation(pairs: list[str], dataset: data_loaders.Dataset) -> dict[str, Any]:
    kinds = {item.name: item.metadata["kind"] for item in fields(dataset.options)}
    options: dict[str, Any] = {}
    for pair in pairs:
        name, equals, text = pair.partition("=")
        name = name.replace("-", "_")
        if not equals:
            raise UserError(
                f"--prepare {pair} has no value. Write NAME=VALUE, with one of: {', '.join(kinds)}."
            )
        if name == "roles":
            raise UserError("--prepare takes no roles. Write --role NAME=ROLE for each.")
        if kinds.get(name) == "names":
            options[name] = [part.strip() for part in text.split(",") if part]
        elif text in dataset.choices().get(name, ()) or (
            kinds.get(name) in ("choice", "text") and text.lower() != "none"
        ):
            options[name] = text
        else:
            try:
                options[name] = json.loads(text.lower().replace("none", "null"))
            except ValueError:
                options[name] = text  # `prepare` says what is wrong with it
    return options


def _roles(pairs: list[str]) -> dict[str, str]:
    roles = {}
    for pair in pairs:
        name, equals, role = pair.rpartition("=")  # a name may hold one, and a role never does
        if not equals:
            raise UserError(
                f"--role {pair} has no role. Write NAME=ROLE, with one of: {', '.join(Role)}."
            )
        roles[name] = role.strip().lower().replace("-", " ").replace("_", " ")
    return roles


def _show_progress(bar: Any, fit: Fit) -> None:
    bar.set_postfix_str(f"gradient norm {fit.point.gradient_norm:.1e}", refresh=False)
    bar.update()


def check_folder(folder: Path, overwrite: bool) -> None:
    if folder.exists() and not folder.is_dir():
        raise UserError(f"{folder} is a file. Give --out a folder.")
    if folder.exists() and any(folder.iterdir()) and not overwrite:
        raise UserError(f"{folder} is not empty. Choose another folder, or add --overwrite.")


def _check_exports(arguments: argparse.Namespace, kind: str) -> None:
    if arguments.exports is None:
        return
    if arguments.out is None:
        raise UserError("--exports chooses what --out writes. Add --out and a folder.")
    from picard_lab.analysis.exporting import chosen_exports, offered_exports

    solver = IMPORTED.name if arguments.ica else "picard"
    chosen_exports(offered_exports(kind, solver), arguments.exports)


def _write(
    analysis: AnalysisState[Any], recipe: Recipe, arguments: argparse.Namespace
) -> list[Shortfall]:
    """Into a scratch folder first, so that a failure leaves nothing half-written."""
    from picard_lab.analysis.exporting import chosen_exports, exports_for, write_exports

    folder = arguments.out
    with explained(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with scratch_folder(folder) as scratch:
            exports = chosen_exports(exports_for(recipe, analysis.problem.kind), arguments.exports)
            shortfalls = write_exports(analysis, exports, scratch)
            inputs = {Path(name).resolve() for name in [*recipe.inputs, arguments.ica] if name}
            made = list(scratch.iterdir())
            for path in made:
                if (folder / path.name).resolve() in inputs:
                    raise UserError(
                        f"{path.name} is an input, and would be replaced. Choose another --out."
                    )
            for name in ("not-written.txt", "not-kept.txt"):  # of an earlier fit
                (folder / name).unlink(missing_ok=True)
            for path in made:
                if path.is_dir() and (folder / path.name).is_dir():
                    shutil.rmtree(folder / path.name)
                move_into_place(path, folder / path.name)
    return shortfalls


def _labels_told(analysis: AnalysisState[Any]) -> list[str]:
    if (suggestions := analysis.suggestions) is None:
        return []
    counts = Counter(each.label for each in suggestions.components).most_common()
    found = ", ".join(f"{count} {label}" for label, count in counts)
    return [
        f"Model-labelled by {suggestions.model}: {found}.",
        *(f"  {caveat}" for caveat in suggestions.caveats),
        *(f"Removed {component_name(i)}: {analysis.label(i)}" for i in analysis.excluded),
    ]


def config_of(arguments: argparse.Namespace, dataset: data_loaders.Dataset | None) -> Config:
    """A dataset of the kind is needed to read `--prepare`. Without one, only the rest is read."""
    given = {name: value for name, value in vars(arguments).items() if value is not None}
    if "threshold" in given and not arguments.remove:
        raise UserError("--threshold only qualifies --remove. Add the labels to remove.")
    options = {} if dataset is None else _preparation(arguments.prepare, dataset)
    if given.get("n_components") == AUTO:
        if dataset is not None and dataset.kind != "fmri":
            raise UserError("--n-components auto is for fMRI. Give a number, or leave it out.")
        options.setdefault("n_components", given.pop("n_components"))
    if arguments.role:
        options["roles"] = _roles(arguments.role)
    return Config(
        options=options,
        kind=arguments.kind,
        recommended=given.get("recommended", False),
        solver=arguments.solver,
        settings={name: given[name] for name in _SETTINGS if name in given},
        seed=arguments.seed,
        starts=given.get("starts", 1),
        fit_options=FitOptions(
            **{i.name: given[i.name] for i in fields(FitOptions) if i.name in given}
        ),
        remove=tuple(given.get("remove", ())),
        threshold=given.get("threshold", Config.threshold),
        exclude=tuple(given.get("exclude", ())),
        output={
            item.name: given[item.name] for item in fields(OutputOptions) if item.name in given
        },
        ica=given.get("ica"),
    )


def run(arguments: argparse.Namespace) -> int:
    config_of(arguments, None)  # refuse a mistake before a long read
    if arguments.out is not None:
        check_folder(arguments.out, arguments.overwrite)
    dataset = data_loaders.load(*arguments.files, kind=arguments.kind)
    _check_exports(arguments, dataset.kind)
    with tqdm(desc="Fitting", disable=None, leave=False) as bar:
        analysis, recipe = run_workflow(
            dataset, config_of(arguments, dataset), partial(_show_progress, bar)
        )
    problem, result, spec = analysis.problem, analysis.result, recipe.fit
    shortfalls = [] if arguments.out is None else _write(analysis, recipe, arguments)
    remarks = [*map(str, shortfalls), *removal_doubts(analysis)]
    if result.status is not Status.converged and not analysis.origin:
        remarks.append(
            f"{spec.label} did not converge ({result.status}). See --max-iter and --tol."
        )
    if arguments.json:
        print(json.dumps(recipe.summary(analysis)))
    else:
        print(
            f"{dataset.name}: {problem.summary()}",
            *(f"  {note}" for note in recipe.notes(analysis)),
            sep="\n",
        )
        if analysis.origin:
            marks = ", ".join(map(component_name, analysis.excluded)) or "none"
            print(f"{spec.label}: {analysis.n_components} components. Marked for removal: {marks}.")
        else:
            print(
                f"{spec.label}: {result.status} after {result.n_iter} iterations and "
                f"{result.trace.seconds[-1]:.2f} s. {analysis.n_components} components, gradient "
                f"norm {result.trace.gradient_norm[-1]:.1e}, loss {result.trace.loss[-1]:.7f}."
            )
        if (arguments.starts or 1) > 1:
            start = "W = I" if spec.seed is None else f"--seed {spec.seed}"
            print(f"It is the best of {arguments.starts} starts: that from {start}.")
        print(quality_sentence(analysis), *(f"  {note}" for note in result.notes), sep="\n")
        for line in [
            *measure_summaries(analysis),
            *_labels_told(analysis),
            *output_notes(analysis),
        ]:
            print(line)
        if arguments.out is not None:
            print(f"The exports are in {arguments.out}.")
            if kind_of(problem.kind).clean and not analysis.excluded:
                print("No component was removed. See --remove and --exclude.")
    for remark in remarks:
        print(f"picard-lab: {remark}", file=sys.stderr)
    return int(result.status is Status.diverged or any(each.failed for each in shortfalls))
