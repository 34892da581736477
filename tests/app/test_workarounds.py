"""Each workaround beside the fault that it mends. If a fault has gone, so can its workaround.

Those that need a browser are in tests/browser/test_page_shell.py.
"""

import ast
import asyncio
import gc
import importlib.util
import inspect
import io
import socket
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import Mock

import pytest
from streamlit import config, net_util
from streamlit.proto.ClientState_pb2 import ClientState
from streamlit.runtime import Runtime, RuntimeConfig
from streamlit.runtime.app_session import AppSession
from streamlit.runtime.memory_media_file_storage import MemoryMediaFileStorage
from streamlit.runtime.memory_uploaded_file_manager import MemoryUploadedFileManager
from streamlit.runtime.script_data import ScriptData
from streamlit.runtime.scriptrunner.script_cache import ScriptCache
from streamlit.runtime.uploaded_file_manager import UploadedFileRec
from streamlit.web import bootstrap
from streamlit.web.server import server_util
from streamlit.web.server.starlette import starlette_server

from picard_lab.ui.hosting import workarounds
from tests.support.browser import wait_until


def run_apart(coroutine):
    """On a thread of its own: after a browser test, this one's event loop is Playwright's."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(asyncio.run, coroutine).result()


def test_streamlit_looks_up_the_public_address_unless_it_is_stopped(monkeypatch):
    spec = importlib.util.find_spec(net_util.__name__)
    spec.loader.exec_module(untouched := importlib.util.module_from_spec(spec))
    asking = Mock(return_value="192.0.2.1")
    for module in (net_util, untouched):
        monkeypatch.setattr(module, "_make_blocking_http_get", asking)
    monkeypatch.setattr(net_util, "get_internal_ip", lambda: None)
    monkeypatch.setattr(net_util, "get_external_ip", untouched.get_external_ip)
    monkeypatch.setattr("sys.stdout", io.StringIO())
    headless = {"server.headless": True, "server.address": "0.0.0.0"}
    options, get_option = headless | {"logger.hideWelcomeMessage": False}, config.get_option
    monkeypatch.setattr(config, "get_option", lambda name: options.get(name, get_option(name)))

    def look_ups():
        asking.reset_mock()
        untouched.get_external_ip.cache_clear()
        bootstrap._print_url(False)
        untouched.get_external_ip.cache_clear()
        assert not server_util.is_url_from_allowed_origins("http://other.test")
        return asking.call_count

    assert look_ups() == 2
    workarounds.never_look_up_public_address()
    assert look_ups() == 0


def test_streamlits_connections_hold_small_replies_back_unless_told(monkeypatch):
    spec = importlib.util.find_spec(starlette_server.__name__)
    spec.loader.exec_module(untouched := importlib.util.module_from_spec(spec))
    monkeypatch.setattr(starlette_server, "_bind_socket", untouched._bind_socket)

    def is_prompt():
        listener, _ = starlette_server._bind_server_socket("127.0.0.1", "127.0.0.1", 0, 1)
        listener.setblocking(True)
        with (
            listener,
            socket.create_connection(listener.getsockname()),
            listener.accept()[0] as own,
        ):
            return bool(own.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY))

    assert not is_prompt()
    workarounds.send_without_delay()
    assert is_prompt()


def test_threads_parse_side_by_side_though_collections_interrupt_them(monkeypatch):
    monkeypatch.setattr(ast, "parse", ast.parse)
    workarounds.parse_one_at_a_time()

    def parsed(depth):
        return parsed(depth - 1) if depth else ast.literal_eval(str([[1]] * 500))

    gc.callbacks.append(lambda phase, info: time.sleep(1e-4))
    try:
        with ThreadPoolExecutor(4) as pool:
            assert all(each == [[1]] * 500 for each in pool.map(parsed, range(40)))
    finally:
        gc.callbacks.pop()


@pytest.mark.parametrize("is_mended", [False, True])
def test_two_threads_enter_one_package_by_different_modules(tmp_path, monkeypatch, is_mended):
    """The package is shaped as scipy.spatial is."""
    name, machinery = f"spatial_{is_mended}", importlib._bootstrap
    (folder := tmp_path / name).mkdir()
    (folder / "__init__.py").write_text("import time; time.sleep(0.5); from . import slerp")
    (folder / "slerp.py").write_text("from .distance import euclidean")
    (folder / "distance.py").write_text(f"import {name}; euclidean = 1")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(machinery, "_find_and_load", inspect.unwrap(machinery._find_and_load))
    if is_mended:
        workarounds.import_one_at_a_time()
    with ThreadPoolExecutor(2) as pool:
        first = pool.submit(__import__, name)
        wait_until(lambda: name in sys.modules)
        second = pool.submit(__import__, f"{name}.distance")
    assert (first.exception() is None and second.exception() is None) == is_mended


@pytest.fixture
def session_of(tmp_path, monkeypatch):
    """A tab's session on Streamlit's own runtime, with no server. Call it in an event loop."""
    script, uploads = tmp_path / "script.py", MemoryUploadedFileManager("/upload")
    monkeypatch.setattr(Runtime, "_instance", None)
    monkeypatch.setattr(AppSession, "register_file_watchers", lambda session: None)
    Runtime(RuntimeConfig(str(script), MemoryMediaFileStorage("/media"), uploads))

    def session(source):
        script.write_text(f"import streamlit as st\n{source}")
        return AppSession(ScriptData(str(script)), uploads, ScriptCache(), None, {})

    return session


async def messages_until_idle(session):
    async with asyncio.timeout(60):
        while session._scriptrunner is not None:
            await asyncio.sleep(0.01)
    return session.flush_browser_queue()


LIVE_PAGE = """
from picard_lab.ui.hosting.workarounds import let_messages_through

