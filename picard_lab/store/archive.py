"""A run as one ZIP, to open on another machine."""

import json
import os
import re
import shutil
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import IO

import numpy as np

from picard_core.arrays import Array
from picard_lab.analysis.preparing import file_digest
from picard_lab.model.names import portable_names
from picard_lab.model.spec import DataRef
from picard_lab.store import files
from picard_lab.store.data import paths_of
from picard_lab.store.files import StoreError
from picard_lab.store.history import Notes, differences, without_history
from picard_lab.store.run import Phase, Run, State
from picard_lab.store.schema import to_json
from picard_lab.store.snapshot import Snapshot, matrix_digest
from picard_lab.store.store import FORMAT, RUN_ID, Store, check_format

MOST_UNPACKED = 8 * 2**30
_MOST_ENTRIES = 20_000
_LARGEST_JSON = 16 * 2**20
_ENTRY = re.compile(
    r"archive\.json|matrix\.npy|problem\.npz|data/.+"
    r"|run/((spec|state|notes)\.json|fits/\d+\.(npz|failed\.json))"
)


def portable(data: DataRef) -> DataRef:
    """The same data as an upload, whose names mean the same on any machine."""
    if data.source == "builtin":
        return data
    names = list(data.files)
    if data.source == "folder":
        common = os.path.commonpath([Path(name).parent for name in names])
        names = [Path(name).relative_to(common).as_posix() for name in names]
    named = zip(portable_names(names).values(), data.files.values(), strict=True)
    return replace(data, source="upload", files=dict(named))


def export_run(store: Store, run: Run, with_data: bool, target: Path | IO[bytes]) -> None:
    spec, state = replace(run.spec, data=portable(run.spec.data)), run.state()
    with zipfile.ZipFile(
        target, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False
    ) as archive:
        archive.writestr("archive.json", json.dumps({"format": FORMAT, "id": run.id}))
        archive.writestr("run/spec.json", json.dumps(to_json(spec)))
        archive.writestr("run/state.json", json.dumps(vars(state) | {"worker": None}))
        archive.writestr("run/notes.json", json.dumps(without_history(run.notes())))
        for path in sorted((run.folder / "fits").glob("[0-9]*")):
            archive.write(path, f"run/fits/{path.name}")
        if with_data:
            if store.matrix_path(spec.matrix).exists():
                archive.write(store.matrix_path(spec.matrix), "matrix.npy")
            if spec.problem and store.snapshot_path(spec.problem).exists():
                archive.write(store.snapshot_path(spec.problem), "problem.npz")
            for name, path in zip(spec.data.files, paths_of(store, run.spec.data), strict=True):
                archive.write(path, f"data/{name}")


def _stays_inside(name: str) -> bool:
    path = PureWindowsPath(name)  # which knows both kinds of separator, and drives
    return bool(path.parts) and not path.root and ".." not in path.parts


def _check_entries(archive: zipfile.ZipFile, room: int) -> None:
    entries = [entry for entry in archive.infolist() if not entry.is_dir()]
    if "archive.json" not in archive.namelist():
        raise ValueError("it has no archive.json; recordings are opened on the Data page")
    if archive.getinfo("archive.json").file_size < _LARGEST_JSON:
        check_format(json.loads(archive.read("archive.json"))["format"], "This ZIP")
    if len(entries) > _MOST_ENTRIES:
        raise ValueError(f"it has {len(entries):,} entries, and the limit is {_MOST_ENTRIES:,}")
    if (size := sum(entry.file_size for entry in entries)) > room:
        raise ValueError(
            f"it unpacks to {size / 2**20:,.0f} MB, and there is room for {room / 2**20:,.0f}"
        )
    for entry in entries:
        name = entry.filename
        is_ours = not name.startswith("data/") and name.endswith(".json")
        if not (_ENTRY.fullmatch(name) and _stays_inside(name)):
            raise ValueError(f"its entry {name!r} is no part of a run")
        if is_ours and entry.file_size >= _LARGEST_JSON:
            raise ValueError(f"its entry {name!r} is too large")


