import shutil
from contextlib import ExitStack

import pytest

from picard_lab.store.store import Store
from tests.support.browser import Server, Visitor, chromium, chromium_path, wait_until

STILL = {"reduced_motion": "reduce"}  # headless Chromium draws animations in software


@pytest.fixture(scope="session")
def browser():
    if chromium_path() is None:
        pytest.skip("Chromium is not on the PATH. Install it, or set PICARD_LAB_CHROMIUM.")
    with chromium() as running:
        yield running


@pytest.fixture(scope="session")
def lasting_server(browser, tmp_path_factory):
    with Server(tmp_path_factory.mktemp("home")) as running:
        wait_until(lambda: running.output().endswith(f"{running.url}\n\n"))
        yield running


@pytest.fixture
def server(lasting_server):
    """With an empty store. Starting a server and its imports takes longer than many a test."""
    before = len(lasting_server.output())
    yield lasting_server
    said, store = lasting_server.output()[before:], Store(lasting_server.home)
    for run in store.readable_runs():
        run.request_stop()
    wait_until(lambda: not any(run.state().active for run in store.readable_runs()))
    shutil.rmtree(store.root, ignore_errors=True)
    assert said == ""


@pytest.fixture(scope="session")
def lasting_tab(browser, lasting_server):
    return Visitor(browser, lasting_server.url, **STILL)


@pytest.fixture
def user(server, lasting_tab):
    """A new visit each time, in a tab that has the page's scripts cached."""
    yield lasting_tab
    try:
        lasting_tab.check()
    finally:
        lasting_tab.page.goto(f"{server.url}/_stcore/health")


@pytest.fixture
def visit(browser):
    """Opens visitors, each with a browser profile of their own."""
    with ExitStack() as ending:

        def open_visitor(server, **options):
            visitor = Visitor(browser, server.url, **STILL | options)
            ending.callback(visitor.context.close)
            ending.callback(visitor.check)
            return visitor

        yield open_visitor
