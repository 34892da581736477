import os
import sys

import pytest
from hypothesis import settings

import data_loaders
from tests.support.recordings import shared_folder

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.register_profile("thorough", settings.get_profile("seeded"), max_examples=4000)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "seeded"))

SLOW_FIXTURES = {"browser", "shared"}  # a test that needs one, even through another, is `slow`


def pytest_configure(config):
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # each server and worker would compile it all
    if config.getoption("numprocesses"):  # idle BLAS threads spin, on the other process's core
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """One process starts with all the tests that share a server. Any free one takes a file."""
    for item in items:
        if SLOW_FIXTURES.intersection(item.fixturenames):
            item.add_marker(pytest.mark.slow)
    if hasattr(config, "workerinput"):
        shares = {item: "lasting_server" in item.fixturenames for item in items}
        items.sort(key=lambda item: not shares[item])
        for item in items:
            item.add_marker(pytest.mark.xdist_group("server" if shares[item] else item.path.stem))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    return _no_skip_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return _no_skip_in_ci((yield))


def _no_skip_in_ci(report):
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"A skip fails in CI: {report.longrepr}"
    return report


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("PICARD_LAB_HOME", str(tmp_path / "home"))
    return tmp_path / "home"


@pytest.fixture(autouse=True)
def main_module_restored(monkeypatch):
    """Streamlit puts its script there, and any process spawned later would run that."""
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])


@pytest.fixture(scope="session")
def shared():
    if not shared_folder().is_dir():
        pytest.skip(f"No real recordings in {shared_folder()}. Set PICARD_LAB_TEST_DATA.")
    return shared_folder()


@pytest.fixture(scope="session")
def eeglab(shared):
    return data_loaders.load(shared / "eeg" / "eeglab_data.set").prepare()
