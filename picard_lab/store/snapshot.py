"""What a run was fitted on, beside its matrix: names, roles, positions, masks and events."""

import hashlib
import json
import threading
import zipfile
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self
from weakref import WeakKeyDictionary

import numpy as np
from cachetools import cached

from data_loaders import Problem
from picard_core.arrays import Array
from picard_lab.store.files import DAMAGE, read_patiently, replacing
from picard_lab.store.migration.codes import with_codes
from picard_lab.store.serialization import deserialize, read_field, serialize
from picard_lab.store.serialization.values import Arrays


def matrix_digest(matrix: Array) -> str:
    digest = hashlib.sha256(str(matrix.shape).encode())
    for row in matrix:
        digest.update(np.ascontiguousarray(row).data)
    return digest.hexdigest()[:32]


@dataclass(frozen=True, eq=False)
class Snapshot:
    matrix: str  # its digest
    tree: bytes  # JSON
    arrays: Arrays

    @cached_property
    def digest(self) -> str:
        digest = hashlib.sha256(self.matrix.encode() + self.tree)
        for array in self.arrays:
            digest.update(f"{array.dtype.str}{array.shape}".encode() + array.tobytes())
        return digest.hexdigest()[:32]

    def problem(self, matrix: Array, today: Problem | None) -> Problem:
        return with_codes(deserialize(json.loads(self.tree), self.arrays, matrix, today))

    def field(self, name: str) -> Any:
        return read_field(json.loads(self.tree), self.arrays, name)

    def write(self, path: Path) -> None:
        tree = np.frombuffer(self.tree, np.uint8)
        with replacing(path) as stream:
            np.savez_compressed(
                stream, *self.arrays, matrix=self.matrix, tree=tree, allow_pickle=False
            )

    @classmethod
    def read(cls, path: Path) -> Self:
        with path.open("rb") as stream, np.load(stream, allow_pickle=False) as stored:
            arrays = [stored[f"arr_{index}"] for index in range(len(stored.files) - 2)]
            return cls(str(stored["matrix"]), stored["tree"].tobytes(), arrays)


@cached(WeakKeyDictionary(), key=lambda problem: problem, lock=threading.Lock())
def snapshot_of(problem: Problem) -> Snapshot:
    tree, arrays = serialize(problem)
    return Snapshot(matrix_digest(problem.matrix), json.dumps(tree).encode(), arrays)


def is_whole(path: Path) -> bool:
    try:
        with read_patiently(path, zipfile.ZipFile) as arrays:
            return arrays.testzip() is None
    except DAMAGE:
        return False
