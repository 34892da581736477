"""A class on loopback: each visitor opens a lesson with their own seed, and races its data.

Visitors speak Streamlit's protocol directly, since their browsers would run on their own laptops.
They fetch the page's scripts, and refresh as often. PICARD_LAB_CLASSES sets the class sizes.
"""

import asyncio
import json
import os
import random
import re
import tempfile
import time
import urllib.request
from contextlib import suppress

import numpy as np
import psutil
from streamlit.proto.Alert_pb2 import Alert
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.asyncio.client import connect

from benchmarks.measuring import header, row
from tests.support.browser import Server

CLASSES = [int(size) for size in os.environ.get("PICARD_LAB_CLASSES", "30 60 100").split()]
ARRIVAL_SECONDS, READING_SECONDS, PATIENCE_SECONDS = 50, 2, 60


def fetch_page(url):
    """Return the visitor's cookie."""
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(f"{url}/Learn", timeout=PATIENCE_SECONDS) as reply:
        cookie, shell = reply.headers["set-cookie"].split(";")[0], reply.read().decode()
    for path in ["assets/plotly.min.js", *re.findall(r'"\./(static/[^"]+)"', shell)]:
        request = urllib.request.Request(
            f"{url}/{path}", headers={"Cookie": cookie, "Accept-Encoding": "gzip"}
        )
        with opener.open(request, timeout=PATIENCE_SECONDS) as reply:
            reply.read()
    return cookie


class Session:
    def __init__(self, socket, query):
        self.socket, self.query, self.page = socket, query, ""
        self.button = self.refresh = self.points_at = None

    async def rerun(self, pressed=None, fragment=""):
        """Ask for a run of the script, and read what it sends until it ends."""
        request = BackMsg()
        state = request.rerun_script
        state.query_string, state.page_script_hash = self.query, self.page
        state.page_name = "" if self.page else "Learn"
        state.fragment_id, state.is_auto_rerun = fragment, bool(fragment)
        if pressed:
            state.widget_states.widgets.add(id=pressed, trigger_value=True)
        await self.socket.send(request.SerializeToString())
        async for raw in self.socket:
            message = ForwardMsg.FromString(raw)
            kind = message.WhichOneof("type")
            if (
                kind == "script_finished"
                and message.script_finished != ForwardMsg.FINISHED_EARLY_FOR_RERUN
            ):
                return
            self._read(kind, message)

    def _read(self, kind, message):
        element = message.delta.new_element
        if kind == "navigation":
            self.page, self.refresh = message.navigation.page_script_hash, None
        elif kind == "page_info_changed":
            self.query = message.page_info_changed.query_string
        elif kind == "auto_rerun":
            self.refresh = message.auto_rerun
        elif element.HasField("exception") or element.alert.format == Alert.ERROR:
            raise RuntimeError(element)
        elif element.button.label == "Open this in the full tool":
            self.button = element.button.id
        elif element.HasField("bidi_component"):
            chart = json.loads(element.bidi_component.json)
            if chart["name"] == "convergence" and any(
                len(line["x"]) > 1 for line in json.loads(chart["figure"])["data"]
            ):
                self.points_at = self.points_at or time.perf_counter()


async def visit(url, seed, delay, sockets):
    """Seconds to open the lesson, and from the click to the first points."""
    await asyncio.sleep(delay)
    async with asyncio.timeout(PATIENCE_SECONDS):
        start = time.perf_counter()
        headers = {"Cookie": await asyncio.to_thread(fetch_page, url)}
        address = url.replace("http", "ws") + "/_stcore/stream"
        socket = await connect(
            address, additional_headers=headers, max_size=None, proxy=None, open_timeout=None
        )
        sockets.append(socket)  # visitors stay, so that their sessions count in the memory
        session = Session(socket, f"lesson=why_picard&dependence=0.8&seed={seed}")
        await session.rerun()
        opened = time.perf_counter() - start
        await asyncio.sleep(READING_SECONDS)
        clicked = time.perf_counter()
        await session.rerun(pressed=session.button)
        while session.refresh:
            await asyncio.sleep(session.refresh.interval)
            await session.rerun(fragment=session.refresh.fragment_id)
        return opened, session.points_at - clicked


def memory_of(pid):
    total, root = 0, psutil.Process(pid)
    for process in [root, *root.children(recursive=True)]:
        with suppress(psutil.Error):
            total += process.memory_info().rss
    return total


async def hold_class(server, size):
    rng, sockets, peak = random.Random(size), [], 0
    visits = asyncio.gather(
        *(visit(server.url, 1 + n, rng.uniform(0, ARRIVAL_SECONDS), sockets) for n in range(size)),
        return_exceptions=True,
    )
    while not visits.done():
        peak = max(peak, memory_of(server.process.pid))
        await asyncio.sleep(0.5)
    await asyncio.gather(*(socket.close() for socket in sockets))
    errors = [each for each in visits.result() if isinstance(each, BaseException)]
    if errors:
        print(f"The first error: {errors[0]!r}")
    times = np.array([each for each in visits.result() if isinstance(each, tuple)]).reshape(-1, 2)
    opened, points = np.percentile(times, [50, 95], axis=0).T
    row(
        size,
        len(errors),
        "{:.1f} / {:.1f}".format(*opened),
        "{:.1f} / {:.1f}".format(*points),
        f"{peak / 2**30:.2f}",
    )


def main():
    header(
        "Visitors",
        "Errors",
        "Lesson open (s), median / 95%",
        "First points (s), median / 95%",
        "Memory (GB)",
    )
    for size in CLASSES:
        with tempfile.TemporaryDirectory() as home, Server(home, "--workshop") as server:
            asyncio.run(hold_class(server, size))
