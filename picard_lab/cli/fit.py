"""`picard-lab fit`: from files to a result, without a browser."""

import argparse
import json
from collections.abc import Iterable
from dataclasses import Field, fields
from pathlib import Path
from typing import Any

import data_loaders
from data_loaders.options import AUTO
from data_loaders.roles import Role
from picard_core import Status
from picard_core.kernels import KERNELS
from picard_core.settings import Limits
from picard_core.solvers import SOLVERS
from picard_errors import UserError
from picard_lab.analysis.progress import progress
from picard_lab.analysis.summary import describe, summarise, warnings_of
from picard_lab.analysis.workflow import run_workflow
from picard_lab.cli.shell import complain, say
from picard_lab.kinds import kind_of
from picard_lab.model.config import EDITION, KEYWORDS, OTHER_LABELS, Config
from picard_lab.model.keywords import SETTINGS, with_flags
from picard_lab.store.output_folder import OutputFolder

_KINDS = ("table", "eeg", "fmri", "audio", "images")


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
        help="in place of a fit, use the ICA in MNE's -ica.fif, EEGLAB's .set, or a MELODIC folder "
        "(or its ZIP, or its file of labels), with its marks",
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
        "--edition",
        type=int,
        metavar="N",
        help=f"of Recommended's advice and of the labels. Default: {EDITION}, the newest",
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
        type=_threshold,
        action="append",
        metavar="[LABEL=]P",
        help="with --remove, the least score. Repeat it to give labels their own, as in "
        f"muscle=0.9. Default: {Config.threshold}",
    )
    add("--starts", type=int, metavar="N", help="fit from N starts, and keep the lowest loss")
    add(
        "--split-half",
        action="store_true",
        help="also fit two halves, to tell the MIR on unseen data and which components reappear",
    )
    add_problem_arguments(parser)
    add(
        "--exports",
        nargs="+",
        metavar="NAME",
        help="write only these, such as cleaned-raw.fif report.html. Default: all",
    )
    _add_finish_arguments(parser.add_argument_group("the cleaned recording (EEG and MEG)"))
    _add_settings(parser.add_argument_group("solver settings"), SETTINGS.values())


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


def _threshold(text: str) -> tuple[str, float]:
    label, _, number = text.rpartition("=")
    try:
        return label or OTHER_LABELS, float(number)
    except ValueError:
        advice = "Use a number from 0 to 1, or LABEL=NUMBER."
        raise argparse.ArgumentTypeError(f"{text!r} is no threshold. {advice}") from None


def _frequency(text: str) -> float | None:
    try:
        return None if text.lower() == "none" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is no frequency. Use Hz, or none.") from None


def _add_finish_arguments(group: Any) -> None:
    group.add_argument(
        "--clean-band",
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
    group.add_argument(
        "--targeted",
        action=argparse.BooleanOptionalAction,
        help="remove only what the label names: muscle above 15 Hz, and line noise at its lines",
    )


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
            is_none = text.lower() == "none" and text not in dataset.choices().get(name, ())
            options[name] = None if is_none else [part.strip() for part in text.split(",") if part]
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


def config_of(arguments: argparse.Namespace, dataset: data_loaders.Dataset | None) -> Config:
    """A dataset of the kind is needed to read `--prepare`. Without one, only the rest is read."""
    options = {} if dataset is None else _preparation(arguments.prepare, dataset)
    if arguments.role:
        options["roles"] = _roles(arguments.role)
    given = {name: value for name, value in vars(arguments).items() if name in KEYWORDS}
    if given.get("threshold"):
        given["threshold"] = dict(given["threshold"])
    return Config.of(given | {"prepare": options})


def run(arguments: argparse.Namespace) -> int:
    from picard_lab.store.exports import plan_exports, publish_exports

    config_of(arguments, None)  # refuse a mistake before a long read
    if folder := arguments.out and OutputFolder(
        arguments.out, arguments.files, arguments.overwrite
    ):
        folder.check()
    dataset = data_loaders.load(*arguments.files, kind=arguments.kind)
    config = config_of(arguments, dataset)
    dataset = dataset.with_options(config.options)
    exports = plan_exports(dataset, config, folder, arguments.exports)
    with progress() as watch:
        analysis = run_workflow(dataset, config, watch)
    shortfalls = publish_exports(analysis, exports, folder) if folder else []
    if arguments.json:
        summary = summarise(analysis)
        print(json.dumps(summary | {"notes": list(map(with_flags, summary["notes"]))}))
    else:
        say(*describe(analysis))
        if folder:
            print(f"The exports are in {arguments.out}.")
            if kind_of(dataset.kind).clean and not analysis.excluded:
                print("No component was removed. See --remove and --exclude.")
    complain(*shortfalls, *(folder.notes if folder else ()), *warnings_of(analysis))
    has_diverged = analysis.iterated and analysis.iterated.status is Status.diverged
    return int(has_diverged or any(each.failed for each in shortfalls))
