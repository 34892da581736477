"""The folder that keeps runs and their data. docs/store.md describes its format."""

import os
import re
import secrets
import shutil
import time
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np
import platformdirs
from filelock import FileLock

from data_loaders import Problem
from picard_core.arrays import Array
from picard_errors import UserError
from picard_lab.analysis.preparing import file_digest
from picard_lab.model.names import portable_names
from picard_lab.model.spec import DataRef
from picard_lab.store import files
from picard_lab.store.files import DeniedError, StoreError, explained, read_json, write_json
from picard_lab.store.run import Phase, Run, State
from picard_lab.store.schema import from_json, to_json
from picard_lab.store.snapshot import Snapshot, is_whole, snapshot_of
from picard_lab.store.spec import RunSpec

FORMAT = 3
STUDY_STORE = ".picard-lab"  # within a study's output folder
_FOLDERS = ("runs", "uploads", "matrices", "problems")
RUN_ID = re.compile(r"\d{8}-\d{6}-\d{6}-[0-9a-f]{6}")
_DIGEST = re.compile(r"[0-9a-f]{32}")
# An upload that no run uses may still be open in another tab.
_GRACE_SECONDS = 24 * 3600


def default_home() -> Path:
    chosen = os.environ.get("PICARD_LAB_HOME")
    return Path(chosen or platformdirs.user_data_dir("picard-lab", False)).expanduser().absolute()


def check_format(version: object, what: str) -> None:
    if version not in range(1, FORMAT + 1):
        raise StoreError(
            f"{what} has format {version}, and this Picard Lab reads up to {FORMAT}. "
            "It was left untouched. Update Picard Lab to open it."
        )


def _checked(digest: str) -> str:
    if not _DIGEST.fullmatch(digest):
        raise StoreError(f"{digest!r} is not a digest of data. The run is damaged.")
    return digest


def _relative(given: str) -> str:
    """An upload's name, with those of its folders that cannot lead out of the store."""
    parts = re.split(r"[/\\]", given)
    if not parts[0] or re.fullmatch(r"[A-Za-z]:", parts[0]):  # a whole path
        parts = parts[-1:]
    *folders, name = parts
    if not (folders := [folder for folder in folders if folder.strip(" .")]):
        return name.strip(" .") or "unnamed"
    return "/".join([*folders, name])


