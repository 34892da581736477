import shutil

import pytest

from picard_lab.runs.store import Store
from tests.support.browser import Server, Visitor, chromium, chromium_path, wait_until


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


@pytest.fixture
def visit(browser):
    """Opens visitors on a server. Whatever they do, nothing may complain or call another host."""
    visits = []

    def open_visitor(server, **options):
        visits.append((server, Visitor(browser, server.url, **options)))
        return visits[-1][1]

    yield open_visitor
    for server, visitor in visits:
        tracebacks = visitor.page.get_by_test_id("stException").count()
        visitor.context.close()
        assert tracebacks == 0
        assert set(visitor.complaints) == set()
        own = (server.url, "data:", "blob:", "file:", "about:")
        assert [url for url in visitor.requests if not url.startswith(own)] == []


@pytest.fixture
def user(server, visit):
    return visit(server)
