"""The web server around the dashboard: its scripts, its start and its end."""

import threading
import tomllib
import webbrowser
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import segno
import streamlit as st
from starlette.concurrency import run_in_threadpool
from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response
from starlette.routing import Route

from data_loaders.built_in import BUILT_INS
from picard_lab.kinds import kind_of
from picard_lab.runs.engine import ENGINE
from picard_lab.store.store import default_home
from picard_lab.ui.hosting import parcels, workarounds
from picard_lab.ui.hosting.config import CONFIG
from picard_lab.ui.hosting.places import HOME, PAGE_ICONS, STREAMLIT_CONFIG, TEACHER_PAGE
from picard_lab.ui.hosting.static_files import StaticFiles
from picard_lab.ui.hosting.workarounds import page_shell
from picard_lab.ui.kinds import views_of
from picard_lab.ui.shared.artist import ARTIST
from picard_lab.ui.workshop import news, quota
from picard_lab.ui.workshop.address import EVERY_INTERFACE, addresses, url_of
from picard_lab.ui.workshop.classroom import CLASSROOM
from picard_lab.ui.workshop.door import TEACHER_LINK, Door, signing_key
from picard_lab.ui.workshop.guards import OwnAddressOnly, UploadLimit

# Not beside `pages/`: Streamlit would then run a cold link's page without this script.
SCRIPT = Path(__file__).with_name("dashboard.py")
_FIRST_PAGE_SECONDS = 1.4

workarounds.never_look_up_public_address()
workarounds.send_without_delay()
workarounds.parse_one_at_a_time()
workarounds.import_one_at_a_time()


async def _home(request: Request) -> RedirectResponse:
    return RedirectResponse(str(request.url.replace(path=f"/{HOME}")))


async def _frames(request: Request) -> Response:
    from picard_lab.ui.shared import frames  # with Plotly, which the server's start can do without

    if "number" in request.path_params:
        return await run_in_threadpool(frames.serve_sound, request)
    return frames.serve_frames(request)


def routes() -> list[Route]:
    own = [
        Route("/", _home),
        parcels.ROUTE,
        *(Route(f"/{name}", page_shell) for name in PAGE_ICONS),
    ]
    own += [Route("/frames/{token}", _frames), Route("/frames/{token}/{number:int}", _frames)]
    return own + ([Route(f"/{TEACHER_PAGE}", page_shell), news.ROUTE] if CONFIG.workshop else [])


def middleware() -> list[Middleware]:
    door = [Middleware(Door)] if CONFIG.workshop else []
    return [Middleware(OwnAddressOnly), *door, Middleware(StaticFiles), Middleware(UploadLimit)]


def _prepare_for_class() -> None:
    """A class arrives all at once, and all of it would wait for the first visitor's imports."""
    from picard_lab.ui.learn import lesson_names

    ARTIST.hire_helper(lessons := [f"picard_lab.ui.learn.{name}" for name in lesson_names()])
    for name in lessons:
        import_module(name)
    import_module("picard_lab.ui.teacher.pages")
    for kind in {entry.kind for entry in BUILT_INS.values()}:
        kind_of(kind), views_of(kind)


def _greet(host: str, port: int) -> str:
    """Say where to go, and return the address to open on this machine."""
    first, *others = addresses(host, port)
    own = url_of("127.0.0.1" if host in EVERY_INTERFACE else host, port)
    print("\n  Picard Lab is running. Press Ctrl+C here to stop it.\n")
    if not CONFIG.workshop:
        if first.url != own:
            print(f"  From another machine, open {first.url}")
        print(f"  In your browser, open {own}\n", flush=True)
        return own
    for lead, each in [("The class joins at", first), *(("or at", other) for other in others)]:
        print(f"  {lead} {each.url}" + f" ({each.remark})" * bool(each.remark))
    with suppress(UnicodeError):  # a terminal without block characters
        segno.make(first.url, micro=False).terminal(compact=True)
    print("  Project the invitation from the teacher's view, and keep its link to yourself:")
    print(f"  {own}{TEACHER_LINK}\n", flush=True)
    return own + TEACHER_LINK


@asynccontextmanager
async def lifespan(app: st.App) -> AsyncIterator[None]:
    # Any sooner, the worker's imports slow the first page, and any later the first click.
    warming = threading.Timer(_FIRST_PAGE_SECONDS, ENGINE.worker)
    warming.daemon = True
    warming.start()
    # The browser is busy with its own scripts for a second, and every page needs this module.
    threading.Thread(target=import_module, args=("picard_lab.figures.style",), daemon=True).start()
    address = _greet(st.get_option("server.address") or "", st.get_option("server.port"))
    if not st.get_option("server.headless"):
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    yield
    warming.cancel()
    ENGINE.close()
    ARTIST.close()


def _flattened(table: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in table.items():
        nested = isinstance(value, dict)
        flat |= _flattened(value, f"{prefix}{key}.") if nested else {prefix + key: value}
    return flat


def serve(host: str, port: int | None, open_browser: bool) -> None:
    config = _flattened(tomllib.loads(STREAMLIT_CONFIG.read_text(encoding="utf-8")))
    config["server.address"] = host
    if not open_browser:
        config["server.headless"] = True
    if port is not None:  # left unset, Streamlit finds a free one from 8501 up
        config["server.port"] = port
    if CONFIG.workshop:
        signing_key(default_home())  # a store that cannot be written is reported now
        config["server.maxUploadSize"] = quota.UPLOAD_MB
        CLASSROOM.open(default_home())
        _prepare_for_class()
    st.App(SCRIPT, routes=routes(), middleware=middleware(), lifespan=lifespan).run(config=config)
