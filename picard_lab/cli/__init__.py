"""The `picard-lab` command."""

import argparse
import os
from collections.abc import Sequence
from pathlib import Path

from picard_errors import DEBUG, UserError, explain
from picard_lab.cli import fit as fit_command
from picard_lab.cli import shell
from picard_lab.cli import study as study_command
from picard_lab.cli import tune as tune_command
from picard_lab.runs.panels import FULL_SEEDS, PANELS
from picard_lab.store.store import Store, default_home
from picard_lab.ui.hosting.config import CONFIG


def _serve(arguments: argparse.Namespace) -> int:
    if arguments.data is not None and not arguments.data.is_dir():
        raise UserError(
            f"--data {arguments.data} is not a folder. Give the folder that holds the recordings."
        )
    if arguments.join_code and not arguments.workshop:
        raise UserError("--join-code only guards a workshop. Add --workshop.")
    if arguments.port is not None and not 0 < arguments.port < 65536:
        raise UserError(f"--port {arguments.port} is no port. Use a number from 1 to 65535.")
    if arguments.scheduler:
        from picard_lab.runs.executors import connect

        connect(arguments.scheduler).close()
    CONFIG.data_folder = arguments.data and arguments.data.resolve()
    CONFIG.workshop, CONFIG.join_code = arguments.workshop, arguments.join_code
    CONFIG.scheduler = arguments.scheduler
    Store(default_home())  # refuses a newer format
    from picard_lab.ui.server import serve

    host = arguments.host or ("0.0.0.0" if arguments.workshop else "127.0.0.1")
    serve(host, arguments.port, not arguments.no_browser)
    return 0


def _paper(arguments: argparse.Namespace) -> int:
    from picard_lab.cli.paper import run_panels

    own = {name: getattr(arguments, name) for name, panel in PANELS.items() if panel.kind}
    return run_panels(arguments.panels, arguments.seeds, own, arguments.scheduler)


def _fetch(arguments: argparse.Namespace) -> int:
    from tqdm import tqdm

    from data_loaders.files.downloads import DOWNLOADS, fetch

    if unknown := set(arguments.names) - set(DOWNLOADS):
        raise UserError(
            f"No download is named {min(unknown)!r}. Use any of: {', '.join(DOWNLOADS)}."
        )
    for name in arguments.names or DOWNLOADS:
        print(f"{DOWNLOADS[name].label}. {DOWNLOADS[name].credit}")
        with tqdm(total=1.0, bar_format="{l_bar}{bar}| {elapsed}", disable=None) as bar:
            fetch(name, default_home() / "downloads", lambda share: bar.update(share - bar.n))
    return 0


def _parser() -> argparse.ArgumentParser:
    # No abbreviations: one that works today would break when an option is added.
    parser = argparse.ArgumentParser(
        "picard-lab",
        description="Run, compare and understand ICA. With no command, open the dashboard.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("--host", metavar="H", help="default: 127.0.0.1, or the local network with --workshop")
    add("--port", type=int, metavar="N", help="default: the first free one from 8501")
    add("--no-browser", action="store_true", help="do not open a browser")
    add("--data", type=Path, metavar="DIR", help="offer this folder's recordings, with no upload")
    add(
        "--workshop",
        action="store_true",
        help="serve a class: private spaces, a fair queue, limits",
    )
    add("--join-code", metavar="CODE", help="with --workshop, let in only those who know this")
    add("--scheduler", metavar="URL", help="send sweeps and repeats to this Dask scheduler")
    parser.set_defaults(run=_serve)
    commands = parser.add_subparsers(title="commands")

    fit = commands.add_parser("fit", help="fit files, and write the exports", allow_abbrev=False)
    fit_command.add_arguments(fit)
    fit.set_defaults(run=fit_command.run)

    study = commands.add_parser(
        "study", help="run one recipe over each recording of a folder", allow_abbrev=False
    )
    study_command.add_arguments(study)
    study.set_defaults(run=study_command.run)

    tune = commands.add_parser("tune", help="sweep two settings of a solver", allow_abbrev=False)
    tune_command.add_arguments(tune)
    tune.set_defaults(run=tune_command.run)

    paper = commands.add_parser(
        "paper", help="run the paper's experiments; it can resume", allow_abbrev=False
    )
    paper.add_argument("--panels", nargs="+", choices=PANELS, default=list(PANELS))
    paper.add_argument(
        "--seeds", type=int, default=FULL_SEEDS, metavar="N", help=f"default: {FULL_SEEDS}"
    )
    paper.add_argument(
        "--scheduler", metavar="URL", default=argparse.SUPPRESS, help="a Dask scheduler"
    )
    for name, panel in PANELS.items():
        if panel.kind:
            paper.add_argument(
                f"--{name}",
                nargs="+",
                type=Path,
                metavar="FILE",
                help="in place of the built-in data",
            )
    paper.set_defaults(run=_paper)

    fetch = commands.add_parser("fetch", help="download the public datasets, for use offline")
    fetch.add_argument("names", nargs="*", metavar="NAME", help="default: all")
    fetch.set_defaults(run=_fetch)
    for each in (parser, *commands.choices.values()):
        text = "print the traceback of any error"
        each.add_argument("--debug", action="store_true", default=argparse.SUPPRESS, help=text)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    shell.print_any_name()
    arguments = _parser().parse_args(argv)
    if "debug" in arguments:
        os.environ[DEBUG] = "1"  # for the processes that it starts too
    try:
        shell.expand_wildcards(arguments)
        return arguments.run(arguments)
    except Exception as error:
        shell.complain(explain(error))
        return 1
    except KeyboardInterrupt:
        return 130
