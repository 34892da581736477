#!/usr/bin/env python3
"""Set up a private environment in .venv, then run Picard Lab. Needs only the standard library.

python3 run.py [ARGUMENTS]         open the dashboard; ARGUMENTS go to `picard-lab`
python3 run.py test [ARGUMENTS]    run the tests on two processes; ARGUMENTS go to pytest
python3 run.py test --quick        only the short ones that need no browser or real recording
python3 run.py benchmark [NAMES]   run the benchmarks
"""

# An old Python must get as far as the version check, so annotations here are quoted.
import hashlib
import os
import platform
import re
import shutil
import subprocess
import sys
import sysconfig
import time
from pathlib import Path

OLDEST_PYTHON, NEWEST_PYTHON = (3, 11), (3, 14)  # tools/lock.py finds wheels for these
ROOT = Path(__file__).resolve().parent
LOCK = "requirements.lock"
VENV = ROOT / ".venv"
PYTHON = str(VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))
ENVIRONMENT = dict(os.environ, PYTHONPATH=str(ROOT))
MODULES = {"test": ["pytest", "-n", "2"], "benchmark": ["benchmarks"]}
QUICK = ["-m", "not slow"]  # see tests/conftest.py
NO_WHEEL = "No matching distribution|ResolutionImpossible|No solution found"  # pip's words, uv's


def dotted(version: "tuple[object, ...]") -> str:
    return ".".join(map(str, version[:2]))


def step(command: "list[str]", remedy: str) -> None:
    if subprocess.call(command, env=ENVIRONMENT) != 0:
        sys.exit(remedy)


def venv_version() -> "tuple[int, ...]":
    """Of the Python that made .venv, which need not be the one that runs this."""
    found = re.search(r"version\w* = (\d+)\.(\d+)", (VENV / "pyvenv.cfg").read_text("utf-8"))
    return tuple(map(int, found.groups())) if found else ()


def make_venv() -> None:
    is_whole = os.path.exists(PYTHON) and any(Path(PYTHON).parent.glob("pip*"))
    # One that never worked is no reason to stay with its Python.
    if is_whole and (any(VENV.glob("*.installed")) or venv_version() == sys.version_info[:2]):
        return
    print("Making a private environment in " + str(VENV), flush=True)
    step(
        [sys.executable, "-m", "venv", "--clear", str(VENV)],
        "No virtual environment could be made. On Debian or Ubuntu, install python3-venv.",
    )


def wanted(requirements: str) -> "dict[str, str]":
    """Each requirement, with the one feature that it serves, or "" if nothing works without it."""
    found = {}
    for line in (ROOT / requirements).read_text("utf-8").splitlines():
        requirement, _, comment = line.partition("#")
        if requirement.strip():
            found[requirement.strip()] = comment.partition("only for ")[2]
    return found


def name_of(requirement: str) -> str:
    return re.split(r"[^\w.-]", requirement)[0]


def installers() -> "list[list[str]]":
    """uv is several times as fast. pip follows it, since only pip reads its own mirror settings."""
    found = [[PYTHON, "-m", "pip", "install", "--disable-pip-version-check"]]
    uv = shutil.which("uv")
    if uv:
        found.insert(0, [uv, "pip", "install", "--python", PYTHON, "--compile-bytecode"])
    return [[*command, "--only-binary", ":all:"] for command in found]  # users have no compiler


def progress(said: str) -> str:
    pattern = "Lib/site-packages/*-info" if os.name == "nt" else "lib/*/site-packages/*-info"
    if re.search("^(Installing collected|Prepared|Installed) ", said, re.MULTILINE):
        return "unpacking, " + str(len(list(VENV.glob(pattern)))) + " packages are in place"
    fetched = re.findall(r"^(?:Collecting|Downloading) ([\w.]+(?:-[a-z]\w*)*)", said, re.MULTILINE)
    return "fetching " + (fetched[-1] if fetched else "the list of packages")


def failure_of(command: "list[str]") -> str:
    """Run an installer, and show how far it is. Return what it said if it failed, or else ""."""
    log, start, is_terminal = VENV / "install.log", time.monotonic(), sys.stdout.isatty()
    # In ROOT, so that the lock's path is relative: uv would split it at a space.
    with log.open("wb") as stream:
        process = subprocess.Popen(command, cwd=ROOT, stdout=stream, stderr=subprocess.STDOUT)
    while process.poll() is None:
        try:
            process.wait(0.5 if is_terminal else 5)
        except subprocess.TimeoutExpired:
            seconds = str(round(time.monotonic() - start)).rjust(5)
            line = seconds + " s  " + progress(log.read_text("ascii", "ignore"))
            print(line.ljust(60) + "\r" if is_terminal else line + "\n", end="", flush=True)
    if is_terminal:
        print(" " * 60, end="\r", flush=True)
    return (log.read_text("ascii", "ignore") or "It said nothing.") if process.returncode else ""


