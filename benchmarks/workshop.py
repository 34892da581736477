"""A class on loopback: each visitor opens a lesson, moves its slider, votes, and races its data.

Visitors speak Streamlit's protocol directly, since their browsers would run on their own laptops.
They fetch the page's scripts and the lesson's frames, and ask for news as often. The teacher
watches the votes, and one real Chromium takes another lesson halfway through.

    python -m benchmarks.workshop [SIZE ...] [--own-seeds SHARE] [--no-chromium]
"""

import argparse
import asyncio
import json
import random
import re
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import numpy as np
import psutil
from streamlit.proto.Alert_pb2 import Alert
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.asyncio.client import connect

from benchmarks.measuring import header, row
from tests.support.browser import Server, Visitor, chromium
from tests.support.tabs import connection

ARRIVAL_SECONDS, READING_SECONDS, NEWS_SECONDS, PATIENCE_SECONDS = 50, 2, 2, 60
SETTING_UP_SECONDS = 8  # between the teacher's start and the first visitor


def fetch(link, path, cookie=""):
    link.request("GET", path, headers={"Cookie": cookie, "Accept-Encoding": "gzip" * bool(cookie)})
    reply = link.getresponse()
    body = reply.read()
    if reply.status >= 400:
        raise RuntimeError(f"{path}: {reply.status}")
    given = [line.split(";")[0] for line in reply.headers.get_all("set-cookie", [])]
    return body, "; ".join(given)


def fetch_alone(server, path, cookie=""):
    with closing(connection(server)) as link:
        return fetch(link, path, cookie)


def fetch_page(server):
    """Return the visitor's cookie."""
    with closing(connection(server)) as link:
        shell, cookie = fetch(link, "/Learn")
        for path in ["assets/plotly.min.js", *re.findall(r'"\./(static/[^"]+)"', shell.decode())]:
            fetch(link, f"/{path}", cookie)
    return cookie


class Session:
    def __init__(self, socket, name, query):
        self.socket, self.name, self.query, self.page = socket, name, query, ""
        self.button = self.radio = self.player = self.points_at = None
        self.refreshes, self.n_votes = {}, 0

    @classmethod
    async def open(cls, server, cookie, name, query):
        address = server.url.replace("http", "ws") + "/_stcore/stream"
        options = {"max_size": None, "proxy": None, "open_timeout": None}
        socket = await connect(address, additional_headers={"Cookie": cookie}, **options)
        session = cls(socket, name, query)
        await session.rerun()
        return session

    async def rerun(self, fragment="", **widget):
        """Ask for a run of the script, and read what it sends until it ends."""
        request = BackMsg()
        state = request.rerun_script
        state.query_string, state.page_script_hash = self.query, self.page
        state.page_name = "" if self.page else self.name
        state.fragment_id, state.is_auto_rerun = fragment, bool(fragment) and not widget
        if widget:
            state.widget_states.widgets.add(**widget)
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

    async def refresh(self):
        await asyncio.sleep(min(self.refreshes.values()))
        for fragment in list(self.refreshes):
            await self.rerun(fragment)

    def _read(self, kind, message):
        element = message.delta.new_element
        if kind == "navigation":
            self.page, self.refreshes = message.navigation.page_script_hash, {}
        elif kind == "page_info_changed":
            self.query = message.page_info_changed.query_string
        elif kind == "auto_rerun":
            self.refreshes[message.auto_rerun.fragment_id] = message.auto_rerun.interval
        elif element.HasField("exception") or element.alert.format == Alert.ERROR:
            raise RuntimeError(element)
        elif element.button.label == "Open this in the full tool":
            self.button = element.button.id
        elif element.HasField("radio"):
            self.radio = element.radio
        elif counted := re.match(r"\*\*(\d+)\*\* voted", element.markdown.body):
            self.n_votes = int(counted[1])
        elif element.HasField("bidi_component"):
            data = json.loads(element.bidi_component.json)
            if "reel" in data:
                self.player = element.bidi_component.id, message.delta.fragment_id, data["reel"]
            elif data.get("name") == "convergence" and any(
                len(line["x"]) > 1 for line in json.loads(data["figure"])["data"]
            ):
                self.points_at = self.points_at or time.perf_counter()


class Class:
    def __init__(self, server):
        self.server, self.sessions, self.chores, self.is_over = server, [], [], False

    async def seconds_to_get(self, path, cookie):
        start = time.perf_counter()
        await asyncio.to_thread(fetch_alone, self.server, path, cookie)
        return time.perf_counter() - start

    async def listen(self, cookie):
        while not self.is_over:
            await self.seconds_to_get("/class/news?at=Learn/why_picard", cookie)
            await asyncio.sleep(NEWS_SECONDS)

    async def visit(self, seed, delay):
        """Seconds to open the lesson, to get its frames, to vote, and to see the first points."""
        await asyncio.sleep(delay)
        async with asyncio.timeout(PATIENCE_SECONDS):
            start = time.perf_counter()
            cookie = await asyncio.to_thread(fetch_page, self.server)
            query = f"lesson=why_picard&dependence=0.8&seed={seed}"
            session = await Session.open(self.server, cookie, "Learn", query)
            opened = time.perf_counter() - start
            self.sessions.append(session)  # visitors stay, so that they count in the memory
            self.chores.append(asyncio.create_task(self.listen(cookie)))
            player, fragment, reel = session.player
            frames = asyncio.create_task(self.seconds_to_get(f"/frames/{reel}?at=16", cookie))

            await asyncio.sleep(READING_SECONDS)
            held = json.dumps({"held": {"dependence": "0.9"}})
            await session.rerun(fragment, id=player, json_value=held)
            assert "dependence=0.9" in session.query
            start = time.perf_counter()
            await session.rerun(id=session.radio.id, string_value=session.radio.options[seed % 3])
            voted = time.perf_counter() - start

            await asyncio.sleep(READING_SECONDS)
            clicked = time.perf_counter()
            await session.rerun(id=session.button, trigger_value=True)
            while session.refreshes:
                await session.refresh()
            return opened, await frames, voted, session.points_at - clicked

    async def teacher(self):
        link = re.search(r"/Teacher/\S+", self.server.output())[0]
        _, cookie = await asyncio.to_thread(fetch_alone, self.server, link)
        query = "view=Votes&question=why_picard"
        return await Session.open(self.server, cookie, "Teacher", query)

    async def watch(self, teacher):
        """How many votes the teacher sees in the end."""
        while not self.is_over:
            await teacher.refresh()
        await teacher.refresh()
        return teacher.n_votes


