"""Write requirements.lock, then find its wheels for every supported system and Python.

    .venv/bin/python -m tools.lock [--upgrade | --upgrade-package NAME]

Versions that are locked already stay, unless an option or a requirement moves them.
"""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from uv import find_uv_bin

from run import LOCK, NEWEST_PYTHON, OLDEST_PYTHON, ROOT, dotted, name_of, wanted

LISTS = ("requirements.txt", "requirements-dev.txt")
# uv likes one version for all, and would hold every system to the last one for Intel Macs.
NEWER = 'onnxruntime>=1.24; platform_machine != "x86_64" or sys_platform != "darwin"'
SYSTEMS = {  # uv's name, and the oldest macOS that gets every locked version
    "Windows": ("x86_64-pc-windows-msvc", ""),
    "Mac, Apple silicon": ("aarch64-apple-darwin", "14.0"),
    "Mac, Intel": ("x86_64-apple-darwin", "13.0"),
    "Linux": ("x86_64-manylinux_2_28", ""),
}


def resolve(*arguments: str, macos: str = "") -> "subprocess.CompletedProcess[str]":
    command = [find_uv_bin(), "pip", "compile", "--no-annotate", "--only-binary", ":all:"]
    command += ["--python", sys.executable, "--no-python-downloads"]
    environment = os.environ | ({"MACOSX_DEPLOYMENT_TARGET": macos} if macos else {})
    return subprocess.run(
        [*command, *arguments], cwd=ROOT, env=environment, capture_output=True, text=True
    )


def write_lock(options: list[str]) -> None:
    with TemporaryDirectory() as scratch:
        Path(scratch, "newer.txt").write_text(NEWER, "utf-8")
        done = resolve(
            *(*LISTS, "--universal", "--python-version", dotted(OLDEST_PYTHON), "-o", LOCK),
            *("-c", Path(scratch, "newer.txt").as_uri()),
            *("--custom-compile-command", ".venv/bin/python -m tools.lock"),
            *("--no-emit-package", "pip"),  # a reader asks for it, and any will do
            *options,
        )
    if done.returncode:
        sys.exit(done.stderr)


def has_wheels(system: str, python: str) -> bool:
    target, macos = SYSTEMS[system]
    where = ("--python-platform", target, "--python-version", python)
    done = resolve(*LISTS, "-c", LOCK, *where, macos=macos)
    if done.returncode:
        print(f"{system}, Python {python}: FAILED\n{done.stderr}")
        return False
    found = set(map(name_of, done.stdout.splitlines()))
    absent = sorted(set(map(name_of, wanted(LISTS[0]))) - found)
    print(f"{system}, Python {python}: all wheels" + " but " * bool(absent) + ", ".join(absent))
    return True


def main(options: list[str]) -> int:
    write_lock(options)
    pythons = [f"3.{minor}" for minor in range(OLDEST_PYTHON[1], NEWEST_PYTHON[1] + 1)]
    checks = [has_wheels(system, python) for system in SYSTEMS for python in pythons]
    return int(not all(checks))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
