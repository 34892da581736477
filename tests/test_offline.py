"""Nothing looks up or contacts another host. No test here lets ONNX Runtime's telemetry start."""

import os
import subprocess
import sys

import numpy as np
import pytest

from tests.support.brains import brain
from tests.support.eeg import make_raw
from tests.support.mixtures import laplace_mixture
from tests.support.offline import watch_network, why_no_namespace
from tests.support.recordings import ROOT

VARIABLE = "ORT_DISABLE_TELEMETRY"
LISTENER = "import socket; own = socket.create_server(('127.0.0.1', 0)); at = own.getsockname()\n"


@pytest.fixture
def namespace():
    if reason := why_no_namespace():
        pytest.skip(reason)


def a_users_environment(**more):
    """Without the variable, and without `CI`, at the sight of which some libraries keep quiet."""
    return {key: each for key, each in os.environ.items() if key not in (VARIABLE, "CI")} | more


def set_by_importing(module, environment):
    code = f"import os, sys, {module}; print(os.getenv({VARIABLE!r}), 'onnxruntime' in sys.modules)"
    line = [sys.executable, "-c", code]
    return subprocess.check_output(line, cwd=ROOT, env=environment, text=True).split()


@pytest.mark.parametrize("module", ["picard_lab", "picard_lab.runs.task"])  # as Dask would
def test_telemetry_is_off_before_onnx_runtime_loads(module):
    assert set_by_importing(module, a_users_environment()) == ["1", "False"]


def test_the_users_own_setting_stays():
    assert set_by_importing("picard_lab", os.environ | {VARIABLE: "true"}) == ["true", "False"]


@pytest.mark.slow
def test_recommended_and_every_export_use_no_network(namespace, tmp_path):
    environment = a_users_environment(HOME=str(tmp_path), XDG_CACHE_HOME=str(tmp_path / "cache"))
    assert set_by_importing("picard_lab", environment) == ["1", "False"]
    (study := tmp_path / "recordings").mkdir()
    for seed in (0, 1):
        make_raw(seed).save(study / f"{seed}_raw.fif")
    scan = brain(3, 40, voxel=10.0, task=2.0).save_as_bids(tmp_path / "bids")
    np.savetxt(table := tmp_path / "table.csv", laplace_mixture(3, 500)[0].T, delimiter=",")
    lines = {
        "eeg": ["fit", study / "0_raw.fif", "--exclude", "0"],
        "fmri": ["fit", scan, "--exclude", "0"],
        "table": ["fit", table, "--exclude", "0"],
        "study": ["study", study],
    }
    commands = [
        ["-m", "picard_lab", *line, "--recommended", "--out", tmp_path / name]
        for name, line in lines.items()
    ]
    assert watch_network(commands, tmp_path, environment) == {}
    reports = [tmp_path / "eeg" / "report.html", *tmp_path.glob("study/sub-*/eeg/*report.html")]
    assert ["Model-labelled by ICLabel" in each.read_text("utf-8") for each in reports] == [
        True
    ] * 3


@pytest.mark.parametrize(
    ("code", "seen"),
    [
        ("", set()),
        ("socket.create_connection(at)", {"connections"}),
        # In the C library, and to the namespace's own resolver.
        ("import ctypes; ctypes.CDLL(None).gethostbyname(b'own.test.')", {"names", "datagrams"}),
        (  # SIOCSIFADDR takes the namespace's address away, so nothing leads to the listener
            "import fcntl, struct; none = struct.pack('16sH22x', b'lo', socket.AF_INET)\n"
            "fcntl.ioctl(own, 0x8916, none); socket.socket().connect_ex(at)",
            {"unroutable"},
        ),
    ],
    ids=["silence", "connection", "look-up", "no route"],
)
def test_the_watch_sees_an_attempt_on_a_listener_of_our_own(namespace, tmp_path, code, seen):
    found = watch_network([["-c", LISTENER + code]], tmp_path)
    assert found.keys() == seen
    assert found.get("names", ["own.test"]) == ["own.test"]
