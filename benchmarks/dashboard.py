"""What a user waits for, in headless Chromium on the same cores as the server."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from statistics import median

from benchmarks.measuring import header, row
from picard_lab.analysis.preparing import in_place
from picard_lab.model.spec import FitSpec
from picard_lab.store.store import Store
from tests.support.browser import Server, Visitor, chromium
from tests.support.recordings import shared_folder
from tests.support.runs import computed
from tests.support.wheel import install_wheel

IDLE = """document.querySelector('.stApp')?.dataset.testScriptState === 'notRunning'"""
READING_MS = 5000  # before the first click
STARTS = 5
WARM_UP = "from picard_core.kernels import warm_up; warm_up()"  # compiles, once for an install
PAGE_ENDS = {
    "Data": "rank 32",
    "Compare": "Amari distance",
    "Components": "of variance",
    "Tune": "fits to compute",
    "Learn": "three sounds",
    "Runs": "on disk",
}


def until(user, action, condition):
    """Seconds from an action until a condition holds. A locator would look only twice a second."""
    user.page.wait_for_timeout(700)
    start = time.perf_counter()
    action()
    user.page.wait_for_function(condition, polling=20)
    return time.perf_counter() - start


def spread(seconds):
    return f"{median(seconds):.2f} ({min(seconds):.2f} to {max(seconds):.2f})"


def reads(text):
    return f"document.querySelector('[data-testid=stMain]')?.textContent.includes('{text}')"


def plot(name):
    return f"document.querySelector('.picard-chart[aria-label=\"{name}\"]')"


def press(locator):
    return lambda: locator.dispatch_event("click")


def first_points(user):
    points = f"{plot('convergence')}?._fullData?.[0]?.x.length > 1"
    return until(user, press(user.button("Run")), points)


def starting(browser, folder):
    """An installed wheel, with an empty store and an empty browser cache each time."""
    _, script, env = install_wheel(folder)
    subprocess.run([sys.executable, "-P", "-c", WARM_UP], check=True, env=os.environ | env)
    waits = defaultdict(list)
    command = [script, "--no-browser", "--port={port}"]
    for attempt, reading in enumerate([READING_MS, 0] * STARTS):
        user, start = Visitor(browser, ""), time.perf_counter()
        with Server(folder / str(attempt), command=command, cwd=folder, env=env) as server:
            user.page.goto(server.url)
            user.page.wait_for_function(reads("Stop"), polling=20)  # beside Run
            waits["From starting the command to the Run button"].append(time.perf_counter() - start)
            user.page.wait_for_timeout(reading)
            when = "after reading the page" if reading else "pressed at once"
            waits[f"From Run to the first points, {when}"].append(first_points(user))
            user.context.close()
    for name, seconds in waits.items():
        row(name, spread(seconds))


def first_minutes(browser, folder):
    """A race, then every page twice, on a fresh server each time."""
    updates, stops, firsts, agains = [], [], defaultdict(list), defaultdict(list)
    for attempt in range(STARTS):
        with Server(folder / str(attempt)) as server:
            user = Visitor(browser, server.url)
            user.open("")
            user.page.wait_for_timeout(READING_MS)
            first_points(user)
            updates.append(between_updates(user))
            stops.append(until(user, press(user.button("Stop")), reads("Stopped.")))
            for visits in (firsts, agains):
                for name, end in PAGE_ENDS.items():
                    link = user.page.get_by_test_id("stTopNavLink").filter(has_text=name).last
                    visits[name].append(until(user, press(link), f"{IDLE} && {reads(end)}"))
            user.context.close()
    row("Between updates of the curves", spread(updates))
    row("Stop", spread(stops))
    for name in PAGE_ENDS:
        both = f"{spread(firsts[name])} / {median(agains[name]):.2f}"
        row(f"Changing to {name}: first time / again", both)


def between_updates(user):
    sizes, watch = set(), time.perf_counter()
    while time.perf_counter() - watch < 2:
        sizes.add(
            user.plotted("convergence", "plot.data.reduce((n, line) => n + line.x.length, 0)")
        )
        user.page.wait_for_timeout(40)
    return 2 / len(sizes)


def components(browser, home):
    """Each run is opened on Compare first, as a user would come, so its data are loaded."""
    store, runs = Store(home), {}
    for title, pattern, options in (
        ("64 topographies", "eeg/S001R*.edf", {}),
        ("40 fMRI maps", "fmri/group/*", {"n_components": 40}),
        ("63 atoms", "images/*", {}),
    ):
        data = in_place(title, sorted(shared_folder().glob(pattern)))
        data.options.update(options)
        runs[title] = computed(store, data=data, tol=1e-3)
    with Server(home) as server:
        user = Visitor(browser, server.url)
        for title, run in runs.items():
            user.open(f"Compare?run={run.id}")
            user.page.wait_for_timeout(READING_MS)
            link = user.page.get_by_text("Next: see the components")
            row(
                f"The overview of {title}",
                f"{until(user, press(link), reads('of variance')):.2f}",
            )
            user.settle()
            first = until(user, press(user.button("IC 1")), f"{plot('distribution')}?._fullData")
            later = []
            for _ in range(3):
                user.chart("distribution").evaluate(
                    "plot => { window.old = plot.layout.uirevision }"
                )
                changed = f"{plot('distribution')}?.layout?.uirevision !== window.old"
                later.append(until(user, press(user.button("Next")), changed))
            row("Opening one: the first / the next", f"{first:.2f} / {median(later):.2f}")
        user.context.close()


def many_runs(browser, home):
    run = computed(Store(home), "race", [FitSpec("picard"), FitSpec("lbfgs")])
    for index in range(999):
        shutil.copytree(run.folder, run.folder.with_name(f"{run.id[:-6]}{index:06x}"))
    with Server(home) as server:
        user = Visitor(browser, server.url)
        user.open("Compare")
        user.page.wait_for_timeout(READING_MS)
        link = user.page.get_by_test_id("stTopNavLink").filter(has_text="Runs").last
        row("Runs, with 1,000 stored", f"{until(user, press(link), reads('1,000 runs')):.2f}")
        user.context.close()


def main():
    header("Wait", "Seconds")
    with chromium() as browser:
        for measure in (starting, first_minutes, components, many_runs):
            with tempfile.TemporaryDirectory() as home:
                measure(browser, Path(home))
