"""Which names the server answers to, and how much it takes into memory."""

import os
import socket
import sys
from contextlib import ExitStack
from types import SimpleNamespace

import psutil
import pytest
from websockets.exceptions import InvalidStatus

from picard_lab.ui.hosting import parcels
from picard_lab.ui.workshop import quota
from picard_lab.ui.workshop.address import own_names
from tests.support.browser import Server, wait_until
from tests.support.recordings import ROOT
from tests.support.tabs import ONE_MB_SERVER, Tab, get, new_cookies, web_socket

PATHS = ("/", "/Data", "/assets/plotly.min.js", "/_stcore/health", "/media/a.png", "/favicon.png")
MOST = 600_000  # of the megabyte


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("home"), command=ONE_MB_SERVER) as server:
        yield server


@pytest.fixture(scope="module")
def workshop(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("home"), "--workshop", command=ONE_MB_SERVER) as server:
        yield server


@pytest.fixture
def stack():
    with ExitStack() as ending:
        yield ending


def assert_answers_only_to(server, names, others):
    cookie = "; ".join(f"{name}={value}" for name, value in new_cookies(server).items())
    for name in names:
        assert get(server, "/Data", Host=f"{name}:8501").status == 200
        with web_socket(server, name, Cookie=cookie) as opened:
            assert opened.response.status_code == 101
    for name in others:
        for path in PATHS:
            answer = get(server, path, Host=name, Cookie=cookie)
            assert (answer.status, answer.getheader("set-cookie")) == (403, None)
            assert "only to its own address" in answer.text
        with pytest.raises(InvalidStatus, match="403"), web_socket(server, name, Cookie=cookie):
            pass


def test_the_local_dashboard_answers_only_to_loopback(local):
    others = ["other.test", "localhost.other.test", "127.0.0.1.other.test", "192.0.2.1"]
    assert_answers_only_to(local, ["127.0.0.1", "localhost", "[::1]"], others)


def test_so_does_streamlit_run_and_the_user_can_add_a_name(home, tmp_path):
    command = [sys.executable, "-m", "streamlit", "run", ROOT / "app.py", "--server.port={port}"]
    flags = ("--server.headless=true", "--server.allowedHosts=lab.test")
    with Server(home, *flags, command=command, cwd=tmp_path) as server:
        assert_answers_only_to(server, ["127.0.0.1", "localhost", "lab.test"], ["other.test"])


def test_a_workshop_answers_to_the_machines_addresses_and_name(workshop):
    entries = [entry for each in psutil.net_if_addrs().values() for entry in each]
    own = [entry.address for entry in entries if entry.family == socket.AF_INET]
    assert_answers_only_to(workshop, [*own, socket.gethostname()], ["other.test"])


def test_the_names_follow_the_host(monkeypatch):
    card = [SimpleNamespace(family=socket.AF_INET, address="192.0.2.7")]
    monkeypatch.setattr(psutil, "net_if_addrs", lambda: {"wifi": card})
    monkeypatch.setattr(socket, "gethostname", lambda: "desk.campus.test")
    loopback = {"127.0.0.1", "localhost", "::1"}
    machine = {"192.0.2.7", "desk.campus.test", "desk", "desk.local"}
    assert set(own_names("localhost", False)) == loopback
    assert set(own_names("", False)) == loopback | machine
    assert set(own_names("lab.test", False)) == loopback | machine | {"lab.test"}


@pytest.mark.parametrize("chunked", [False, True])
def test_a_visitors_tabs_share_one_allowance(workshop, stack, chunked):
    cookies = new_cookies(workshop)
    first, second = Tab(workshop, cookies, stack), Tab(workshop, cookies, stack)
    kept = first.upload(MOST, chunked)
    assert kept.status == 204
    for tab in (first, second):
        assert (refused := tab.upload(MOST, chunked)).status == 413
        assert "may take 1 MB together" in refused.text
    assert second.upload(MOST // 2, chunked).status == 204  # a refused file takes no room
    assert Tab(workshop, new_cookies(workshop), stack).upload(MOST, chunked).status == 204

    first.remove(kept)
    assert second.upload(MOST, chunked).status == 204
    assert first.upload(MOST, chunked).status == 413
    second.socket.close()
    wait_until(lambda: first.upload(MOST, chunked).status == 204, 10)
    assert "Traceback" not in workshop.output()


@pytest.mark.parametrize("chunked", [False, True])
def test_uploads_count_while_they_arrive(workshop, stack, chunked):
    tab = Tab(workshop, new_cookies(workshop), stack)
    ends = [tab.begin(MOST, chunked) for _ in range(4)]
    assert sorted(end().status for end in ends) == [204, 413, 413, 413]


def test_the_local_dashboard_has_one_allowance_for_all(local, stack):
    first, second = (Tab(local, new_cookies(local), stack) for _ in range(2))
    assert first.upload(MOST).status == 204
    assert (refused := second.upload(MOST)).status == 413
    assert "--data" in refused.text


@pytest.mark.parametrize(("memory_gb", "allowed_mb"), [(4, 2048), (32, 8192)])
def test_it_is_a_quarter_of_the_memory_or_one_largest_file(monkeypatch, memory_gb, allowed_mb):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(total=memory_gb * 2**30))
    assert quota._local_upload_mb.__wrapped__() == allowed_mb


def test_a_killed_servers_parcel_is_removed_a_day_later(tmp_path, monkeypatch):
    monkeypatch.setattr(parcels, "temporary_folder", lambda: str(tmp_path))
    old, recent = parcels.Parcel("old.zip"), parcels.Parcel("recent.zip")
    (other := tmp_path / "someone-else").mkdir()
    for folder in (old.path.parent, other):
        os.utime(folder, (0, 0))
    parcels.Parcel("new.zip")
    assert set(tmp_path.iterdir()) == {recent.path.parent, other}
