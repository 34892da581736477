"""ASGI middleware that every request passes, in a workshop or not."""

from collections import defaultdict
from dataclasses import dataclass

import streamlit as st
from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocketClose

from picard_lab.ui.hosting import workarounds
from picard_lab.ui.hosting.config import CONFIG
from picard_lab.ui.workshop import quota
from picard_lab.ui.workshop.address import own_names
from picard_lab.ui.workshop.door import visitor_token

_WRONG_NAME = (
    "Picard Lab answers only to its own address. Use the one that it printed when it started, or "
    "add this name to allowedHosts under [server] in ~/.streamlit/config.toml and start it again."
)


class OwnAddressOnly:
    """Any site can point its own name at this machine, and so read what a browser is sent."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app
        self.configured = [
            *st.get_option("server.allowedHosts"),
            st.get_option("browser.serverAddress"),
        ]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan" or self._is_ours(Headers(scope=scope).get("host")):
            await self.app(scope, receive, send)
        elif scope["type"] == "websocket":
            await WebSocketClose(1008)(scope, receive, send)
        else:
            await PlainTextResponse(_WRONG_NAME, 403)(scope, receive, send)

    def _is_ours(self, host: str | None) -> bool:
        # An empty list allows every name. And a laptop may have joined another network by now.
        if not (st.get_option("server.allowedHosts") and workarounds.is_host_allowed(host)):
            own = own_names(st.get_option("server.address") or "", CONFIG.workshop)
            workarounds.allow_hosts([*own, *self.configured])
        return workarounds.is_host_allowed(host)


@dataclass(eq=False)
class _Upload:
    session: str
    file: str
    n_bytes: int = 0
    is_arriving: bool = True


class UploadLimit:
    """Counts what a visitor has in memory or on its way there, over all their tabs."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app
        self.uploads: dict[str | None, list[_Upload]] = defaultdict(list)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if (names := workarounds.upload_in(scope)) is None:
            await self.app(scope, receive, send)
            return
        request, upload, n_received = HTTPConnection(scope), _Upload(*names), 0
        uploads = self.uploads[visitor_token(request.cookies) if CONFIG.workshop else None]

        async def counted() -> Message:  # a chunked upload declares no length
            nonlocal n_received
            message = await receive()
            n_received += len(message.get("body", b""))
            if n_received > upload.n_bytes and not _grow(upload, n_received, uploads):
                raise HTTPException(413, quota.no_room_to_upload())
            return message

        uploads.append(upload)
        try:
            if _grow(upload, int(request.headers.get("content-length", 0)), uploads):
                await self.app(scope, counted, send)
            else:
                await PlainTextResponse(quota.no_room_to_upload(), 413)(scope, receive, send)
        finally:
            upload.is_arriving = False
            if not workarounds.is_upload_held(*names):
                uploads.remove(upload)


def _grow(upload: _Upload, n_bytes: int, uploads: list[_Upload]) -> bool:
    """Give `upload` that much room, if need be from files that have gone and from closed tabs."""

    def fits() -> bool:
        others = sum(each.n_bytes for each in uploads if each is not upload)
        return others + n_bytes <= quota.upload_mb() * 2**20

    def forget_the_gone() -> None:
        uploads[:] = [
            each
            for each in uploads
            if each.is_arriving or workarounds.is_upload_held(each.session, each.file)
        ]

    if not fits():
        forget_the_gone()
    if not fits():
        for session in {each.session for each in uploads}:
            workarounds.end_if_closed(session)
        forget_the_gone()
    upload.n_bytes = n_bytes if (has_room := fits()) else 0
    return has_room
