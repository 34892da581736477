"""One small page, as Streamlit serves it and with shell.js. A fault that has gone needs no mend."""

import re
import sys

import pytest
from playwright.sync_api import expect

from tests.support.browser import Server

APP = """
import streamlit as st
from starlette.routing import Route
from picard_lab.ui.hosting.workarounds import page_shell

app = st.App("script.py", routes=[Route("/Mended", page_shell)])
"""
SCRIPT = """
import streamlit as st

def page():
    st.title("A page")
    if st.button("Change"):
        st.query_params["a"] = "1"
        st.query_params["b"] = "2"
    files = st.file_uploader("Folder", accept_multiple_files="directory")
    st.text(f"Got [{' '.join(file.name for file in files)}]")

st.navigation([st.Page(page, url_path=name) for name in ("Home", "Plain", "Mended")]).run()
"""


@pytest.fixture(scope="module")
def small_server(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("small")
    (folder / "small.py").write_text(APP)
    (folder / "script.py").write_text(SCRIPT)
    command = [
        sys.executable,
        "-m",
        "streamlit",
        "run",
        folder / "small.py",
        "--server.port={port}",
    ]
    with Server(folder, "--server.headless=true", command=command) as running:
        yield running


@pytest.mark.parametrize("is_mended", [False, True])
def test_each_fault_is_there_until_the_shell_mends_it(small_server, visit, tmp_path, is_mended):
    user, name = visit(small_server), "Mended" if is_mended else "Plain"
    user.open(name)
    assert any(f"/{name}/_stcore/" in address for address in user.requests) != is_mended

    entries = user.page.evaluate("history.length")
    user.click("Change")
    user.page.wait_for_url("**?a=1&b=2")
    assert user.page.evaluate("history.length") - entries == (1 if is_mended else 2)

    (tmp_path / "study" / "one").mkdir(parents=True)
    (tmp_path / "study" / "one" / "a.csv").write_text("1")
    user.drop(tmp_path / "study")
    user.sees("Got [study/one/a.csv]" if is_mended else "Got [a.csv]")

    user.page.route("**/upload_file/**", lambda route: route.fulfill(status=413, body="No room."))
    user.drop(tmp_path / "study")
    expect(user.page.locator("[aria-invalid=true]")).to_have_count(1)
    expect(user.page.get_by_text("No room.")).to_have_count(int(is_mended))
    user.complaints[:] = [each for each in user.complaints if not re.search("404|413", each)]
