"""What a Unix shell and terminal do for a command, and those of Windows do not."""

import argparse
import glob
import io
import os
import sys
from pathlib import Path

from picard_errors import UserError
from picard_lab.model.keywords import with_flags


def print_any_name() -> None:
    """A character that the console or a redirection cannot encode is written as its code."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and stream.errors != "backslashreplace":
            stream.reconfigure(errors="backslashreplace")


def say(*lines: object) -> None:
    print(*map(with_flags, lines), sep="\n", flush=True)


def complain(*lines: object) -> None:
    for line in lines:
        print(f"picard-lab: {with_flags(line)}", file=sys.stderr)


def expand_wildcards(arguments: argparse.Namespace) -> None:
    """In every argument that takes several files."""
    for name, value in vars(arguments).items():
        if isinstance(value, list) and all(isinstance(item, Path) for item in value):
            setattr(arguments, name, [path for given in value for path in _matches(given)])


def _matches(given: Path) -> list[Path]:
    if os.path.lexists(given) or not {"*", "?"} & set(str(given)):
        return [given]
    pattern = str(given).replace("[", "[[]")  # brackets are ordinary in a name
    if not (found := sorted(glob.glob(pattern, recursive=True))):
        raise UserError(f"No file matches {given}. Check the folder and the pattern.")
    return [Path(name) for name in found]
