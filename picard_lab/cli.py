"""The `picard-lab` command."""

import argparse
import json
import sys
from collections.abc import Sequence
from pathlib import Path

import data_loaders
import picard_core


def _fit(arguments: argparse.Namespace) -> int:
    problem = data_loaders.load(*arguments.files).prepare()
    result = picard_core.fit(problem.matrix, arguments.solver, arguments.n_components)
    summary = {"status": result.status, "n_iter": result.n_iter, "loss": result.trace.loss[-1]}
    print(json.dumps(summary) if arguments.json else summary)
    return 0


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="picard-lab", description="Run, compare and inspect ICA.")
    parser.add_argument("--host", default="127.0.0.1")
    parser.add_argument("--port", type=int)
    parser.add_argument("--no-browser", action="store_true")
    fit = parser.add_subparsers(dest="command").add_parser("fit")
    fit.add_argument("files", nargs="+", type=Path)
    fit.add_argument("--solver", default="picard")
    fit.add_argument("--n-components", type=int)
    fit.add_argument("--json", action="store_true")
    arguments = parser.parse_args(argv)
    try:
        if arguments.command == "fit":
            return _fit(arguments)
        from picard_lab.server import serve

        serve(arguments.host, arguments.port, not arguments.no_browser)
    except ValueError as error:
        print(f"picard-lab: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0
