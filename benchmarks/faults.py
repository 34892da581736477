"""200 kills at random moments. It raises at the first run that is lost or damaged."""

import tempfile
from pathlib import Path

from tests.support.faults import fault_run

KILLS = 200


def main():
    with tempfile.TemporaryDirectory() as home:
        finished, interrupted = fault_run(Path(home), KILLS, seed=1)
    print(
        f"{KILLS} kills: all {finished} finished runs are whole, and {interrupted} read as "
        "interrupted."
    )
