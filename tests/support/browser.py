"""A real server on loopback, and Chromium to use it. Tests and benchmarks share these."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
import zipfile
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import TimeoutError as PlaywrightTimeout
from playwright.sync_api import expect, sync_playwright
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

from tests.support.recordings import ROOT

expect.set_options(timeout=60_000)


# After two frames, by which time a click has reached the server.
IS_IDLE = """async () => {
    for (const _ of [1, 2]) await new Promise(go => requestAnimationFrame(() => setTimeout(go)));
    const state = document.querySelector('.stApp')?.dataset.testScriptState;
    const busy = '[data-testid=stSkeleton], .stApp[aria-busy=true]';
    return state === 'notRunning' && !document.querySelector(busy);
}"""
# Settings without help, and numbered axes without a title. A question or a file is no setting.
OMISSIONS = """() => {
    const labels = document.querySelectorAll('[data-testid=stWidgetLabel]');
    const helpless = [...labels].filter(label => {
        const widget = label.closest('[data-testid=stElementContainer]');
        const exempt = '[data-testid=stTooltipIcon], [data-testid=stFileUploader], code';
        return label.innerText && label.checkVisibility({visibilityProperty: true})
            && !label.innerText.startsWith('Predict') && !widget.querySelector(exempt);
    });
    const untitled = [...document.querySelectorAll('.picard-chart')].filter(plot =>
        Object.entries(plot._fullLayout ?? {}).some(([name, axis]) =>
            /^[xy]axis/.test(name) && axis.visible && axis.showticklabels
            && axis.type !== 'category' && axis.tickmode !== 'array'
            && !plot.layout[name]?.title?.text));
    return [...helpless.map(label => `No help on ${label.innerText}`),
            ...untitled.map(plot => `No title on an axis of ${plot.ariaLabel}`)];
}"""


def chromium_path():
    names = ("chromium", "chromium-browser", "google-chrome", "chrome")
    return os.environ.get("PICARD_LAB_CHROMIUM") or next(
        filter(None, map(shutil.which, names)), None
    )


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return value


class Server:
    """`command` may hold "{port}". By default it is the clone's `picard-lab`."""

    def __init__(self, home, *arguments, command=None, cwd=ROOT, env=None):
        self.home, port = Path(home), free_port()
        self.url = f"http://127.0.0.1:{port}"
        ours = [
            sys.executable,
            "-m",
            "picard_lab",
            "--no-browser",
            "--host=127.0.0.1",
            "--port={port}",
        ]
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self.process = subprocess.Popen(
            [str(part).replace("{port}", str(port)) for part in [*(command or ours), *arguments]],
            cwd=cwd,
            env=os.environ | {"PICARD_LAB_HOME": str(home), "PYTHONUNBUFFERED": "1"} | (env or {}),
            stdin=subprocess.DEVNULL,
            stdout=self._log,
            stderr=subprocess.STDOUT,
        )

    def _answers(self):
        assert self.process.poll() is None, self.output()
        try:
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            with direct.open(f"{self.url}/_stcore/health", timeout=2):
                return True
        except OSError:
            return False

    def output(self):
        self._log.seek(0)
        return self._log.read().decode(errors="replace")

    def __enter__(self):
        wait_until(self._answers)
        return self

    def __exit__(self, *error):
        self.process.terminate()
        try:
            self.process.wait(10)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()
        print(self.output(), end="", file=sys.stderr)
        self._log.close()


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
        browser = playwright.chromium.launch(executable_path=chromium_path(), args=flags)
        yield browser
        browser.close()


