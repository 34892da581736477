"""Run the tests that need no browser on Windows' Python, under Wine.

    .venv/bin/python -m tools.wine [ARGUMENTS FOR PYTEST]

It needs `wine` and `micromamba`, and keeps what it installs in the user's cache folder.
"""

import os
import shutil
import subprocess
import sys
from subprocess import DEVNULL, PIPE, STDOUT

from platformdirs import user_cache_path
from uv import find_uv_bin

from run import LOCK, OLDEST_PYTHON, ROOT, dotted
from tools.lock import LISTS, SYSTEMS

CACHE = user_cache_path("picard-lab") / "wine"
PYTHON = CACHE / "python"
PACKAGES = PYTHON / "Lib" / "site-packages"
LEFT_OUT = ("dask", "scheduler", "mypy", "(cut_off and mp3)")  # docs/contributing.md says why
# Wine's links succeed and do nothing. Most users of Windows may not make any.
NO_LINKS = """import os

def symlink(*arguments, **more):
    raise OSError(1314, "A required privilege is not held by the client")

os.symlink = symlink
"""


def install() -> None:
    version = dotted(OLDEST_PYTHON)
    if not (PYTHON / "python.exe").exists():
        create = ["micromamba", "create", "-y", "-q", "-p", str(PYTHON), "--platform", "win-64"]
        subprocess.run([*create, "-c", "conda-forge", f"python={version}"], check=True)
    command = [find_uv_bin(), "pip", "install", "-q", "--python", sys.executable]
    command += ["--python-platform", SYSTEMS["Windows"][0], "--python-version", version]
    command += ["--target", str(PACKAGES), "--only-binary", ":all:", "-c", LOCK]
    subprocess.run([*command, *(f"-r{name}" for name in LISTS)], cwd=ROOT, check=True)
    (PACKAGES / "sitecustomize.py").write_text(NO_LINKS, "utf-8")


def main(arguments: list[str]) -> int:
    if lacking := [name for name in ("wine", "micromamba") if not shutil.which(name)]:
        sys.exit(f"Install {' and '.join(lacking)} first: see docs/contributing.md.")
    install()
    environment = os.environ | {
        "WINEPREFIX": str(CACHE / "prefix"),
        "WINEDEBUG": "-all",
        "WINEDLLOVERRIDES": "ucrtbase=n,b",  # Wine's own lacks a function that NumPy needs
        "WINEPATH": f"Z:{PYTHON / 'Library' / 'bin'}",
        "PYTHONPATH": f"Z:{ROOT}",
    }
    # As Windows 7, which older Wines claim to be, Python loses empty messages between processes.
    subprocess.run(["wine", "winecfg", "-v", "win10"], env=environment, check=True)
    pytest = ["wine", str(PYTHON / "python.exe"), "-m", "pytest", "--ignore", "tests/browser"]
    pytest += ["-k", f"not ({' or '.join(LEFT_OUT)})"]
    # Under Wine, Python cannot start if its output is a file.
    with subprocess.Popen(
        [*pytest, *arguments], cwd=ROOT, env=environment, stdin=DEVNULL, stdout=PIPE, stderr=STDOUT
    ) as process:
        assert process.stdout is not None
        while output := os.read(process.stdout.fileno(), 4096):
            print(output.decode(errors="replace"), end="", flush=True)
    return process.returncode


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
