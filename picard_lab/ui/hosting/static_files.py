"""The page's scripts, compressed once and served from memory.

Streamlit reads each from the disk through a thread, and sends it uncompressed. A class asks for
thousands within a minute, over one wireless network.
"""

import asyncio
import gzip
from functools import cache
from importlib.resources import files
from pathlib import Path

from starlette.datastructures import Headers
from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

_TYPES = {".js": "text/javascript", ".css": "text/css"}
_PLOTLY = "/assets/plotly.min.js"


@cache
def _files() -> dict[str, Path]:
    root = Path(str(files("streamlit") / "static"))
    own = [path for path in root.glob("static/*/*") if path.suffix in _TYPES]
    plotly = Path(str(files("plotly") / "package_data" / "plotly.min.js"))
    return {f"/{path.relative_to(root).as_posix()}": path for path in own} | {_PLOTLY: plotly}


class StaticFiles:
    """ASGI middleware, since Streamlit lets no route begin with /static."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app
        self.packed: dict[Path, asyncio.Future[bytes]] = {}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        path = _files().get(scope["path"]) if scope.get("method") == "GET" else None
        if path is None:
            await self.app(scope, receive, send)
            return
        # Streamlit's files have their content's hash in their names.
        age = "max-age=3600" if scope["path"] == _PLOTLY else "max-age=31536000, immutable"
        headers = {"Cache-Control": age, "Vary": "Accept-Encoding"}
        if "gzip" in Headers(scope=scope).get("accept-encoding", ""):
            if path not in self.packed:
                packing = asyncio.to_thread(lambda: gzip.compress(path.read_bytes(), 1))
                self.packed[path] = asyncio.ensure_future(packing)
            content = await asyncio.shield(self.packed[path])
            headers["Content-Encoding"] = "gzip"
        else:
            content = await asyncio.to_thread(path.read_bytes)
        await Response(content, 200, headers, _TYPES[path.suffix])(scope, receive, send)
