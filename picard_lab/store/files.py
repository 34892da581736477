"""Atomic writes: a reader sees a file's old content or its new one, whenever a process dies."""

import errno
import json
import os
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

SCRATCH_PREFIX = ".partial-"


class StoreError(Exception):
    """The store cannot be read or written. The message gives the cause and the remedy."""


@contextmanager
def explained(place: Path) -> Iterator[None]:
    """Turn a failed write into words."""
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            advice = f"The disk that holds {place} is full. Delete some runs or free some space."
        elif error.errno in (errno.EACCES, errno.EPERM, errno.EROFS):
            advice = f"{place} is read-only. Allow writing to it, or choose another folder."
        else:
            advice = f"Cannot write to {place} ({error.strerror}). Check that folder and its disk."
        raise StoreError(advice) from error


def scratch_beside(path: Path) -> Path:
    return path.with_name(SCRATCH_PREFIX + secrets.token_hex(8))


def move_into_place(scratch: Path, path: Path) -> None:
    for _ in range(20):
        try:
            return os.replace(scratch, path)
        except PermissionError:  # Windows, while a page is reading the old file
            time.sleep(0.02)
    return os.replace(scratch, path)


@contextmanager
def replacing(path: Path, *, durable: bool = True) -> Iterator[IO[bytes]]:
    """`durable` also survives a power cut. Progress that is soon rewritten can do without."""
    scratch = scratch_beside(path)
    with explained(path.parent):
        try:
            with scratch.open("wb") as stream:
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
    value = json.loads(path.read_bytes())
    if not isinstance(value, dict):
        raise ValueError(f"{path.name} does not hold a JSON object")
    return value
