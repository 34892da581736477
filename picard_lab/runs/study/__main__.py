"""The process that runs a study for the dashboard: its folder, the server's id, any scheduler."""

import signal
import sys
from contextlib import suppress
from pathlib import Path

from picard_errors import ExplainedError
from picard_lab.runs.study.running import run_study
from picard_lab.runs.task import end_with
from picard_lab.store.study import Study

if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is the server's to handle
    out, server, *scheduler = sys.argv[1:]
    end_with(int(server))
    with suppress(ExplainedError):  # the study's state has the reason
        run_study(Study(Path(out)), next(iter(scheduler), None))
