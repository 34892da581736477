"""The web server around the dashboard: its scripts, its start and its end."""

import gzip
import threading
import tomllib
import webbrowser
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from functools import cache
from importlib import import_module
from importlib.resources import files
from pathlib import Path
from typing import Any

import segno
import streamlit as st
from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response
from starlette.routing import Route

from data_loaders.built_in import BUILT_INS
from picard_lab.kinds import kind_of
from picard_lab.runs.engine import ENGINE
from picard_lab.store.store import default_home
from picard_lab.ui.hosting.config import CONFIG
from picard_lab.ui.hosting.places import HOME, PAGE_ICONS, STREAMLIT_CONFIG
from picard_lab.ui.hosting.workarounds import never_look_up_public_address, page_shell
from picard_lab.ui.kinds import views_of
from picard_lab.ui.workshop import quota
from picard_lab.ui.workshop.address import addresses
from picard_lab.ui.workshop.door import Door, signing_key
from picard_lab.ui.workshop.guards import OwnAddressOnly, UploadLimit

# Not beside `pages/`: Streamlit would then run a cold link's page without this script.
SCRIPT = Path(__file__).with_name("dashboard.py")
_FIRST_PAGE_SECONDS = 3.0

never_look_up_public_address()


@cache
def _plotly_gzipped() -> bytes:
    return gzip.compress((files("plotly") / "package_data" / "plotly.min.js").read_bytes(), 1)


def _plotly_script(request: Request) -> Response:
    """Compressed once. Streamlit would compress its 5 MB again for every visitor."""
    headers = {"Content-Encoding": "gzip", "Cache-Control": "max-age=3600"}
    return Response(_plotly_gzipped(), media_type="text/javascript", headers=headers)


async def _home(request: Request) -> RedirectResponse:
    return RedirectResponse(str(request.url.replace(path=f"/{HOME}")))


def routes() -> list[Route]:
    pages = [Route(f"/{name}", page_shell) for name in PAGE_ICONS]
    return [Route("/", _home), *pages, Route("/assets/plotly.min.js", _plotly_script)]


def middleware() -> list[Middleware]:
    door = [Middleware(Door)] if CONFIG.workshop else []
    return [Middleware(OwnAddressOnly), *door, Middleware(UploadLimit)]


def _import_everything() -> None:
    """A class arrives all at once, and threads that import the same package can trip each other."""
    from picard_lab.ui.learn import TITLES

    for name in TITLES:
        import_module(f"picard_lab.ui.learn.{name}")
    for kind in {entry.kind for entry in BUILT_INS.values()}:
        kind_of(kind), views_of(kind)


@asynccontextmanager
async def lifespan(app: st.App) -> AsyncIterator[None]:
    # The first page gets the cores to itself, and the worker is still ready for the first click.
    warming = threading.Timer(_FIRST_PAGE_SECONDS, ENGINE.worker)
    warming.daemon = True
    warming.start()
    # The browser is busy with its own scripts for a second, and every page needs this module.
    threading.Thread(target=import_module, args=("picard_lab.figures.style",), daemon=True).start()
    address, *others = addresses(
        st.get_option("server.address") or "", st.get_option("server.port")
    )
    if CONFIG.workshop:
        print(
            f"  The class joins at {address}", *(f"  or at {other}" for other in others), sep="\n"
        )
        with suppress(UnicodeError):  # a terminal without block characters
            segno.make(address, micro=False).terminal(compact=True)
    if not st.get_option("server.headless"):
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    yield
    warming.cancel()
    ENGINE.close()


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
        _import_everything()
    st.App(SCRIPT, routes=routes(), middleware=middleware(), lifespan=lifespan).run(config=config)