class Store:
    """Opening one writes nothing, so a read-only store can be browsed."""

    def __init__(self, root: Path) -> None:
        self.root = root
        try:
            version = read_json(root / "store.json")["format"]
        except (FileNotFoundError, NotADirectoryError):
            return
        except (OSError, ValueError, KeyError) as error:
            raise StoreError(
                f"{root / 'store.json'} cannot be read ({error}). Restore it from a backup, or set "
                "PICARD_LAB_HOME to another folder."
            ) from error
        check_format(version, f"The store in {root}")

    @classmethod
    def of(cls, run: Run) -> "Store":
        """The one that keeps this run's data. A study has its own."""
        return cls(run.folder.parents[1])

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Keeps other tabs and servers from deleting data while a run that needs them is made."""
        with explained(self.root):
            for name in _FOLDERS:
                (self.root / name).mkdir(parents=True, exist_ok=True)
            with FileLock(self.root / "lock", is_singleton=True):
                # An earlier version would take what is written now for damage.
                stamp = self.root / "store.json"
                if not stamp.exists() or read_json(stamp)["format"] < FORMAT:
                    write_json(stamp, {"format": FORMAT})
                yield

    @contextmanager
    def building(self, parent: str) -> Iterator[Path]:
        """A scratch folder, to be renamed into place once it is whole."""
        with self.writing(), files.scratch_folder(self.root / parent) as scratch:
            yield scratch

    def upload_folder(self, data: DataRef) -> Path:
        return self.root / "uploads" / data.content_key

    def add_upload(self, uploads: list[tuple[str, IO[bytes]]]) -> DataRef:
        """Keep files once, by content, under their own names so that companions find each other.

        A name such as "x.ds/x.meg4" keeps its folders.
        """
        given = [_relative(name) for name, _ in uploads]
        folded = Counter(name.casefold() for name in given)
        if twice := next((name for name in given if folded[name.casefold()] > 1), None):
            raise UserError(f"Two files are named {twice}. Rename one, or upload a ZIP.")
        digests: dict[str, str] = {}
        with self.building("uploads") as scratch:
            for name, (_, stream) in zip(portable_names(given).values(), uploads, strict=True):
                (scratch / name).parent.mkdir(parents=True, exist_ok=True)
                stream.seek(0)
                with files.replacing(scratch / name) as copy:
                    shutil.copyfileobj(stream, copy)
                digests[name] = file_digest(scratch / name)
            data = DataRef("upload", given[0].split("/")[0], files=digests)
            if not self.upload_folder(data).exists():
                files.move_into_place(scratch, self.upload_folder(data))
        return data

    def matrix_path(self, digest: str) -> Path:
        return self.root / "matrices" / f"{_checked(digest)}.npy"

    def snapshot_path(self, digest: str) -> Path:
        return self.root / "problems" / f"{_checked(digest)}.npz"

    def matrix(self, digest: str) -> Array:
        mapped = partial(np.load, mmap_mode="r", allow_pickle=False)
        try:
            matrix: Array = files.read_patiently(self.matrix_path(digest), mapped)
        except (OSError, ValueError, EOFError) as error:
            raise StoreError(
                "This run's prepared data are missing or damaged. Open the dataset on the Data "
                "page and run again."
            ) from error
        return matrix

    def has_matrix(self, digest: str) -> bool:
        """Then it must not be written again: Windows cannot replace a file that is mapped."""
        try:
            self.matrix(digest)
        except StoreError:
            return False
        return True

    def _keep(self, problem: Problem) -> Snapshot:
        snapshot = snapshot_of(problem)
        if not self.has_matrix(snapshot.matrix):
            with files.replacing(self.matrix_path(snapshot.matrix)) as stream:
                np.save(stream, np.ascontiguousarray(problem.matrix), allow_pickle=False)
        if not is_whole(path := self.snapshot_path(snapshot.digest)):
            snapshot.write(path)
        return snapshot

    def amend_run(self, run: Run, problem: Problem) -> None:
        """With more about the same matrix, such as a task's events. The fits stay valid."""
        if snapshot_of(problem).matrix != run.spec.matrix:
            raise StoreError("Those are not the data that this run fitted. Run it again on them.")
        with self.writing():
            spec = replace(run.spec, problem=self._keep(problem).digest)
            write_json(run.folder / "spec.json", to_json(spec))

    def create_run(self, spec: RunSpec, problem: Problem, worker_pid: int) -> Run:
        run_id = f"{datetime.now(UTC):%Y%m%d-%H%M%S-%f}-{secrets.token_hex(3)}"
        with self.building("runs") as scratch:
            self._keep(problem)
            (scratch / "fits").mkdir()
            write_json(scratch / "spec.json", to_json(spec))
            Run(scratch).set_state(State(Phase.queued), worker_pid)
            files.move_into_place(scratch, self.root / "runs" / run_id)
        return Run(self.root / "runs" / run_id)

    def run(self, run_id: str) -> Run | None:
        folder = self.root / "runs" / run_id
        return Run(folder) if RUN_ID.fullmatch(run_id) and folder.is_dir() else None

    def run_of_any_study(self, run_id: str) -> Run | None:
        stores = (Store(folder / STUDY_STORE) for folder in self.study_folders())
        return next(filter(None, (store.run(run_id) for store in stores)), None)

    def study_folders(self) -> list[Path]:
        """The output folders of the studies that were started here, the latest first."""
        try:
            return list(map(Path, read_json(self.root / "studies.json")["folders"]))
        except (OSError, ValueError, KeyError, TypeError, DeniedError):
            return []

    def add_study(self, out: Path) -> None:
        with self.writing():
            folders = dict.fromkeys(map(str, [out, *self.study_folders()]))
            write_json(self.root / "studies.json", {"folders": list(folders)})

    def runs(self) -> list[Run]:
        """Newest first, damaged ones included."""
        folder = self.root / "runs"
        names = sorted(os.listdir(folder), reverse=True) if folder.is_dir() else []
        return [Run(folder / name) for name in names if RUN_ID.fullmatch(name)]

    def readable_runs(self) -> Iterator[Run]:
        for run in self.runs():
            try:
                run.state(), run.spec
            except StoreError:
                continue
            yield run

    def delete(self, run: Run) -> None:
        """Delete a run, and its data if they were its alone and are not the current dataset."""
        with self.writing():
            released = set()
            with suppress(StoreError):
                released.add(run.spec.data.content_key)
            doomed = files.scratch_beside(run.folder)
            files.move_into_place(run.folder, doomed)
            shutil.rmtree(doomed, ignore_errors=True)
            self.sweep(released)

    def sweep(self, released: set[str] | frozenset[str] = frozenset()) -> None:
        """Remove what no run needs. `released` uploads get no day of grace."""
        with self.writing():
            for path in self._unneeded(released):
                files.discard(path)

    def uploads_deleted_with(self, runs: list[Run]) -> list[str]:
        """The names of the uploaded files that would go if `runs` were deleted."""
        ids = {run.id for run in runs}
        released = {run.spec.data.content_key for run in self.readable_runs() if run.id in ids}
        return sorted(
            path.relative_to(folder).as_posix()
            for folder in self._unneeded(released, without=ids)
            if folder.parent.name == "uploads" and not folder.name.startswith(files.SCRATCH_PREFIX)
            for path in folder.rglob("*")
            if path.is_file()
        )

    def _unneeded(self, released: Collection[str], without: Collection[str] = ()) -> Iterator[Path]:
        runs = [run for run in self.runs() if run.id not in without]
        readable = [run for run in self.readable_runs() if run.id not in without]
        needed = {run.spec.data.content_key for run in readable}
        needed |= {run.spec.matrix for run in readable}
        needed |= {run.spec.problem for run in readable if run.spec.problem}
        if (current := self.current_data()) is not None:
            needed.add(current.content_key)
        for path in list(self.root.glob("*/*")):
            if path.parent.name not in _FOLDERS:
                continue
            if path.name.startswith(files.SCRATCH_PREFIX):  # under the lock, its writer is gone
                yield path
            # A damaged run may yet be mended, and nothing says which data are its own.
            elif path.parent.name != "runs" and len(runs) == len(readable):
                in_grace = time.time() - path.stat().st_mtime < _GRACE_SECONDS
                is_due = path.is_file() or path.name in released or not in_grace
                if is_due and path.stem not in needed:
                    yield path

    def current_data(self) -> DataRef | None:
        """The dataset last chosen, so that a reload keeps the user's place."""
        try:
            return from_json(DataRef, read_json(self.root / "current.json"))
        except (OSError, ValueError, TypeError, DeniedError):
            return None

    def set_current_data(self, data: DataRef) -> None:
        with self.writing():
            write_json(self.root / "current.json", to_json(data))