class Visitor:
    """One person's browser, which notes what is amiss on its pages and every address requested."""

    def __init__(self, browser, url, width=1366, height=768, **context):
        self.url, self.complaints, self.requests = url, [], []
        self.context = browser.new_context(viewport={"width": width, "height": height}, **context)
        self.page = self.context.new_page()
        self.page.set_default_timeout(60_000)
        self.page.on("pageerror", lambda error: self.complaints.append(str(error)))
        self.page.on("console", self._note)
        self.page.on("websocket", self._follow)
        self._waiting = False  # for a script to end
        self.page.on("request", lambda request: self.requests.append(request.url))

    def check(self):
        """Whatever was done, nothing may have complained or called another host."""
        complaints, requests = set(self.complaints), set(self.requests)
        self.complaints.clear()
        self.requests.clear()
        assert self.page.get_by_test_id("stException").count() == 0
        assert complaints == set(), complaints
        own = (self.url, "data:", "blob:", "file:", "about:")
        assert not (foreign := [url for url in requests if not url.startswith(own)]), foreign

    def _note(self, message):
        if message.type in ("warning", "error"):
            self.complaints.append(f"{message.text} {message.location.get('url', '')}")

    def _follow(self, socket):
        def sent(frame):
            self._waiting |= BackMsg.FromString(frame).HasField("rerun_script")

        def received(frame):
            message = ForwardMsg.FromString(frame)
            if message.HasField("new_session"):
                self._waiting = True
            elif message.HasField("script_finished"):
                self._waiting = message.script_finished == ForwardMsg.FINISHED_EARLY_FOR_RERUN

        socket.on("framesent", sent)
        socket.on("framereceived", received)

    def open(self, path):
        self.page.goto(f"{self.url}/{path}")
        self.page.locator("h1").wait_for()
        self.settle()

    def settle(self):
        """Wait until the script that the last action asked for has ended, and shows."""
        wait_until(lambda: self.page.evaluate(IS_IDLE) and not self._waiting)
        self.complaints += self.page.evaluate(OMISSIONS)

    def go(self, name):
        self.page.get_by_test_id("stTopNavLink").filter(has_text=name).last.click()
        self.page.wait_for_url(f"**/{name}*")
        self.settle()

    def button(self, label):
        main = self.page.locator("button:visible, a:visible")
        return main.filter(has=self.page.get_by_text(label, exact=True)).first

    def click(self, label):
        self.button(label).click()
        self.settle()

    def fill(self, label, value):
        field = self.page.get_by_label(label, exact=True).locator("visible=true").first
        field.fill(str(value))
        field.press("Enter")
        self.settle()

    def select(self, label, option):
        self.page.get_by_test_id("stSelectbox").filter(has_text=label).locator(
            "input"
        ).first.click()
        self.page.get_by_role("option", name=option).first.click()
        self.settle()

    def slide(self, label, key, times=1):
        for _ in range(times):
            self.page.get_by_role("slider", name=label).first.press(key)
        self.page.wait_for_timeout(300)  # a slider waits for more keys
        self.settle()

    def await_frames(self):
        expect(self.page.locator(".picard-player")).to_have_attribute("data-loaded", "true")

    def drag(self, label, n_steps, look):
        """Take a player's slider from end to end, and keep hold. Return `look()` at each step."""
        slider = self.page.get_by_role("slider", name=label)
        slider.scroll_into_view_if_needed()
        box, seen = slider.bounding_box(), []
        y = box["y"] + box["height"] / 2
        self.page.mouse.move(box["x"] + 2, y)
        self.page.mouse.down()
        for step in range(1, n_steps + 1):
            self.page.mouse.move(box["x"] + (box["width"] - 2) * step / n_steps, y)
            self.page.evaluate(IS_IDLE)  # two frames
            seen.append(look())
        return seen

    def flip(self, label):
        self.page.get_by_test_id("stCheckbox").get_by_text(label).first.click()
        self.settle()

    def download(self, label):
        with self.page.expect_download(timeout=120_000) as started:
            self.button(label).click()
        return started.value.path()

    def export(self, folder, link="Next: export"):
        """On Components: follow `link` to the exports, and unpack them into `folder`."""
        self.click(link)
        with zipfile.ZipFile(self.download("Download as ZIP")) as archive:
            archive.extractall(folder)
        return folder

    def unfold(self, label):
        self.page.locator("summary").filter(has_text=label).first.click()
        self.settle()

    def sees(self, text):
        shown = self.page.get_by_text(text).locator("visible=true").first
        try:
            shown.wait_for()
        except PlaywrightTimeout:  # `expect` describes the whole page, at every look that fails
            expect(shown).to_be_visible(timeout=1000)

    def upload(self, *paths):
        """On the Data page: drop the files and open them."""
        self.page.locator("input[type=file]").first.set_input_files(paths)
        self.settle()
        expect(self.page.get_by_test_id("stFileChipIconSpinner")).to_have_count(0)
        self.settle()
        self.click("Open")

    def drop(self, *paths):
        """Drag files or folders onto the uploader, as from a file manager."""
        box = self.page.get_by_test_id("stFileUploaderDropzone").first.bounding_box()
        data = {"items": [], "files": [str(path) for path in paths], "dragOperationsMask": 1}
        event = {"x": box["x"] + 5, "y": box["y"] + box["height"] / 2, "data": data}
        devtools = self.context.new_cdp_session(self.page)
        for step in ("dragEnter", "dragOver", "drop"):
            devtools.send("Input.dispatchDragEvent", event | {"type": step})
        devtools.detach()

    def drop_slow_solvers(self):
        """On Compare, which leaves Picard against L-BFGS."""
        for name in ("Quasi-Newton H2", "Truncated Newton", "Gradient descent"):
            self.click(name)

    def enter_endless_solver(self):
        """On Compare. However slow the test's next step, the race is then still running."""
        self.click("Infomax")
        self.unfold("Settings")
        self.fill("Iteration limit", 100_000)
        self.fill("anneal", 1)

    def run(self, wait=True):
        before = self.page.url
        self.button("Run").click()
        self.page.wait_for_url(lambda url: url != before and "run=" in url)
        if wait:
            self.settle()
            self.wait_for_state("Finished")

    def wait_for_state(self, text):
        expect(self.page.locator(".st-key-run-state").first).to_contain_text(text, timeout=120_000)
        if text != "Running":
            self.settle()

    def chart(self, name):
        return self.page.locator(f'.picard-chart[aria-label="{name}"]')

    def plotted(self, name, expression):
        """Evaluate JavaScript on a chart's Plotly div, `plot`, once it has traces."""
        self.page.wait_for_function(
            f"document.querySelector('.picard-chart[aria-label=\"{name}\"]')?._fullData?.length"
        )
        return self.chart(name).evaluate(f"plot => {expression}")
