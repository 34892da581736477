"""Atomic writes: a reader sees a file's old content or its new one, whenever a process dies."""

import errno
import json
import os
import secrets
import shutil
import sys
import time
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, TypeVar

from picard_errors import ExplainedError

SCRATCH_PREFIX = ".partial-"
# What reading a file that is cut off or garbled can raise.
DAMAGE = (
    *(OSError, ValueError, LookupError, TypeError, AttributeError, EOFError),
    *(zipfile.BadZipFile, zlib.error),
)
_PAUSES = (0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.4)  # seconds
_T = TypeVar("_T")


class StoreError(ExplainedError):
    """The store cannot be read or written. The message gives the cause and the remedy."""


class DeniedError(StoreError):
    """A file may well be whole, but the system does not let it be read."""


@contextmanager
def explained(place: Path) -> Iterator[None]:
    """Turn a failed write into words."""
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            advice = f"The disk that holds {place} is full. Delete some runs or free some space."
        elif error.errno == errno.EACCES and sys.platform == "win32":  # one error for both
            advice = (
                f"{place} is read-only, or a file in it is open in another program. Close that "
                "program, allow writing, or choose another folder."
            )
        elif error.errno in (errno.EACCES, errno.EPERM, errno.EROFS):
            advice = f"{place} is read-only. Allow writing to it, or choose another folder."
        else:
            cause = error.strerror or error
            advice = f"Cannot write to {place} ({cause}). Check that folder and its disk."
        raise StoreError(advice) from error


def scratch_beside(path: Path) -> Path:
    return path.with_name(SCRATCH_PREFIX + secrets.token_hex(8))


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """With the rights of `parent`. On Windows, what is moved out of `mkdtemp` stays owner-only."""
    scratch = scratch_beside(parent / "new")
    scratch.mkdir()
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def patiently(action: Callable[[], _T]) -> _T:
    """Windows denies a file for a moment while it is read, replaced, or scanned for viruses."""
    for pause in _PAUSES:
        try:
            return action()
        except PermissionError:
            time.sleep(pause)
    return action()


def read_patiently(path: Path, read: Callable[[Path], _T]) -> _T:
    """A file that stays denied is not damaged, so no caller may take it for that."""
    try:
        return patiently(lambda: read(path))
    except PermissionError as error:
        raise DeniedError(
            f"{path.name} cannot be read just now: another program holds it, or you may not read "
            "it. Nothing is lost. Try again, or check the rights of the store's folder."
        ) from error


def move_into_place(scratch: Path, path: Path) -> None:
    patiently(lambda: os.replace(scratch, path))


def discard(path: Path) -> None:
    """All of a file or folder, or none: Windows keeps what is mapped, until a later sweep."""
    with suppress(PermissionError):
        if path.is_dir():
            shutil.rmtree(path.rename(scratch_beside(path)), ignore_errors=True)
        else:
            path.unlink()


@contextmanager
def replacing(path: Path, *, durable: bool = True) -> Iterator[IO[bytes]]:
    """`durable` also survives a power cut. Progress that is soon rewritten can do without."""
    scratch = scratch_beside(path)
    with explained(path.parent):
        try:
            # Given a write-only file, NumPy writes past Python, and can miss a full disk.
            with scratch.open("wb+") as stream:
                yield stream
                if durable:
                    stream.flush()
                    os.fsync(stream.fileno())
            move_into_place(scratch, path)
        finally:
            scratch.unlink(missing_ok=True)


def write_json(path: Path, value: Any) -> None:
    with replacing(path) as stream:
        stream.write(json.dumps(value, indent=1).encode())


def read_json(path: Path) -> dict[str, Any]:
    value = json.loads(read_patiently(path, Path.read_bytes))
    if not isinstance(value, dict):
        raise ValueError(f"{path.name} does not hold a JSON object")
    return value
