import os
import subprocess
import sys
import zipfile

import numpy as np
import psutil
from playwright.sync_api import expect

from picard_lab.store.store import Store
from picard_lab.ui.hosting.places import PAGE_ICONS
from tests.support.browser import Server, wait_until
from tests.support.mixtures import laplace_mixture
from tests.support.recordings import ROOT
from tests.support.runs import computed
from tests.support.wheel import install_wheel

ANDROID = "Mozilla/5.0 (Linux; Android 14; K) AppleWebKit/537.36 Chrome/140.0 Mobile Safari/537.36"
STREAMLIT_RUN = [sys.executable, "-m", "streamlit", "run", ROOT / "app.py", "--server.port={port}"]


def assert_framed(user, name):
    expect(user.page.locator("h1")).to_contain_text(name)
    for link in PAGE_ICONS:
        expect(user.page.get_by_test_id("stTopNavLink").filter(has_text=link).last).to_be_visible()
    expect(user.page.get_by_text("Deploy")).to_have_count(0)
    expect(user.page.get_by_test_id("stAlertContentError")).to_have_count(0)


def test_a_cold_link_gets_the_whole_page_and_no_worker_outlives_the_server(home, tmp_path, visit):
    env = {"STREAMLIT_SERVER_HEADLESS": "true"}
    with Server(home, command=STREAMLIT_RUN, cwd=tmp_path, env=env) as server:
        user = visit(server)
        for name in reversed(PAGE_ICONS):  # the server's first request is not for its first page
            user.open(name)
            assert_framed(user, name)
        listening = [
            c.laddr.ip
            for c in psutil.Process(server.process.pid).net_connections()
            if c.status == "LISTEN"
        ]
        assert listening == ["127.0.0.1"]
        assert "Warning" not in server.output()

        user.go("Compare")
        user.enter_endless_solver()
        user.run(wait=False)
        user.wait_for_state("Running")
        user.page.goto("about:blank")
        (worker,) = psutil.Process(server.process.pid).children()
        server.process.kill()
        wait_until(lambda: not worker.is_running() or worker.status() == "zombie", 10)


def test_reload_and_back_keep_the_place(server, user):
    older, _ = (computed(Store(server.home), max_iter=limit) for limit in (5, 500))
    user.open(f"Compare?run={older.id}")
    user.go("Components")
    user.click("IC 3")
    user.click("Next: clean the data")
    user.page.reload()
    user.sees("This fit did not converge")  # the older run, which the top bar's link did not name
    user.sees("Nothing is marked")
    user.click("Inspect")
    for name in ("Data", "Runs", "Learn"):
        user.go(name)
        user.sees("Dataset: Experiment B")
        expect(user.page.get_by_role("link", name="Run: Race")).to_have_attribute(
            "href", f"Compare?run={older.id}"
        )

    user.click("4 The Hessian")
    user.slide("Unmixed", "End")
    user.click("Open this in the full tool")
    user.wait_for_state("Finished")
    for shown in ("H2, off by 0%", "Can three sounds", "3 runs", "Open now", "IC 3"):
        user.page.go_back()
        user.sees(shown)
        user.settle()
    expect(user.page.locator("h3").first).to_have_text("IC 3")
    assert f"run={older.id}" in user.page.url


def test_a_phone_needs_no_sideways_scrolling(server, visit):
    Store(server.home).set_current_data(computed(Store(server.home)).spec.data)
    phone = visit(
        server, width=390, height=844, color_scheme="dark", user_agent=ANDROID, has_touch=True
    )
    phone.open("Runs")
    for name in PAGE_ICONS:
        phone.page.get_by_test_id("stExpandSidebarButton").click()
        phone.page.get_by_test_id("stSidebarNavLink").filter(has_text=name).click()
        expect(phone.page.locator("h1")).to_contain_text(name)
        phone.settle()
        assert phone.page.get_by_test_id("stMain").evaluate("main => main.scrollWidth") <= 390


def test_the_wheel_serves_and_fits_from_another_folder(home, tmp_path, visit):
    wheel, script, env = install_wheel(tmp_path)
    with zipfile.ZipFile(wheel) as archive:
        assert not [name for name in archive.namelist() if name.startswith(("tests", "pages"))]
    np.save(tmp_path / "x.npy", laplace_mixture(3, 2000)[0])
    command = [script, "--no-browser", "--port={port}"]
    with Server(home, command=command, cwd=tmp_path, env=env) as server:
        user = visit(server)
        user.open("Components")
        assert_framed(user, "Components")
        expect(user.button("Recommended")).to_have_css("background-color", "rgb(11, 102, 168)")
        user.click("Run Picard")
        user.sees("peak at Fpz")
        user.page.goto("about:blank")
    command = [script, "fit", "x.npy", "--recommended", "--out", "out"]
    subprocess.run(command, check=True, cwd=tmp_path, env=os.environ | env)
    assert "Ablin" in (tmp_path / "out" / "report.html").read_text("utf-8")
    user.page.goto((tmp_path / "out" / "report.html").as_uri())
    expect(user.page.locator(".js-plotly-plot .scatterlayer")).to_contain_text("densities adapt")