st.fragment(st.empty)()
st.text("last")
"""


@pytest.mark.parametrize("pauses", [False, True])
def test_a_tick_as_a_script_ends_loses_its_elements_but_for_the_pause(
    session_of, monkeypatch, pauses
):
    paused, ticked = threading.Event(), threading.Event()
    clock = Mock(sleep=lambda seconds: (paused.set(), ticked.wait(60)))
    monkeypatch.setattr(workarounds, "time", clock)

    async def texts_sent():
        session = session_of(LIVE_PAGE + "let_messages_through()" * pauses)
        session.request_rerun(None)
        # The server's thread is busy until the last element is written, and then meets the tick.
        paused.wait(60) if pauses else session._scriptrunner._script_thread.join(60)
        (fragment,) = session._fragment_storage._fragments
        session.request_rerun(ClientState(fragment_id=fragment, is_auto_rerun=True))
        ticked.set()
        return [each.delta.new_element.text.body for each in await messages_until_idle(session)]

    assert ("last" in run_apart(texts_sent())) == pauses


@pytest.mark.parametrize("drops", [False, True])
def test_files_outlive_their_uploader_unless_they_are_dropped(session_of, drops):
    dropping = "from picard_lab.ui.hosting.workarounds import drop_uploads\ndrop_uploads()"

    async def is_held():
        session = session_of(dropping * drops)
        file = UploadedFileRec("file", "a.csv", "text/csv", b"1")
        Runtime.instance().uploaded_file_mgr.add_file(session.id, file)
        session.request_rerun(None)
        await messages_until_idle(session)
        return workarounds.is_upload_held(session.id, "file")

    assert run_apart(is_held()) != drops


def test_streamlit_allows_every_host_until_it_has_a_list():
    before = config.get_option("server.allowedHosts")
    try:
        assert workarounds.is_host_allowed("other.test")
        workarounds.allow_hosts(["localhost"])
        assert workarounds.is_host_allowed("localhost:8501")
        assert not workarounds.is_host_allowed("other.test")
    finally:
        workarounds.allow_hosts(before)
