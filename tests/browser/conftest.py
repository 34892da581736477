import pytest

from tests.support.browser import Server, Visitor, chromium, chromium_path


@pytest.fixture(scope="session")
def browser():
    if chromium_path() is None:
        pytest.skip("Chromium is not on the PATH. Install it, or set PICARD_LAB_CHROMIUM.")
    with chromium() as running:
        yield running


@pytest.fixture
def server(browser, home):
    with Server(home) as running:
        yield running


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
        assert visitor.complaints == []
        own = (server.url, "data:", "blob:", "file:", "about:")
        assert [url for url in visitor.requests if not url.startswith(own)] == []


@pytest.fixture
def user(server, visit):
    yield visit(server)
    assert "Traceback" not in server.output()
    assert "Warning" not in server.output()
