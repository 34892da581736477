"""The record of the files that were written into a user's folder."""

import hashlib
import os
from pathlib import Path
from typing import NamedTuple

from picard_lab.store import files
from picard_lab.store.files import DAMAGE, read_json


class WrittenFile(NamedTuple):
    size: int
    sha256: str
    result: str  # a digest of what it shows, or ""

    def matches(self, path: Path) -> bool:
        return path.is_file() and path.stat().st_size == self.size and _sha256(path) == self.sha256


Manifest = dict[str, WrittenFile]


def _sha256(path: Path) -> str:
    with files.patiently(lambda: path.open("rb")) as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def record_file(path: Path, result: str) -> WrittenFile:
    with files.patiently(lambda: path.open("rb+")) as stream:
        os.fsync(stream.fileno())  # a network drive may admit only now that it is full
    return describe_file(path, result)


def describe_file(path: Path, result: str = "") -> WrittenFile:
    return WrittenFile(path.stat().st_size, _sha256(path), result)


def read_manifest(path: Path) -> Manifest:
    """A damaged one vouches for no file."""
    try:
        return {name: WrittenFile(*entry) for name, entry in read_json(path).items()}
    except DAMAGE:
        return {}
