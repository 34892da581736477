"""What Streamlit needs mended.

tests/app/test_workarounds.py and tests/browser/test_page_shell.py fail when it changes under these.
What guards a page's fields is in typed_values.js.
"""

import ast
import socket
import sys
import threading
import time
from collections.abc import Iterable
from functools import wraps
from importlib import import_module
from importlib.resources import files
from pathlib import Path
from typing import Any

from starlette.requests import Request
from starlette.responses import HTMLResponse
from starlette.types import Scope
from streamlit import config, net_util, runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx
from streamlit.web.server.starlette import starlette_server, starlette_websocket

_UPLOADS = "/_stcore/upload_file/"
_LONGEST_IMPORT_SECONDS = 30


async def page_shell(request: Request) -> HTMLResponse:
    """Streamlit's own page, with the workarounds of shell.js first."""
    shell = (files("streamlit") / "static" / "index.html").read_text(encoding="utf-8")
    script = f"<script>{Path(__file__).with_name('shell.js').read_text(encoding='utf-8')}</script>"
    return HTMLResponse(
        shell.replace("<head>", "<head>" + script), headers={"Cache-Control": "no-cache"}
    )


def never_look_up_public_address() -> None:
    """Streamlit asks a public service when it listens on every interface, and when another site's
    page connects. No setting turns that off."""
    net_util.get_external_ip = lambda: None  # type: ignore[assignment]


def send_without_delay() -> None:
    """Streamlit's socket holds a small reply back until the last is acknowledged: 40 ms each."""
    bind = starlette_server._bind_socket

    def prompt(address: str, port: int, backlog: int) -> socket.socket:
        listener = bind(address, port, backlog)
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # connections inherit it
        return listener

    starlette_server._bind_socket = prompt


def parse_one_at_a_time() -> None:
    """Each page has a thread, and NumPy parses every file's header. In some releases of Python
    3.11 and 3.12, two threads that parse at once raise a SystemError (CPython's gh-106905)."""
    parse, lock = ast.parse, threading.RLock()

    def alone(*arguments: Any, **options: Any) -> Any:
        with lock:
            return parse(*arguments, **options)

    ast.parse = alone


def import_one_at_a_time() -> None:
    """Pages import in threads of their own. Python locks each module apart, so two threads that
    enter one package, such as scipy.spatial, by different modules can find them half made."""
    machinery = import_module("importlib._bootstrap")
    load, lock = machinery._find_and_load, threading.RLock()

    @wraps(load)
    def alone(name: str, *arguments: Any, **options: Any) -> Any:
        # With a limit: a module that waits for another thread must not hang the server.
        is_held = name not in sys.modules and lock.acquire(timeout=_LONGEST_IMPORT_SECONDS)
        try:
            return load(name, *arguments, **options)
        finally:
            if is_held:
                lock.release()

    vars(machinery)["_find_and_load"] = alone


def let_messages_through() -> None:
    """If a live fragment's tick arrives just after a script ends, Streamlit drops whatever that
    script had not yet handed to the server's thread. Ending a moment later lets it all through."""
    time.sleep(0.03)


def allow_hosts(names: Iterable[str]) -> None:
    """Our names are known only once the server runs, when `st.set_option` refuses the setting."""
    config.set_option("server.allowedHosts", list(names))


def is_host_allowed(host: str | None) -> bool:
    """Streamlit's own check, which it applies to the WebSocket and not to pages or files."""
    return starlette_websocket.is_host_allowed(host)


def upload_in(scope: Scope) -> tuple[str, str] | None:
    """The session and the file that a request uploads. Streamlit limits only each file's size."""
    if scope.get("method") != "PUT" or _UPLOADS not in scope["path"]:
        return None
    session, _, file = scope["path"].partition(_UPLOADS)[2].partition("/")
    return session, file


def is_upload_held(session: str, file: str) -> bool:
    return bool(runtime.get_instance().uploaded_file_mgr.get_files(session, [file]))


def end_if_closed(session: str) -> None:
    """Streamlit keeps a closed or reloaded tab's uploads for minutes, in case it comes back."""
    if not (server := runtime.get_instance()).is_active_session(session):
        server.close_session(session)
        server.uploaded_file_mgr.remove_session_files(session)


def drop_uploads() -> None:
    """This tab's. Streamlit keeps the files of an uploader that has left the page."""
    if context := get_script_run_ctx():
        context.uploaded_file_mgr.remove_session_files(context.session_id)
