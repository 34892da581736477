import socket
from dataclasses import replace

import pytest

from data_loaders import DataError, load
from data_loaders.files import downloads
from data_loaders.files.downloads import DOWNLOADS, fetch, fetched
from tests.support.mirror import Mirror


@pytest.fixture
def mirror(shared, tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Mirror(shared, tmp_path / "mirror") as running:
        for name, entry in DOWNLOADS.items():
            monkeypatch.setitem(DOWNLOADS, name, replace(entry, url=running.address_of(name)))
        yield running


def kept(folder):
    return [path.name for path in folder.rglob("*") if path.suffix != ".lock"]


@pytest.mark.parametrize(
    ("name", "summary"),
    [
        ("eeglab", "32 signals x 30,504 samples"),
        ("physionet", "64 signals x 80,000 samples"),
        ("adhd", "of 4 subjects"),
    ],
)
def test_a_download_loads_and_is_fetched_only_once(mirror, tmp_path, capfd, name, summary):
    folder, shares = tmp_path / "downloads", []
    assert fetched(name, folder) is None
    paths = fetch(name, folder, shares.append)
    assert capfd.readouterr() == ("", "")
    assert shares == sorted(shares)
    assert shares[-1] == 1
    assert sorted(kept(folder)) == sorted([name, *(path.name for path in paths)])
    dataset = load(*paths)
    assert dataset.kind == DOWNLOADS[name].kind
    assert summary in dataset.prepare().summary()
    mirror.requests.clear()
    assert fetch(name, folder, shares.append) == fetched(name, folder) == paths
    assert mirror.requests == []


@pytest.mark.parametrize(
    ("name", "victim", "fault"),
    [
        ("eeglab", ".fdt", "altered"),
        ("eeglab", ".fdt", "cut"),
        ("physionet", "R07.edf", "altered"),
        ("adhd", "0010064.tgz", "cut"),
        ("adhd", "0010064.tgz", "absent"),
    ],
)
def test_a_broken_download_leaves_nothing_and_can_be_repeated(
    mirror, tmp_path, name, victim, fault
):
    folder, mirror.faults = tmp_path / "downloads", {victim: fault}
    cause = {"absent": "its host answered with error 404", "cut": "the connection broke"}.get(
        fault, "a file is .* altered"
    )
    with pytest.raises(DataError, match=f"{DOWNLOADS[name].label} failed: {cause}. Nothing was"):
        fetch(name, folder)
    assert kept(folder) == []
    mirror.faults = {}
    assert len(fetch(name, folder)) == DOWNLOADS[name].n_files


def test_a_download_that_is_left_goes_on_and_can_be_joined(mirror, tmp_path):
    def leave(share):
        if share > 0:
            raise KeyboardInterrupt

    mirror.faults, folder = {".fdt": "held"}, tmp_path / "downloads"
    with pytest.raises(KeyboardInterrupt):
        fetch("eeglab", folder, leave)
    assert fetched("eeglab", folder) is None
    assert len(fetch("eeglab", folder, lambda share: mirror.release.set())) == 2
    assert sum(path.endswith(".set") for path in mirror.requests) == 1


@pytest.mark.parametrize("listening", [False, True])
def test_a_host_that_refuses_or_stays_silent_is_reported(tmp_path, monkeypatch, listening):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(downloads, "_PATIENCE_SECONDS", 0.3)
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        if listening:
            own.listen()
        url = f"http://127.0.0.1:{own.getsockname()[1]}/"
        monkeypatch.setitem(DOWNLOADS, "eeglab", replace(DOWNLOADS["eeglab"], url=url))
        with pytest.raises(DataError, match=r"127\.0\.0\.1 does not answer"):
            fetch("eeglab", tmp_path)
    assert kept(tmp_path) == []
