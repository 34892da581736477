"""The lock file, what `run.py` makes of an installer's failures, and a partial installation."""

import re
import subprocess
import sys

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import run
from tests.support.recordings import ROOT
from tools.oldest import pin_oldest

SYSTEMS = [("win32", "AMD64"), ("darwin", "arm64"), ("darwin", "x86_64"), ("linux", "x86_64")]
PYTHONS = [f"3.{minor}" for minor in range(run.OLDEST_PYTHON[1], run.NEWEST_PYTHON[1] + 1)]
PACKAGES = {"numpy>=2": "", "onnxruntime>=1.20": "ICLabel", "antio": "ANT Neuro files"}


def unmet(requirements, pins):
    found = set()
    for (system, machine), python in ((each, python) for each in SYSTEMS for python in PYTHONS):
        where = {"sys_platform": system, "platform_machine": machine, "python_version": python}
        where["python_full_version"] = f"{python}.0"
        asked, locked = (
            [
                each
                for each in map(Requirement, lines)
                if not each.marker or each.marker.evaluate(where)
            ]
            for lines in (requirements, pins)
        )
        versions = {canonicalize_name(pin.name): str(pin.specifier)[2:] for pin in locked}
        for each in asked:
            version = versions.get(canonicalize_name(each.name))
            if version is None or version not in each.specifier:
                found.add(each.name)
    return found


def test_the_lock_satisfies_the_requirements_everywhere():
    requirements, pins = (
        run.wanted("requirements.txt") | run.wanted("requirements-dev.txt"),
        run.wanted(run.LOCK),
    )
    assert unmet(requirements, pins) == set(), "Run: .venv/bin/python -m tools.lock"
    assert unmet(["numpy>=99", "unlocked", "scipy"], pins) == {"numpy", "unlocked"}


def test_the_lock_holds_only_versions():
    assert [
        pin for pin in run.wanted(run.LOCK) if not re.fullmatch(r"[\w-]+==[\w.]+( ; .*)?", pin)
    ] == []
    assert "://" not in (ROOT / run.LOCK).read_text("utf-8")


@pytest.fixture
def index(tmp_path, monkeypatch):
    """Stands in for pip, in its words. `lacks` have no wheel, and `old` only an earlier one."""

    class Index:
        lacks, old, online, python = (), (), True, (3, 14)

        def __init__(self):
            self.installed = set()

        def __call__(self, command):
            names = {run.name_of(word) for word in command if word in (*PACKAGES, "tqdm")}
            pinned = (
                (tmp_path / command[command.index("-c") + 1]).read_text() if "-c" in command else ""
            )
            absent = [n for n in names if n in self.lacks or (n in self.old and n in pinned)]
            if absent or not self.online or command[0] == "uv":
                return f"ERROR: No matching distribution found for {min(absent or names)}"
            self.installed |= names - {"tqdm"}
            return ""

    (tmp_path / run.LOCK).write_text("numpy==2.4\nonnxruntime==1.32\nantio==0.7\n")
    monkeypatch.setattr(run, "ROOT", tmp_path)
    monkeypatch.setattr(run, "VENV", tmp_path)
    monkeypatch.setattr(run, "failure_of", fake := Index())
    monkeypatch.setattr(run, "venv_version", lambda: fake.python)
    monkeypatch.setattr(run.shutil, "which", lambda name: "uv")  # which reaches no packages
    return fake


def test_a_wheel_that_one_feature_lacks_stops_nothing_else(index, capsys):
    index.lacks, index.python = ["onnxruntime"], (3, 99)
    run.install_packages(PACKAGES)
    assert index.installed == {"numpy", "antio"}
    said = capsys.readouterr().out
    assert "Left out onnxruntime, which is only for ICLabel. Python 3.99 is too new" in said


def test_an_older_system_gets_an_older_release_of_such_a_package(index, capsys):
    index.old = ["onnxruntime"]
    run.install_packages(PACKAGES)
    assert index.installed == {"numpy", "antio", "onnxruntime"}
    assert "another release is used" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("python", "online", "cause"),
    [
        ((3, 99), True, r"Python 3\.99 is too new for it\. Install Python 3\.14"),
        ((3, 12), True, r"not made for Python 3\.12 on "),
        ((3, 99), False, "Check the network"),
    ],
)
def test_a_failed_installation_names_its_cause(index, python, online, cause):
    index.lacks, index.python, index.online = ["numpy"], python, online
    with pytest.raises(SystemExit, match=cause) as ending:
        run.install_packages(PACKAGES)
    assert ("network" in str(ending.value)) == (not online)


def test_everything_else_works_without_the_packages_of_single_features(shared, tmp_path):
    optional = {run.name_of(name) for name, why in run.wanted("requirements.txt").items() if why}
    command = [sys.executable, "-m", "tests.support.partial_install", tmp_path, *optional]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    ("requirement", "pin"),
    [
        ("mne>=1.12,<1.14", "mne==1.12"),
        (
            'numba>=0.61.2; python_version >= "3.11"',
            'numba==0.61.2; python_version >= "3.11"',
        ),
    ],
)
def test_the_oldest_environment_pins_each_lower_bound(requirement, pin):
    assert pin_oldest(requirement) == pin


def test_every_requirement_has_a_lower_bound_to_test():
    assert [each for each in run.wanted("requirements.txt") if pin_oldest(each) == each] == []


def test_quick_leaves_out_what_needs_a_browser_or_a_real_recording(monkeypatch):
    commands = []
    for name in ("make_venv", "install"):
        monkeypatch.setattr(run, name, lambda *_: None)
    monkeypatch.chdir(ROOT)
    monkeypatch.setattr(run.os, "execve", lambda *_: None)
    monkeypatch.setattr(run.subprocess, "call", lambda command, env: commands.append(command))
    run.main(
        ["test", "--quick", "--co", "-q", "tests/browser/test_race.py", "tests/test_release.py"]
    )
    said = subprocess.check_output([sys.executable, *commands[0][1:]], text=True)
    assert set(re.findall(r"::(\w+)", said)) == {
        "test_each_solver_fits_a_built_in",
        "test_the_command_prints_and_writes",
        "test_flags_stay",
        "test_addresses_stay",
    }
