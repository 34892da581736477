"""Opening an analysis in the dashboard, and waiting for the marks that are made there."""

import os
import socket
import subprocess
import sys
import time
import webbrowser
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from typing import Any

import psutil

from picard_errors import ExplainedError
from picard_lab.api.source import Source
from picard_lab.model.analysis import AnalysisState
from picard_lab.runs.engine import child_environment
from picard_lab.store.marks import store_analysis, with_stored_marks
from picard_lab.store.run import Run
from picard_lab.store.store import Store, default_home

_HOST = "127.0.0.1"
_GONE_SECONDS = 8  # without a browser. A reload takes less
_SERVER = (
    "import sys; from picard_lab.cli import main; from picard_lab.runs.task import end_with; "
    "end_with(int(sys.argv[1])); sys.exit(main(sys.argv[2:]))"
)


def review(analysis: AnalysisState[Any], source: Source) -> AnalysisState[Any]:
    """It becomes a run like any other, so its marks outlast the script."""
    store = Store(default_home())
    run = store_analysis(store, _with_files(store, analysis, source), "script")
    with run.awaiting_review(), _dashboard() as (server, port):
        address = f"http://{_HOST}:{port}/Components?run={run.id}"
        print(f"Review at {address}\nPress Done there, or close the tab, to go on.", flush=True)
        webbrowser.open(address)
        with suppress(KeyboardInterrupt):
            _wait(run, server, port)
    return with_stored_marks(analysis, run, 0)


def _with_files(store: Store, analysis: AnalysisState[Any], source: Source) -> AnalysisState[Any]:
    if (data := analysis.data).source != "memory":
        return analysis
    with TemporaryDirectory() as scratch, ExitStack() as stack:
        paths = source.save(Path(scratch))
        saved = store.add_upload([(p.name, stack.enter_context(p.open("rb"))) for p in paths])
    return replace(analysis, data=replace(data, source=saved.source, files=saved.files))


@contextmanager
def _dashboard() -> Iterator[tuple[psutil.Popen, int]]:
    with socket.create_server((_HOST, 0)) as probe:
        port = probe.getsockname()[1]
    flags = ["--host", _HOST, "--port", str(port), "--no-browser"]
    with TemporaryFile() as log:
        server = psutil.Popen(
            [sys.executable, "-P", "-c", _SERVER, str(os.getpid()), *flags],
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            env=child_environment(),
            start_new_session=True,  # an interrupt is this process's to handle
        )
        try:
            while not _answers(port):
                if server.poll() is not None:
                    log.seek(0)
                    said = log.read().decode(errors="replace").strip()
                    raise ExplainedError(f"The dashboard did not start. It said: {said}")
                time.sleep(0.1)
            yield server, port
        finally:
            for process in _family(server):
                with suppress(psutil.Error):
                    process.kill()  # every write to the store is atomic
            server.wait()


def _answers(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((_HOST, port)) == 0


def _family(server: psutil.Popen) -> list[psutil.Process]:
    """On Windows, a virtual environment's Python starts the real one as its child."""
    with suppress(psutil.Error):
        return [server, *server.children(recursive=True)]
    return []


def _has_browser(server: psutil.Popen, port: int) -> bool:
    for process in _family(server):
        with suppress(psutil.Error):
            for each in process.net_connections("tcp"):
                if each.status == psutil.CONN_ESTABLISHED and each.laddr.port == port:
                    return True
    return False


def _wait(run: Run, server: psutil.Popen, port: int) -> None:
    looks_without = None  # until the page was first open
    while run.is_awaited() and server.poll() is None:
        if _has_browser(server, port):
            looks_without = 0
        elif looks_without is not None and (looks_without := looks_without + 1) > 4 * _GONE_SECONDS:
            return
        time.sleep(0.25)
    time.sleep(1)  # for the page to say that it can be closed
