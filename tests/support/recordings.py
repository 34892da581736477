import os
from pathlib import Path

ROOT = Path(__file__).parents[2]


def shared_folder():
    return Path(os.environ.get("PICARD_LAB_TEST_DATA", ROOT.parent / "shared" / "data"))
