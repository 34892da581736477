"""A player's frames: each computed once for everyone, and streamed to the browser.

The page itself carries only the frame that is shown first, so it never waits for the others.
"""

import asyncio
import gzip
import hmac
import json
import re
import secrets
import threading
from collections.abc import AsyncIterator, Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any
from weakref import WeakValueDictionary

import plotly.graph_objects as go
from cachetools import LRUCache, cached
from starlette.requests import Request
from starlette.responses import Response, StreamingResponse

from picard_lab.ui.shared.artist import ARTIST
from picard_lab.ui.shared.gallery import Card, items_of

Plain = dict[str, Any]
Place = tuple[int, ...]  # an index into each control's values

_SALT = secrets.token_bytes(16)  # a reel's address cannot be worked out from its identity
_LINES_BYTES = 128 * 2**20


@dataclass(frozen=True)
class Panel:
    """Whichever of these it has, from top to bottom."""

    name: str = ""  # of the chart
    figure: go.Figure | Plain | None = None
    cards: Sequence[Card] = ()
    sounds: Sequence[str] = ()  # their captions
    text: str = ""  # plain, but for **bold**
    share: float = 1  # of the row's width


Frame = Sequence[Sequence[Panel]]  # rows


def plain(figure: go.Figure) -> Plain:
    """Much quicker to vary from frame to frame than a Figure."""
    return json.loads(figure.to_json())


@dataclass(frozen=True, eq=False)
class Reel:
    token: str
    values: Sequence[Sequence[Any]]  # of each control
    draw: Callable[..., Frame]  # from a value of each
    sound: Callable[..., bytes] | None  # a WAV file, from its number and a value of each
    holds_data: bool  # so that `draw` is too large to send to another process

    def at(self, place: Place) -> list[Any]:
        return [values[index] for values, index in zip(self.values, place, strict=True)]

    def places(self) -> list[Place]:
        return list(product(*(range(len(values)) for values in self.values)))


# A reel may hold a whole recording, so it lasts only while some page shows it.
_reels: WeakValueDictionary[str, Reel] = WeakValueDictionary()
_lines: LRUCache[tuple[str, Place | None], bytes] = LRUCache(_LINES_BYTES, len)
_lock = threading.Lock()


def reel_of(
    identity: object,
    values: Sequence[Sequence[Any]],
    draw: Callable[..., Frame],
    sound: Callable[..., bytes] | None = None,
    holds_data: bool = False,
) -> Reel:
    token = hmac.new(_SALT, repr((identity, values)).encode(), "sha256").hexdigest()[:32]
    with _lock:
        return _reels.setdefault(token, Reel(token, values, draw, sound, holds_data))


def _drawn(draw: Callable[..., Frame], values: Sequence[Any]) -> list[list[Plain]]:
    def described(panel: Panel) -> Plain:
        figure = plain(panel.figure) if isinstance(panel.figure, go.Figure) else panel.figure
        parts = {"figure": figure, "cards": items_of(panel.cards), "sounds": list(panel.sounds)}
        return vars(panel) | parts

    return [[described(panel) for panel in row] for row in draw(*values)]


@cached(LRUCache(128), key=lambda reel, place: (reel.token, place), condition=threading.Condition())
def whole_frame(reel: Reel, place: Place) -> list[list[Plain]]:
    return _drawn(reel.draw, reel.at(place))


def _drawn_apart(reel: Reel, place: Place) -> list[list[Plain]]:
    work = partial(_drawn, reel.draw, reel.at(place))
    return work() if reel.holds_data else ARTIST.delegate(work)


@cached(LRUCache(128), key=lambda reel: reel.token)
def _first_frame(reel: Reel) -> list[list[Plain]]:
    """Only the artist's thread calls this."""
    return _drawn_apart(reel, (0,) * len(reel.values))


def changes(old: Any, new: Any, path: tuple[Any, ...] = ()) -> Iterator[tuple[Any, Any]]:
    """The paths at which `new` differs from `old`, each with its new value."""
    if old == new:
        return
    if isinstance(old, dict) and isinstance(new, dict) and old.keys() == new.keys():
        for key in new:
            yield from changes(old[key], new[key], (*path, key))
    elif _are_parts(old) and _are_parts(new) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from changes(*pair, path=(*path, index))
    else:
        yield path, new


def _are_parts(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(each, dict | list) for each in value)


def _kept(reel: Reel, place: Place | None) -> bytes | None:
    with _lock:
        return _lines.get((reel.token, place))


def _keep(reel: Reel, place: Place | None, content: bytes) -> bytes:
    with _lock:
        _lines[reel.token, place] = content
    return content


def _line(reel: Reel, place: Place) -> bytes:
    """The first frame whole, and any other as its changes from that one."""
    if line := _kept(reel, place):  # another visitor's request came first
        return line
    first = _first_frame(reel)
    content = list(changes(first, _drawn_apart(reel, place))) if any(place) else first
    return _keep(reel, place, json.dumps([place, content], separators=(",", ":")).encode() + b"\n")


def _place_in(request: Request, reel: Reel) -> Place | None:
    given = request.query_params.get("at")
    return next((each for each in reel.places() if ",".join(map(str, each)) == given), None)


def serve_frames(request: Request) -> Response:
    if (reel := _reels.get(request.path_params["token"])) is None:
        return Response(status_code=204)  # the page has moved on
    headers = {"Cache-Control": "no-store", "Content-Encoding": "gzip"}
    if packed := _kept(reel, None):
        return Response(packed, headers=headers, media_type="application/x-ndjson")
    first, *others = reel.places()
    start = _place_in(request, reel) or first

    def distance(place: Place) -> tuple[int, int]:
        steps = [abs(a - b) for a, b in zip(place, start, strict=True)]
        return sum(map(bool, steps)), sum(steps)

    async def lines() -> AsyncIterator[bytes]:
        sent = []
        for place in [first, *sorted(others, key=distance)]:
            work = partial(_line, reel, place)
            sent.append(_kept(reel, place) or await asyncio.wrap_future(ARTIST.submit(reel, work)))
            yield sent[-1]
        if not _kept(reel, None):
            _keep(reel, None, await asyncio.to_thread(gzip.compress, b"".join(sent), 4))

    # Compressing would hold lines back.
    headers["Content-Encoding"] = "identity"
    return StreamingResponse(lines(), headers=headers, media_type="application/x-ndjson")


def serve_sound(request: Request) -> Response:
    reel = _reels.get(request.path_params["token"])
    if reel is None or reel.sound is None or (place := _place_in(request, reel)) is None:
        return Response("Reload the page.", 404)
    number = request.path_params["number"]
    if number >= sum(len(panel["sounds"]) for row in whole_frame(reel, place) for panel in row):
        return Response("There is no such sound.", 404)
    content = reel.sound(number, *reel.at(place))
    headers = {"Accept-Ranges": "bytes", "Content-Encoding": "identity"}
    # Safari plays only what it can ask for in parts.
    asked = re.fullmatch(r"bytes=(\d{1,9})-(\d{0,9})", request.headers.get("range", ""))
    start = int(asked[1]) if asked else 0
    if not asked or not (part := content[start : int(asked[2] or len(content)) + 1]):
        return Response(content, 200, headers, "audio/wav")
    headers["Content-Range"] = f"bytes {start}-{start + len(part) - 1}/{len(content)}"
    return Response(part, 206, headers, "audio/wav")
