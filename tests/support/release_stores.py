"""What release f55cf8e stored, of every kind of data. The fixture is never edited: copy it.

store/          a run for each of CASES, and a sweep, a best-of race, repeats and a stability run
continuous.zip  the run "continuous", with its data
study/          `recordings/` and `out/`, made in /tmp/study by STUDY_OPTIONS
scripts/        each release's reproduce.py with its result, made in /tmp/fixture
shown/          what the release showed of each run, and how it cleaned
"""

import json
import os
import shutil
from pathlib import Path

FIXTURE = Path(__file__).parents[1] / "app" / "store-format-2-every-kind"
CASES = sorted(path.stem for path in FIXTURE.glob("shown/*.npz") if "study-" not in path.name)
STUDY_OPTIONS = [
    *("--recommended", "--starts", "2", "--remove", "eye blink", "--prepare", "low_pass=40"),
    *("--clean-band", "0.5", "30"),
    *("--exports", "cleaned-raw.fif", "result.npz", "settings.json", "reproduce.py"),
]
_MADE_IN, _MODIFIED = "/tmp/study", 1_700_000_000


def shown(case):
    return json.loads((FIXTURE / "shown" / f"{case}.json").read_text())


def copy_study(folder, moved=False):
    """Into a new `folder`. Returns the folder of its recordings, and its `--out`.

    A study holds its inputs' whole paths, and a digest of their sizes and modification times, which
    git does not keep. The times are put back. So are the paths, as if it had been made in `folder`,
    unless it is to look `moved` there.

    Anna's hand marks (IC 2 and 5, and a label) are in her files. Ben's (IC 4) came after the last
    resume, so his files are outdated. Cleo has none.
    """
    shutil.copytree(FIXTURE / "study", folder)
    for path in (folder / "recordings").iterdir():
        os.utime(path, (_MODIFIED, _MODIFIED))
    for path in () if moved else (folder / "out" / ".picard-lab").rglob("*.json"):
        path.write_text(json.dumps(_relocated(json.loads(path.read_text()), folder)))
    return folder / "recordings", folder / "out"


def _relocated(value, folder):
    if isinstance(value, dict):
        return {_relocated(key, folder): _relocated(each, folder) for key, each in value.items()}
    if isinstance(value, list):
        return [_relocated(each, folder) for each in value]
    if isinstance(value, str) and value.startswith(f"{_MADE_IN}/"):
        return str(folder / value.removeprefix(f"{_MADE_IN}/"))
    return value
