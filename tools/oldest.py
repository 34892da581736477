"""Run the quick tests with the oldest version of each package that requirements.txt allows.

    .venv/bin/python -m tools.oldest [ARGUMENTS]    ARGUMENTS go to pytest

The environment is `build/oldest`. What those packages depend on stays as locked, where it can.
"""

import re
import shutil
import subprocess
import sys
from pathlib import Path

from uv import find_uv_bin

from run import LOCK, PYTHON, QUICK, ROOT, VENV, wanted

FOLDER = ROOT / "build" / "oldest"


def pin_oldest(requirement: str) -> str:
    versions, semicolon, marker = requirement.partition(";")
    return re.sub(r">=([^,]+).*", r"==\1", versions) + semicolon + marker


def install() -> Path:
    """Returns the environment's Python."""

    def uv(*arguments: str | Path) -> None:
        subprocess.run([find_uv_bin(), "--quiet", *arguments], cwd=FOLDER, check=True)

    FOLDER.mkdir(parents=True, exist_ok=True)
    python = FOLDER / "venv" / Path(PYTHON).relative_to(VENV)
    lists = [*map(pin_oldest, wanted("requirements.txt")), *wanted("requirements-dev.txt")]
    (FOLDER / "oldest.in").write_text("\n".join(lists), "utf-8")
    shutil.copy(ROOT / LOCK, FOLDER / "oldest.txt")  # uv prefers what its output already holds
    uv("venv", "--allow-existing", "--python", sys.executable, "venv")
    wheels = ("--python", python, "--only-binary", ":all:")
    uv("pip", "compile", *wheels, "oldest.in", "-o", "oldest.txt")
    uv("pip", "sync", *wheels, "oldest.txt")
    return python


if __name__ == "__main__":
    sys.exit(subprocess.call([install(), "-m", "pytest", *QUICK, *sys.argv[1:]], cwd=ROOT))
