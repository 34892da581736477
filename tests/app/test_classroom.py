"""The class's tallies, its address, and the frames that it shares."""

import asyncio
import gzip
import json
import os
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from types import SimpleNamespace

import psutil
import pytest
from starlette.requests import Request

from picard_lab.ui.shared import frames
from picard_lab.ui.shared.artist import Artist
from picard_lab.ui.shared.player import Slider
from picard_lab.ui.workshop import classroom
from picard_lab.ui.workshop.address import addresses
from picard_lab.ui.workshop.classroom import Classroom, Try
from tests.support.browser import wait_until


@pytest.fixture
def room(tmp_path):
    opened = Classroom()
    opened.open(tmp_path)
    return opened


def test_a_vote_changes_only_until_its_owner_has_seen_the_answer(room):
    room.hold(True)
    room.vote("q", "first", "a")
    room.vote("q", "first", "b")
    room.reveal("q")
    room.vote("q", "first", "c")
    room.vote("q", "second", "c")
    assert room.votes("q") == {"b": 1, "c": 1}
    assert (room.is_held("q"), room.is_held("another")) == (False, True)


def test_the_ranking_has_each_visitors_best_and_survives_a_restart(room, tmp_path):
    tries = [
        Try("a", 1, 0.5, 300),
        Try("b", 7, 0.1, 90),
        Try("a", 7, 0.1, 90),
        Try("c", 0, 1, None),
    ]
    for each in [*tries, tries[1]]:
        room.enter(each, " Zo\u202eë\n" + "!" * 40)
    room.vote("q", "a", "yes")
    restarted = Classroom()
    restarted.open(tmp_path)
    assert (restarted.tries(), restarted.ranking()) == (tries, tries[1:3])
    assert (restarted.nickname("a"), restarted.votes("q")) == ("Zoë" + "!" * 21, {"yes": 1})


def test_a_visitor_is_counted_once_and_until_they_fall_silent(room, monkeypatch):
    for visitor, place in (("a", "Data/"), ("b", "Data/"), ("a", "Runs/")):
        room.see(visitor, place)
    assert room.present() == {"Data/": 1, "Runs/": 1}
    monkeypatch.setattr(classroom, "HERE_SECONDS", -1)
    assert not room.present()


def test_ending_deletes_the_visitors_and_nothing_else(room, tmp_path):
    for folder in ("visitors/a/runs", "visitors/b", "runs/own"):
        (tmp_path / folder).mkdir(parents=True)
    room.vote("q", "a", "yes")
    assert room.end() == 2
    assert ([path.name for path in tmp_path.iterdir()], room.votes("q")) == (["runs"], {})


WINDOWS = {
    "Ethernet 2": ("192.168.99.1", "0A-00-27-00-00-05"),
    "vEthernet (WSL)": ("172.22.16.1", "00-15-5D-01-02-03"),
    "Wi-Fi": ("10.14.3.77", "A4-C3-F0-01-02-03"),
}
LINUX = {
    "lo": ("127.0.0.1", "00:00:00:00:00:00"),
    "vboxnet0": ("192.168.56.1", "0a:00:27:00:00:00"),
    "tun0": ("10.8.0.6", ""),
    "wlp3s0": ("172.17.40.9", "a4:c3:f0:01:02:03"),
}
MAC = {"bridge100": ("192.168.64.1", ""), "en5": ("169.254.3.4", ""), "en0": ("192.0.2.7", "")}


@pytest.mark.parametrize(("cards", "n_offered"), [(WINDOWS, 3), (LINUX, 3), (MAC, 2)])
def test_the_real_network_comes_before_virtual_ones(monkeypatch, cards, n_offered):
    entries = {
        name: [
            SimpleNamespace(family=socket.AF_INET, address=number),
            SimpleNamespace(family=psutil.AF_LINK, address=hardware),
        ]
        for name, (number, hardware) in ({"unplugged": ("192.168.1.5", "")} | cards).items()
    }
    stats = {name: SimpleNamespace(isup=name in cards) for name in entries}
    monkeypatch.setattr(psutil, "net_if_addrs", lambda: entries)
    monkeypatch.setattr(psutil, "net_if_stats", lambda: stats)
    first, *others = addresses("0.0.0.0", 8501)
    name, (number, _) = list(cards.items())[-1]
    assert (first.url, first.remark) == (f"http://{number}:8501", name)
    assert [each.is_virtual for each in others] == [True] * (n_offered - 1)
    assert [each.url for each in addresses("127.0.0.1", 80)] == ["http://127.0.0.1:80"]


