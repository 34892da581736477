"""Who a visitor is: a signed random cookie, given at the door and never part of an address."""

import asyncio
import hashlib
import hmac
import secrets
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from urllib.parse import parse_qs

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection, Request
from starlette.responses import HTMLResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocketClose

from picard_lab.store.files import StoreError, read_json, write_json
from picard_lab.store.store import Store, default_home
from picard_lab.ui.hosting.config import CONFIG
from picard_lab.ui.hosting.places import TEACHER_PAGE

_COOKIE = "picard_lab_visitor"
_TEACHER_COOKIE = "picard_lab_teacher"
# New at each start, so that a restart takes back a link that was seen.
_TEACHER_KEY = secrets.token_urlsafe(24)
TEACHER_LINK = f"/{TEACHER_PAGE}/{_TEACHER_KEY}"
_TEACHERS_ONLY = "This page opens only by the private link that Picard Lab printed when it started."
_LONGEST_FORM = 1024
_JOIN_PAGE = """<!doctype html><html lang="en"><meta charset="utf-8">
<title>Join · Picard Lab</title>
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark"><link rel="icon" href="data:,">
<form method="post" style="font: 18px sans-serif; max-width: 20em; margin: 20vh auto">
<h1>Picard Lab</h1><p>{message}</p>
<label>Join code <input name="code" autofocus autocapitalize="off" style="font: inherit"></label>
<p><button style="font: inherit">Join</button></p></form></html>"""


@cache
def signing_key(home: Path) -> bytes:
    """Kept in the store, so that visitors find their work again after a restart."""
    path = home / "workshop.json"
    with Store(home).writing():
        if not path.exists():
            write_json(path, {"key": secrets.token_hex(32)})
            path.chmod(0o600)
        return bytes.fromhex(read_json(path)["key"])


def _signed(token: str) -> str:
    # The join code is signed too: changing it shuts out those who joined with the old one.
    message = f"{token} {CONFIG.join_code or ''}".encode()
    return f"{token}.{hmac.new(signing_key(default_home()), message, 'sha256').hexdigest()}"


def visitor_token(cookies: Mapping[str, str]) -> str | None:
    cookie = cookies.get(_COOKIE, "")
    token = cookie.partition(".")[0]
    return token if hmac.compare_digest(cookie.encode(), _signed(token).encode()) else None


def visitor_name(cookies: Mapping[str, str]) -> str:
    if (token := visitor_token(cookies)) is None:
        raise StoreError("Your private space needs a cookie. Allow cookies, and reload the page.")
    return hashlib.sha256(token.encode()).hexdigest()[:32]


def visitor_home(cookies: Mapping[str, str]) -> Path:
    return default_home() / "visitors" / visitor_name(cookies)


def is_teacher(cookies: Mapping[str, str]) -> bool:
    return hmac.compare_digest(cookies.get(_TEACHER_COOKIE, "").encode(), _TEACHER_KEY.encode())


def _admit_teacher(request: HTTPConnection) -> Response:
    """The key moves into a cookie at once, since the address bar will be projected."""
    if not hmac.compare_digest(request.scope["path"].encode(), TEACHER_LINK.encode()):
        return Response(_TEACHERS_ONLY, 403, media_type="text/plain")
    response = RedirectResponse(f"/{TEACHER_PAGE}", 303)
    response.set_cookie(_TEACHER_COOKIE, _TEACHER_KEY, httponly=True, samesite="lax")
    if not visitor_token(request.cookies):
        response.headers.append("set-cookie", _new_cookie())
    return response


def _new_cookie() -> str:
    value = _signed(secrets.token_urlsafe(24))
    return f"{_COOKIE}={value}; Path=/; Max-Age={30 * 86400}; HttpOnly; SameSite=Lax"


def _is_at_teachers_door(request: HTTPConnection) -> bool:
    page, _, key = request.scope["path"][1:].partition("/")
    return page.casefold() == TEACHER_PAGE.casefold() and (
        bool(key) or not is_teacher(request.cookies)
    )


class Door:
    """ASGI middleware. Without a valid cookie there is no session, upload or download."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_open = scope["type"] == "lifespan" or scope["path"] == "/_stcore/health"
        if scope["type"] == "http" and _is_at_teachers_door(HTTPConnection(scope)):
            await _admit_teacher(HTTPConnection(scope))(scope, receive, send)
        elif is_open or visitor_token(HTTPConnection(scope).cookies):
            await self.app(scope, receive, send)
        elif scope["type"] == "websocket":
            await WebSocketClose(1008)(scope, receive, send)
        elif scope["path"].count("/") > 1:  # pages have one segment
            await Response("Open the dashboard first.", 403)(scope, receive, send)
        elif CONFIG.join_code:
            response = await _join(Request(scope, receive), CONFIG.join_code)
            await response(scope, receive, send)
        else:

            async def send_with_cookie(message: Message) -> None:
                if message["type"] == "http.response.start":
                    MutableHeaders(scope=message).append("set-cookie", _new_cookie())
                await send(message)

            await self.app(scope, receive, send_with_cookie)


async def _join(request: Request, code: str) -> Response:
    if request.method != "POST":
        return HTMLResponse(_JOIN_PAGE.format(message="Enter the code that your teacher gave."))
    body = b""
    async for chunk in request.stream():
        body += chunk
        if len(body) > _LONGEST_FORM:
            break
    given = parse_qs(body.decode(errors="replace")).get("code", [""])[0]
    if hmac.compare_digest(given.strip().casefold().encode(), code.strip().casefold().encode()):
        return RedirectResponse(request.url, 303, {"set-cookie": _new_cookie()})
    await asyncio.sleep(1)  # slows guessing
    return HTMLResponse(_JOIN_PAGE.format(message="That is not the code. Try again."))
