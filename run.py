#!/usr/bin/env python3
"""Set up a private environment in .venv, then run Picard Lab. Needs only the standard library.

python3 run.py [ARGUMENTS]         open the dashboard; ARGUMENTS go to `picard-lab`
python3 run.py test [ARGUMENTS]    run the tests; ARGUMENTS go to pytest
python3 run.py benchmark [NAMES]   run the benchmarks
"""

# An old Python must get as far as the version check, so annotations here are quoted.
import hashlib
import os
import subprocess
import sys
from pathlib import Path

OLDEST_PYTHON = (3, 11)
ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = str(VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))
ENVIRONMENT = dict(os.environ, PYTHONPATH=str(ROOT))
MODULES = {"test": "pytest", "benchmark": "benchmarks"}


def step(command: "list[str]", remedy: str) -> None:
    if subprocess.call(command, env=ENVIRONMENT) != 0:
        sys.exit(remedy)


def install(requirements: str) -> None:
    """Only when the list has changed, so that later starts are quick and need no network."""
    digest = hashlib.sha256((ROOT / requirements).read_bytes()).hexdigest()
    stamp = VENV / (requirements + ".installed")
    if stamp.exists() and stamp.read_text() == digest:
        return
    print("Installing " + requirements + ". This happens once, and needs the network.", flush=True)
    step(
        [PYTHON, "-m", "pip", "install", "--quiet", "-r", str(ROOT / requirements)],
        "The installation failed. Check the network and pip's message above, then try again.",
    )
    step(
        [PYTHON, "-c", "from picard_core.kernels import warm_up; warm_up()"],
        "The installed packages do not work. Delete the .venv folder and try again.",
    )
    stamp.write_text(digest)


def main(arguments: "list[str]") -> int:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(
            "Picard Lab needs Python 3.11 or newer, and this is "
            + ".".join(map(str, sys.version_info[:2]))
            + ". Install a newer one from python.org, and run this again with it."
        )
    if not (os.path.exists(PYTHON) and list(Path(PYTHON).parent.glob("pip*"))):
        step(
            [sys.executable, "-m", "venv", "--clear", str(VENV)],
            "No virtual environment could be made. On Debian or Ubuntu, install python3-venv.",
        )
    install("requirements.txt")
    module = "picard_lab"
    if arguments and arguments[0] in MODULES:
        module = MODULES[arguments.pop(0)]
        install("requirements-dev.txt")
        os.chdir(ROOT)
    command = [PYTHON, "-P", "-m", module]
    command.extend(arguments)
    if os.name != "nt":
        os.execve(PYTHON, command, ENVIRONMENT)  # so that signals reach the server itself
    try:
        return subprocess.call(command, env=ENVIRONMENT)
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