def _unpack(archive: zipfile.ZipFile, folder: Path) -> None:
    """Under portable names: format 1 wrote names, such as "10:30.csv", that Windows forbids."""
    entries = {entry.filename: entry for entry in archive.infolist() if not entry.is_dir()}
    inputs = [name for name in entries if name.startswith("data/")]
    places = portable_names(inputs)
    for name, entry in entries.items():
        path = folder / places.get(name, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        with archive.open(entry) as packed, path.open("wb") as stream:
            shutil.copyfileobj(packed, stream)


def _check_run(unpacked: Path) -> Run:
    (unpacked / "run" / "fits").mkdir(parents=True, exist_ok=True)
    run = Run(unpacked / "run")
    data = run.spec.data
    if data.source not in ("builtin", "upload") or not all(map(_stays_inside, data.files)):
        raise ValueError("it refers to files outside itself")
    if (data.source == "builtin") == bool(data.files):
        raise ValueError("its dataset is not described properly")
    if (renamed := portable(data)) != data:
        files.write_json(run.folder / "spec.json", to_json(replace(run.spec, data=renamed)))
        run, data = Run(run.folder), renamed
    for path in run.folder.glob("fits/*.npz"):
        with zipfile.ZipFile(path) as arrays:
            if sum(entry.file_size for entry in arrays.infolist()) > path.stat().st_size:
                raise ValueError(f"{path.name} unpacks to more than it holds")
    run.title, run.failures()
    _check_marks(run)
    if (state := run.state()).active:
        state = State(Phase.interrupted)
    run.set_state(state)
    if (unpacked / "data").exists():
        for name, digest in data.files.items():
            path = unpacked / "data" / name
            if not path.is_file() or file_digest(path) != digest:
                raise ValueError(f"its copy of {name} is not the one that the run used")
    return run


def _check_marks(run: Run) -> None:
    sizes = {fit: len(unmixing) for fit, unmixing in _unmixings(run).items()}
    for change in differences(run, {}):
        part, name, fit = change.key.part, change.key.name, change.key.fit
        if fit is not None and fit not in range(len(run.spec.fits)):
            raise ValueError("it has marks for a fit that it lacks")
        if part in ("excluded", "labels") and int(name) not in range(sizes.get(fit or 0, 0)):
            raise ValueError(f"it marks or labels component {name}, which it lacks")
    if "history" in run.notes():  # which could name other runs of this store
        files.write_json(run.folder / "notes.json", without_history(run.notes()))


def _unmixings(run: Run) -> dict[int, Array]:
    results = map(run.decomposition, range(len(run.spec.fits)))
    return {fit: result.unmixing for fit, result in enumerate(results) if result is not None}


def _has_same_results(one: Run, other: Run) -> bool:
    ours, theirs = _unmixings(one), _unmixings(other)
    return ours.keys() == theirs.keys() and all(
        np.array_equal(ours[fit], theirs[fit], equal_nan=True) for fit in ours
    )


def _check_snapshot(path: Path, digest: str | None, room: int) -> None:
    with zipfile.ZipFile(path) as arrays:
        if sum(entry.file_size for entry in arrays.infolist()) > room:
            raise ValueError(f"{path.name} unpacks to more than there is room for")
    if Snapshot.read(path).digest != digest:
        raise ValueError("its description of the data is not the one that the run used")


def import_run(store: Store, name: str, stream: IO[bytes], room: int = MOST_UNPACKED) -> Run:
    """Check sizes and paths, unpack aside, check the contents, and only then add the run."""
    with store.building("runs") as unpacked:
        try:
            with zipfile.ZipFile(stream) as archive:
                _check_entries(archive, min(room, shutil.disk_usage(store.root).free))
                run_id = json.loads(archive.read("archive.json"))["id"]
                if not RUN_ID.fullmatch(run_id) or not Run(Path(run_id)).created:
                    raise ValueError(f"{run_id!r} is not a run's name")
                _unpack(archive, unpacked)
            spec = (theirs := _check_run(unpacked)).spec
            if (ours := store.run(run_id)) and not _has_same_results(ours, theirs):
                raise StoreError(
                    f'{name} holds the run "{ours.title}", which is already here with other '
                    "results: one copy was taken before its fits ended. To use the ZIP's, delete "
                    "the run here first."
                )
            if (snapshot := unpacked / "problem.npz").exists():
                _check_snapshot(snapshot, spec.problem, room)
            if (matrix := unpacked / "matrix.npy").exists():
                if matrix_digest(np.load(matrix, allow_pickle=False)) != spec.matrix:
                    raise ValueError("its matrix is not the one that the run used")
                if not store.has_matrix(spec.matrix):
                    files.move_into_place(matrix, store.matrix_path(spec.matrix))
        except (
            zipfile.BadZipFile,
            zlib.error,
            ValueError,
            KeyError,
            TypeError,
            AttributeError,
            RuntimeError,
            EOFError,
        ) as error:
            raise StoreError(
                f"{name} cannot be imported: {error}. Export the run again from the Runs page."
            ) from error
        if snapshot.exists() and spec.problem:
            files.move_into_place(snapshot, store.snapshot_path(spec.problem))
        if (unpacked / "data").exists() and not store.upload_folder(spec.data).exists():
            files.move_into_place(unpacked / "data", store.upload_folder(spec.data))
        if store.run(run_id) is None:  # one that is here already keeps its notes: see `differences`
            files.move_into_place(unpacked / "run", store.root / "runs" / run_id)
    return Run(store.root / "runs" / run_id)


def notes_in_zip(stream: IO[bytes]) -> Notes:
    """Of a ZIP that `import_run` has accepted."""
    with zipfile.ZipFile(stream) as archive:
        has_notes = "run/notes.json" in archive.namelist()
        return without_history(json.loads(archive.read("run/notes.json"))) if has_notes else {}
