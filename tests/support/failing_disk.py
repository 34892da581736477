"""A kill or a failed write at a chosen file operation, within this process."""

import errno
import os
import sys
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

TORN = b"cut off in the mid"
_CHANGES = {"os.rename", "os.remove", "os.mkdir", "os.rmdir", "os.link", "os.truncate"}
_active = []


class Killed(BaseException):
    pass


@dataclass
class Fault:
    """`kind` is "kill", "full" (no later file can be written) or "denied" (that operation only)."""

    kind: str
    at: int  # how many operations under `root` succeed first
    root: Path
    n_seen: int = 0
    has_struck: bool = False

    def meet(self, path, is_write):
        if self.has_struck and self.kind == "kill":  # so that no clean-up takes effect
            raise Killed
        if not path.startswith(str(self.root)):
            return
        self.n_seen += 1
        if self.n_seen <= self.at or (self.kind == "full" and not is_write):
            return
        if self.kind == "denied" and self.has_struck:
            return
        self.has_struck = True
        if is_write and self.kind != "denied":
            _active.pop()
            with suppress(OSError):
                Path(path).write_bytes(TORN)
            _active.append(self)
        if self.kind == "kill":
            raise Killed
        number = errno.ENOSPC if self.kind == "full" else errno.EIO
        raise OSError(number, os.strerror(number), path)


def _watch(event, arguments):
    if not _active or not (event in _CHANGES or event == "open") or isinstance(arguments[0], int):
        return
    if event == "open" and not arguments[2] & os.O_CREAT:
        return
    path = os.path.abspath(os.fsdecode(arguments[0]))
    # The system frees a dead process's locks, and a folder that exists is not made again.
    if not path.endswith((".lock", ".pyc")) and not (event == "os.mkdir" and os.path.isdir(path)):
        _active[-1].meet(path, event == "open")


sys.addaudithook(_watch)


@contextmanager
def failing(kind, at, root):
    _active.append(fault := Fault(kind, at, root))
    try:
        with suppress(Killed):
            yield fault
    finally:
        _active.pop()