def test_an_address_gives_the_nearest_value_or_the_default():
    slider = Slider("a", "A", [0, 0.5, 1], "", 0.5)
    texts = ["1.0", "1", "0.1", "99", None, "", "x", "nan", "inf"]
    assert [slider.index_of(text) for text in texts] == [2, 2, 0, 2, 1, 1, 1, 1, 1]


def request_for(reel, at, headers=(), **more):
    scope = {"type": "http", "query_string": f"at={at}".encode(), "headers": list(headers)}
    return Request(scope | {"path_params": {"token": reel.token} | more})


def test_frames_are_drawn_once_for_everyone_and_the_nearest_come_first():
    drawn = []

    def draw(value):
        drawn.append(value)
        return [[frames.Panel("still", {"data": [{"x": [1, 2]}]}), frames.Panel(text=str(value))]]

    async def streamed():
        reply = frames.serve_frames(request_for(reel, 3))
        return b"".join([line async for line in reply.body_iterator])

    reel = frames.reel_of("a test", [[10, 11, 12, 13]], draw)
    with ThreadPoolExecutor(1) as thread:  # Playwright may hold this thread's event loop
        content = thread.submit(asyncio.run, streamed()).result()
    first, *others = map(json.loads, content.splitlines())
    assert first[1][0][1]["text"] == "10"
    assert others == [[[n], [[[0, 1, "text"], f"1{n}"]]] for n in (3, 2, 1)]
    again = frames.reel_of("a test", [[10, 11, 12, 13]], draw)
    assert gzip.decompress(frames.serve_frames(request_for(again, 0)).body) == content
    assert drawn == [10, 13, 12, 11]


def test_a_sound_is_served_whole_or_in_parts():
    panels = [[frames.Panel(sounds=["only"])]]
    reel = frames.reel_of("sounds", [[0]], lambda value: panels, lambda number, value: b"abcdef")

    def served(at=0, number=0, **headers):
        pairs = [(name.encode(), value.encode()) for name, value in headers.items()]
        return frames.serve_sound(request_for(reel, at, pairs, number=number))

    assert (served().body, served(range="bytes=2-").body) == (b"abcdef", b"cdef")
    part = served(range="bytes=0-1")
    assert (part.status_code, part.body, part.headers["content-range"]) == (
        206,
        b"ab",
        "bytes 0-1/6",
    )
    assert (served(at=1).status_code, served(number=1).status_code) == (404, 404)


def test_the_artist_serves_the_many_and_the_quick_before_one_who_had_a_long_turn():
    artist, order, queued = Artist(), [], threading.Event()
    slow, fresh = (frames.reel_of(name, [[0]], list) for name in ("slow", "fresh"))
    futures = [artist.submit(slow, lambda: queued.wait(60) and time.sleep(0.05))]
    futures += [artist.submit(reel, partial(order.append, reel)) for reel in (slow, fresh)]
    queued.set()
    wait(futures, 60)
    assert order == [fresh, slow]
    with pytest.raises(ZeroDivisionError):
        artist.submit(fresh, lambda: 1 / 0).result(60)


def test_the_artist_carries_on_alone_once_its_helper_is_gone():
    artist = Artist()
    artist.hire_helper([])
    try:
        helper = artist.delegate(os.getpid)
        assert helper != os.getpid()
        psutil.Process(helper).kill()
        wait_until(lambda: artist.delegate(os.getpid) == os.getpid())
    finally:
        artist.close()