def take_a_lesson(url, delay):
    """In Chromium: the same four waits, and the pictures seen in a drag of 20 steps."""
    arrival, waits = time.monotonic() + delay, []

    def wait(action, condition):
        start = time.perf_counter()
        action()
        user.page.wait_for_function(condition, polling=50)
        waits.append(time.perf_counter() - start)

    with chromium() as browser:
        user = Visitor(browser, url)
        time.sleep(max(0, arrival - time.monotonic()))
        plot = "document.querySelector('.picard-chart[aria-label={}]')?._fullData"
        wait(lambda: user.page.goto(f"{url}/Learn?lesson=whitening"), plot.format("cloud-y"))
        wait(lambda: None, "document.querySelector('[data-loaded=true]')")
        pictures = user.drag("Rotation", 20, user.chart("cloud-y").locator(".points").inner_html)
        user.page.mouse.up()
        user.page.wait_for_url("**angle=90")
        user.settle()
        wait(user.page.get_by_text("It goes flat").click, "document.querySelector('.stAlert')")
        points = plot.format("convergence") + "?.some(line => line.x?.length > 1)"
        wait(user.button("Open this in the full tool").click, points)
        user.check()
    return waits, len(set(pictures))


def memory_of(server):
    total = 0
    for process in [server, *server.children(recursive=True)]:
        with suppress(psutil.Error):
            total += process.memory_info().rss
    return total


async def hold_class(server, size, own_seeds, with_chromium):
    asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(3 * size + 2))
    rng, room, process = random.Random(size), Class(server), psutil.Process(server.process.pid)
    await asyncio.sleep(SETTING_UP_SECONDS)
    teacher = await room.teacher()
    watching, peak = asyncio.create_task(room.watch(teacher)), 0
    cpu_before, span = sum(process.cpu_times()[:2]), ARRIVAL_SECONDS * min(1, size / 30)
    seeds = [1 + n if n < own_seeds * size else 0 for n in range(size)]
    visits = [room.visit(seed, rng.uniform(0, span)) for seed in seeds]
    real = [asyncio.to_thread(take_a_lesson, server.url, span / 2)] if with_chromium else []
    everyone = asyncio.gather(*visits, *real, return_exceptions=True)
    while not everyone.done():
        peak = max(peak, memory_of(process))
        await asyncio.sleep(0.5)
    cpu, room.is_over = sum(process.cpu_times()[:2]) - cpu_before, True
    n_votes, *chores = await asyncio.gather(watching, *room.chores, return_exceptions=True)
    await asyncio.gather(*(session.socket.close() for session in [teacher, *room.sessions]))

    outcomes = everyone.result()
    errors = [each for each in [*outcomes, n_votes, *chores] if isinstance(each, BaseException)]
    if errors:
        print(f"The first error: {errors[0]!r}")
    times = [each for each in outcomes[:size] if isinstance(each, tuple)] or [[np.nan] * 4]
    waits = [f"{half:.1f} / {most:.1f}" for half, most in np.percentile(times, [50, 95], axis=0).T]
    row(size, len(errors), *waits, n_votes, f"{peak / 2**30:.2f}", f"{cpu / size:.2f}")
    if with_chromium and isinstance(outcomes[-1], tuple):
        waits, n_pictures = outcomes[-1]
        who = f"Chromium ({n_pictures} pictures in 20 steps)"
        row(who, 0, *(f"{each:.1f}" for each in waits), "", "", "")


def main(sizes=(100,), own_seeds=0.1, with_chromium=True):
    print(f"\nWaits in seconds, median / 95%. {own_seeds:.0%} choose a seed of their own.")
    waits = ("Lesson open", "All its frames", "A vote", "First points")
    costs = ("Memory (GB)", "Server's CPU s a visitor")
    header("Visitors", "Errors", *waits, "Votes that the teacher sees", *costs)
    for size in sizes:
        with tempfile.TemporaryDirectory() as home, Server(home, "--workshop") as server:
            asyncio.run(hold_class(server, size, own_seeds, with_chromium))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("sizes", nargs="*", type=int, default=[100], metavar="SIZE")
    parser.add_argument("--own-seeds", type=float, default=0.1, metavar="SHARE")
    parser.add_argument("--no-chromium", dest="with_chromium", action="store_false")
    main(**vars(parser.parse_args()))
