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
from typing import Any

import segno
import streamlit as st
from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response
from starlette.routing import Route
from streamlit import net_util

from data_loaders.built_in import BUILT_INS
from picard_lab import kinds
from picard_lab.config import CONFIG
from picard_lab.places import HOME, PACKAGE, PAGE_ICONS, STREAMLIT_CONFIG
from picard_lab.runs.engine import ENGINE
from picard_lab.runs.store import default_home
from picard_lab.workshop import quota
from picard_lab.workshop.address import addresses
from picard_lab.workshop.door import Door, signing_key

# Not beside `pages/`: Streamlit would then run a cold link's page without this script.
SCRIPT = PACKAGE / "dashboard.py"
_FIRST_PAGE_SECONDS = 3.0

# Streamlit asks a public service for this machine's address when it listens on every interface,
# and when another site's page connects. No setting turns that off.
net_util.get_external_ip = lambda: None  # type: ignore[assignment]


@cache
def _plotly_gzipped() -> bytes:
    return gzip.compress((files("plotly") / "package_data" / "plotly.min.js").read_bytes(), 1)


def _plotly_script(request: Request) -> Response:
    """Compressed once. Streamlit would compress its 5 MB again for every visitor."""
    headers = {"Content-Encoding": "gzip", "Cache-Control": "max-age=3600"}
    return Response(_plotly_gzipped(), media_type="text/javascript", headers=headers)


async def _page_shell(request: Request) -> HTMLResponse:
    """Streamlit's own page, with our script first."""
    shell = (files("streamlit") / "static" / "index.html").read_text(encoding="utf-8")
    script = f"<script>{(PACKAGE / 'shell.js').read_text(encoding='utf-8')}</script>"
    return HTMLResponse(
        shell.replace("<head>", "<head>" + script), headers={"Cache-Control": "no-cache"}
    )


async def _home(request: Request) -> RedirectResponse:
    return RedirectResponse(str(request.url.replace(path=f"/{HOME}")))


def routes() -> list[Route]:
    pages = [Route(f"/{name}", _page_shell) for name in PAGE_ICONS]
    return [Route("/", _home), *pages, Route("/assets/plotly.min.js", _plotly_script)]


def _import_everything() -> None:
    """A class arrives all at once, and threads that import the same package can trip each other."""
    from picard_lab.lessons import TITLES

    for name in TITLES:
        import_module(f"picard_lab.lessons.{name}")
    for kind in {entry.kind for entry in BUILT_INS.values()}:
        for job in ("preview", "pictures", "components"):
            kinds.part(kind, job)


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
    middleware = []
    if CONFIG.workshop:
        signing_key(default_home())  # a store that cannot be written is reported now
        config["server.maxUploadSize"] = quota.UPLOAD_MB
        middleware.append(Middleware(Door))
        _import_everything()
    st.App(SCRIPT, routes=routes(), middleware=middleware, lifespan=lifespan).run(config=config)
