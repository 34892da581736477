"""A run is a folder. The worker writes its state and fits; pages write only notes and `stop`."""

import json
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from enum import StrEnum
from functools import cached_property
from pathlib import Path
from typing import Any

import psutil
from cachetools import LRUCache, cached
from filelock import FileLock

from picard_core import Result
from picard_lab.model.decomposition import Decomposition
from picard_lab.store.files import (
    DAMAGE,
    StoreError,
    explained,
    patiently,
    read_json,
    read_patiently,
    write_json,
)
from picard_lab.store.record import Record, Replay, read_decomposition, read_replay
from picard_lab.store.spec import RunSpec


class Phase(StrEnum):
    queued = "queued"
    running = "running"
    finished = "finished"
    stopped = "stopped"
    failed = "failed"
    interrupted = "interrupted"  # never written: its worker is gone


@dataclass(frozen=True)
class State:
    phase: Phase
    message: str = ""
    place: int = 0  # in the queue, from 1
    replayed: bool = False  # copied from an identical request, and not computed again

    @property
    def active(self) -> bool:
        return self.phase in (Phase.queued, Phase.running)


def process_identity(pid: int) -> list[float] | None:
    """A process's id and birth time, since ids are used again. None if it is gone."""
    try:
        process = psutil.Process(pid)
        return None if process.status() == psutil.STATUS_ZOMBIE else [pid, process.create_time()]
    except psutil.Error:
        return None


def _is_alive(worker: list[Any] | None) -> bool:
    if worker is None:
        return False
    now = process_identity(int(worker[0]))
    return now is not None and abs(now[1] - worker[1]) < 2


def _record_bytes(record: Record) -> int:
    return int(2 * record.result.unmixing.nbytes + 80 * record.result.n_iter + 4096)


@cached(LRUCache(128 * 2**20, getsizeof=_record_bytes), lock=threading.Lock())
def _read_record(path: Path, version: tuple[int, ...]) -> Record:
    return Record.read(path)


@cached(LRUCache(100_000, getsizeof=lambda spec: 8 + len(spec.fits)), lock=threading.Lock())
def _read_spec(path: Path, version: tuple[int, ...]) -> RunSpec:
    return RunSpec.from_json(read_json(path))


def _version(path: Path) -> tuple[int, ...]:
    stat = path.stat()
    return stat.st_ino, stat.st_mtime_ns, stat.st_size


def _record_at(path: Path) -> Record | None:
    return _read_record(path, _version(path)) if path.exists() else None


class Run:
    def __init__(self, folder: Path) -> None:
        self.folder, self.id = folder, folder.name

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except DAMAGE as error:
            cause = error.strerror if isinstance(error, OSError) else error
            raise StoreError(
                f"Run {self.id} is damaged ({cause}). Delete it on the Runs page. "
                "Other runs are not affected."
            ) from error

    @cached_property
    def spec(self) -> RunSpec:
        path = self.folder / "spec.json"
        with self._reading():
            return _read_spec(path, read_patiently(path, _version))

    @property
    def created(self) -> datetime:
        return datetime.strptime(self.id[:22], "%Y%m%d-%H%M%S-%f").replace(tzinfo=UTC)

    @property
    def when(self) -> str:
        return f"{self.created.astimezone():%Y-%m-%d %H:%M:%S}"

    def state(self) -> State:
        with self._reading():
            stored = read_json(self.folder / "state.json")
            alive = _is_alive(stored["worker"])
            if not alive:  # it may have finished just before it went
                stored = read_json(self.folder / "state.json")
            state = State(
                Phase(stored["phase"]), stored["message"], stored["place"], stored["replayed"]
            )
        return State(Phase.interrupted) if state.active and not alive else state

    def set_state(self, state: State, worker_pid: int | None = None) -> None:
        worker = process_identity(worker_pid) if state.active and worker_pid else None
        stored = vars(state) | {"worker": worker}
        try:
            write_json(self.folder / "state.json", stored)
        except StoreError:
            # On a full disk no new file fits, but this one's block is there to say so.
            with explained(self.folder), (self.folder / "state.json").open("r+b") as stream:
                stream.write(json.dumps(stored).encode().ljust(os.fstat(stream.fileno()).st_size))

    def fit_path(self, index: int) -> Path:
        return self.folder / "fits" / f"{index}.npz"

    def record(self, index: int) -> Record | None:
        """None until the fit has its first point, and for an ICA that was made without us."""
        if self.spec.layout.origin:
            return None
        path = self.fit_path(index)
        with self._reading():
            return read_patiently(path, _record_at)

    def decomposition(self, index: int) -> Result | Decomposition | None:
        if self.spec.layout.origin is None:
            return record.result if (record := self.record(index)) else None
        with self._reading():
            return read_patiently(self.fit_path(index), read_decomposition)

    def records(self) -> dict[int, Record]:
        found = {index: self.record(index) for index in range(len(self.spec.fits))}
        return {index: record for index, record in found.items() if record is not None}

    def replay(self, index: int) -> Replay | None:
        with self._reading():
            return read_patiently(self.fit_path(index), read_replay)

    def failures(self) -> dict[int, str]:
        """The fits of a batch that raised an error, with its message."""
        with self._reading():
            paths = (self.folder / "fits").glob("*.failed.json")
            return {int(path.name.split(".")[0]): read_json(path)["message"] for path in paths}

    def record_failure(self, index: int, message: str) -> None:
        write_json(self.fit_path(index).with_suffix(".failed.json"), {"message": message})

    def request_stop(self) -> None:
        with explained(self.folder):
            (self.folder / "stop").touch()

    def stop_requested(self) -> bool:
        return (self.folder / "stop").exists() or not self.folder.exists()

    @contextmanager
    def awaiting_review(self) -> Iterator[None]:
        """While a script waits for this run's marks."""
        write_json(self.folder / "review.json", {"script": process_identity(os.getpid())})
        try:
            yield
        finally:
            self.end_review()

    def is_awaited(self) -> bool:
        try:
            return _is_alive(read_json(self.folder / "review.json")["script"])
        except FileNotFoundError:
            return False

    def end_review(self) -> None:
        patiently(lambda: (self.folder / "review.json").unlink(missing_ok=True))

    def notes(self) -> dict[str, Any]:
        """What the user added: a name, a note, and labels and marks for components."""
        path = self.folder / "notes.json"
        with self._reading():
            return read_json(path) if read_patiently(path, Path.exists) else {}

    @contextmanager
    def editing_notes(self) -> Iterator[dict[str, Any]]:
        with explained(self.folder), FileLock(self.folder / "lock"):
            notes = self.notes()
            yield notes
            write_json(self.folder / "notes.json", notes)

    @property
    def title(self) -> str:
        default = f"{self.spec.kind_name} on {self.spec.data_label}"
        return str(self.notes().get("name") or default)