def reaches_packages(installer: "list[str]") -> bool:
    """With no network, an installer's words are those for a missing wheel. This one always fits."""
    again = ["--ignore-installed", "--retries", "1"] if installer[0] == PYTHON else ["--reinstall"]
    return not failure_of([*installer, *again, "--dry-run", "--no-deps", "--no-cache-dir", "tqdm"])


def give_up(said: str, remedy: str) -> None:
    print(*said.strip().splitlines()[-12:], sep="\n", file=sys.stderr)
    sys.exit("\nThe installation failed. " + remedy)


def why_no_wheel() -> str:
    version, build = venv_version(), sysconfig.get_platform()
    again = " from python.org, delete the .venv folder, and run this again with that Python."
    if version > NEWEST_PYTHON:
        cause = "Python " + dotted(version) + " is too new for it."
    elif build in ("win32", "win-arm64") or sysconfig.get_config_var("Py_GIL_DISABLED"):
        cause = "It is not made for this build of Python. Take the usual 64-bit (x64) one."
    else:
        system = platform.platform(terse=True) + " (" + platform.machine() + ")"
        cause = "It is not made for Python " + dotted(version) + " on " + system + "."
        return cause + " docs/installing.md lists the systems and Pythons that work."
    return cause + " Install Python " + dotted(NEWEST_PYTHON) + again


def lacks_wheel(said: str) -> bool:
    """Any other failure ends here."""
    if said and (not re.search(NO_WHEEL, said) or "Retrying (" in said):
        give_up(said, "Check the message above, the network and the free disk space.")
    return bool(said)


def install_packages(packages: "dict[str, str]") -> None:
    for installer in installers():
        said = failure_of([*installer, "-c", LOCK, *packages])
        if not said:
            return
        if reaches_packages(installer):
            break
    else:
        give_up(said, "No packages can be fetched. Check the network or its proxy, and try again.")
    lacks_wheel(said)
    needed = [requirement for requirement, feature in packages.items() if not feature]
    said = failure_of([*installer, "-c", LOCK, *needed])
    if lacks_wheel(said):
        give_up(said, "A package that is needed, named above, is missing. " + why_no_wheel())
    for requirement, feature in packages.items():
        if feature:
            install_if_possible(installer, requirement, feature)


def install_if_possible(installer: "list[str]", requirement: str, feature: str) -> None:
    if not lacks_wheel(failure_of([*installer, "-c", LOCK, requirement])):
        return
    # An older system may have an older release. Everything else stays as it was tested.
    name, others = name_of(requirement), VENV / "others.lock"
    pins = (ROOT / LOCK).read_text("utf-8").splitlines(keepends=True)
    others.write_text("".join(pin for pin in pins if name_of(pin) != name), "utf-8")
    if lacks_wheel(failure_of([*installer, "-c", str(others.relative_to(ROOT)), requirement])):
        print("Left out " + name + ", which is only for " + feature + ". " + why_no_wheel())
    else:
        print("The tested " + name + " is not made for this computer, so another release is used.")


def install(requirements: str) -> None:
    """Only when the list has changed, so that later starts are quick and need no network."""
    lists = (ROOT / requirements).read_bytes() + (ROOT / LOCK).read_bytes()
    digest, stamp = hashlib.sha256(lists).hexdigest(), VENV / (requirements + ".installed")
    if stamp.exists() and stamp.read_text() == digest:
        return
    print("Installing " + requirements + ". This happens once, and needs the network.", flush=True)
    install_packages(wanted(requirements))
    print("Preparing the solvers for this processor.", flush=True)
    step(
        [PYTHON, "-c", "from picard_core.kernels import warm_up; warm_up()"],
        "The installed packages do not work. Delete the .venv folder and try again.",
    )
    stamp.write_text(digest)


def main(arguments: "list[str]") -> int:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(
            "Picard Lab needs Python 3.11 or newer, and this is "
            + dotted(sys.version_info)
            + ". Install a newer one from python.org, and run this again with it."
        )
    make_venv()
    install("requirements.txt")
    module = ["picard_lab"]
    if arguments and arguments[0] in MODULES:
        module = MODULES[arguments.pop(0)]
        if "--quick" in arguments and "pytest" in module:
            arguments = [*QUICK, *(each for each in arguments if each != "--quick")]
        install("requirements-dev.txt")
        os.chdir(ROOT)
    command = [PYTHON, "-P", "-m", *module, *arguments]
    if os.name != "nt":
        os.execve(PYTHON, command, ENVIRONMENT)  # so that signals reach the server itself
    return subprocess.call(command, env=ENVIRONMENT)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
