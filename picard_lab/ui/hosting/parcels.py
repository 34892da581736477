"""Large downloads, served from disk. Streamlit's own button holds a file in memory, twice."""

import os
import secrets
import shutil
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar
from weakref import WeakValueDictionary

import psutil
from starlette.requests import Request
from starlette.responses import FileResponse, PlainTextResponse, Response
from starlette.routing import Route

from data_loaders.arrays.memmap import temporary_folder

_PARCELS: WeakValueDictionary[str, "Parcel"] = WeakValueDictionary()
_PREFIX = "picard-lab-parcel-"
_FORGOTTEN_SECONDS = 24 * 3600
_T = TypeVar("_T")


def _remove_forgotten() -> None:
    """A server that was killed leaves its parcels behind. Their names hold its process's id."""
    for folder in Path(temporary_folder()).glob(f"{_PREFIX}*"):
        server = folder.name.removeprefix(_PREFIX).rpartition("-")[0]
        is_orphan = server.isdecimal() and not psutil.pid_exists(int(server))
        with suppress(OSError):  # gone meanwhile, or another user's
            if is_orphan or time.time() - folder.stat().st_mtime > _FORGOTTEN_SECONDS:
                shutil.rmtree(folder)


class Parcel:
    """A file at an address that cannot be guessed. Both go when nothing holds the parcel."""

    def __init__(self, name: str) -> None:
        _remove_forgotten()
        self._folder = tempfile.TemporaryDirectory(
            prefix=f"{_PREFIX}{os.getpid()}-", dir=temporary_folder(), ignore_cleanup_errors=True
        )
        self.path, token = Path(self._folder.name, name), secrets.token_urlsafe(24)
        self.url = f"/parcels/{token}"
        _PARCELS[token] = self

    def fill(self, write: Callable[[Path], _T]) -> _T:
        """What a failed write leaves is deleted at once, since the disk may well be full."""
        try:
            return write(self.path)
        except BaseException:
            self._folder.cleanup()
            raise


async def _serve(request: Request) -> Response:
    parcel = _PARCELS.get(request.path_params["token"])
    if parcel is None or not parcel.path.exists():
        return PlainTextResponse("This download has expired. Ask for it again on its page.", 404)
    request.state.parcel = parcel  # which then outlives a tab that is closed meanwhile
    as_it_is = {"Content-Encoding": "identity"}  # or it would be compressed on its way
    return FileResponse(parcel.path, headers=as_it_is, filename=parcel.path.name)


ROUTE = Route("/parcels/{token}", _serve)
