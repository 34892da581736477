"""The one way in which results enter a user's folder. docs/exports.md gives the rules.

The hidden folder `BOOKKEEPING` holds, for each group of files, under the digest of its name:

    ID.json           the manifest: each file's name, size and SHA-256
    ID.lock           held while the group is written
    ID/new/           the files that are being written
    ID/added.json     the new files' part of the manifest
    ID/old/           the earlier files, once they have made way
    ID/manifest.json  while files are moved. Its own move to ID.json makes the change final

So whenever a process dies, the next one can put the earlier result back.
"""

import json
import os
import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath

from filelock import FileLock, Timeout

from data_loaders.files.formats import READ
from data_loaders.files.names import ending, shared_name
from picard_errors import UserError
from picard_lab.model.spec import digest_of
from picard_lab.store import files
from picard_lab.store.files import DAMAGE, SCRATCH_PREFIX, explained, read_json
from picard_lab.store.manifest import (
    Manifest,
    WrittenFile,
    describe_file,
    read_manifest,
    record_file,
)
from picard_lab.store.store import STUDY_STORE

BOOKKEEPING = ".picard-lab-output"
NOT_CURRENT = "not-current.txt"
_REPORTS = ("not-written.txt", NOT_CURRENT)  # true of one writing only
_OLD_SCRATCH = re.compile(re.escape(SCRATCH_PREFIX) + "[0-9a-f]{16}")  # of earlier releases
_COMPANIONS = {".json", *(end for each in READ for end in each.companions + each.extras)}


class OutputFolder:
    """A folder for results, in which no input and no file of the user's is ever touched.

    Parameters
    ----------
    path : Path
        It is made when the first result is written.
    inputs : iterable of paths
        The files and folders that are read. `protect` adds more.
    overwrite : bool
        Whether the folder may hold files already, and earlier results may be replaced.

    Attributes
    ----------
    notes : list of str
        After `staging`, a sentence on each file that stays although it is not of the new result.
    """

    def __init__(
        self, path: Path, inputs: Iterable[str | Path] = (), overwrite: bool = False
    ) -> None:
        self.path, self.overwrite = path, overwrite
        self.notes: list[str] = []
        self._root = Path(os.path.realpath(path))
        self._own = self._root / BOOKKEEPING
        self._inputs: set[object] = set()
        self._input_folders: set[object] = set()
        self._input_stems: set[tuple[object, str]] = set()
        self.protect(inputs)

    def protect(self, inputs: Iterable[str | Path]) -> None:
        """Add inputs, such as the companions that a reader found."""
        folders: set[Path] = set()
        for given in map(Path, inputs):
            self._inputs.add(_identity(given))
            beside = Path(os.path.realpath(given.absolute().parent), given.name)
            for path in (beside, Path(os.path.realpath(given))):
                self._input_stems.add(_stem_identity(path))
                folders.update([path] if path.is_dir() else [], path.parents)
        self._input_folders.update(map(_identity, folders))

    def check(self, *names: str) -> None:
        """Refuse, before any work, what `staging` would refuse after it.

        `names` are the files and folders that will be written, as far as they are known.
        """
        with explained(self.path):
            nearest = next(each for each in (self._root, *self._root.parents) if each.exists())
            if not nearest.is_dir():
                shown = self.path if nearest == self._root else nearest
                raise UserError(f"{shown} is a file. Give `out` a folder.")
            self._clear_interrupted()
            if not self.overwrite and self._contents():
                raise UserError(
                    f"{self.path} is not empty. Choose another folder, or set `overwrite=True`."
                )
            for name in names:
                if (self._root / name).is_dir():
                    self._check_folders(PurePosixPath(name))
                else:
                    self._check_file(name, {})

    @contextmanager
    def staging(
        self, group: str, *, keep: bool = False, result: str = "", names: Iterable[str] = ()
    ) -> Iterator[Path]:
        """Give an empty folder, whose files take the place of the group's when the block ends.

        If the block or a move fails, the earlier files stay as they were.

        Parameters
        ----------
        group : str
            A lasting name for files that are replaced together, such as "fit".
        keep : bool
            Keep the group's earlier files that are not written again.
        result : str
            A digest of what the files show. Earlier files with the same one are always kept.
        names : iterable of str
            All files and folders that the group can have. Whatever else than the new result stays
            under these names is listed in `notes`, and in `NOT_CURRENT` if that is among them.
        """
        work = self._own / digest_of(group)[:12]
        with explained(self.path):
            self._own.mkdir(parents=True, exist_ok=True)
            self._clear_interrupted()
            with FileLock(work.with_suffix(".lock")):
                self._roll_back(work)
                try:
                    (work / "new").mkdir(parents=True)
                    self._adopt(work)
                    yield work / "new"
                    self._publish(work, keep, result, list(names))
                finally:
                    with suppress(OSError):  # or else the next run does it
                        self._roll_back(work)

    def files(self, group: str) -> list[str]:
        """The names of the group's files, as they were last written."""
        return sorted(read_manifest(self._own / f"{digest_of(group)[:12]}.json"))

    def remove(self, group: str) -> None:
        """Remove the group's files, but for inputs and those that the user has changed."""
        with self.staging(group):
            pass

    def record_inherited(self, names: Iterable[str]) -> None:
        """List, once, the files and folders that an earlier release is known to have written.

        They can then be replaced while their bytes are the same, whatever becomes of their times.
        """
        manifest = self._own / "inherited.json"
        if manifest.exists():
            return
        found: Manifest = {}
        for name in names:
            for each in [name, *(f"{name}/{inner}" for inner in _names_under(self._root / name))]:
                with suppress(OSError):  # it is a folder, or gone
                    if self._is_inside(PurePosixPath(each)) and self._predates_manifests(each):
                        found[each] = describe_file(self._root / each)
        with explained(self.path):
            self._own.mkdir(parents=True, exist_ok=True)
        files.write_json(manifest, found)

    def _contents(self) -> list[str]:
        names = os.listdir(self._root) if self._root.is_dir() else []
        hidden = (BOOKKEEPING, STUDY_STORE)
        return [name for name in names if name not in hidden and not _OLD_SCRATCH.fullmatch(name)]

    def _adopt(self, work: Path) -> None:
        """Note what was here before the first manifest: an earlier release may have written it."""
        if not (self._own / "found").exists():
            found = {"names": self._contents(), "until": work.stat().st_mtime_ns}
            files.write_json(work / "found", found)
            files.move_into_place(work / "found", self._own / "found")

    def _predates_manifests(self, name: str) -> bool:
        path = self._root / name
        if path.name.lower() == "dataset_description.json" and not _describes_our_study(path):
            return False
        try:
            found = read_json(self._own / "found")
            tops = {_identity(self._root / each) for each in found["names"]}
            top = self._root / PurePosixPath(name).parts[0]
            return _identity(top) in tops and path.stat().st_mtime_ns <= found["until"]
        except DAMAGE as error:
            return isinstance(error, FileNotFoundError)

    def _is_inside(self, name: PurePosixPath) -> bool:
        """Whether it is reached through no link and no `..`."""
        path = self._root / name
        return path.is_relative_to(self._root) and Path(os.path.realpath(path)) == path

    def _is_input(self, name: str) -> bool:
        return _identity(self._root / name) in self._inputs

    def _is_unchanged(self, name: str, written: WrittenFile) -> bool:
        path = self._root / name
        return self._is_inside(PurePosixPath(name)) and written.matches(path)

    def _check_folders(self, name: PurePosixPath) -> None:
        for folder in (name, *name.parents)[:-1]:
            path = self._root / folder
            if _identity(path) in self._input_folders:
                raise self._refusal(folder, "holds an input, and results would be written into it")
            if not self._is_inside(folder) or (path.exists() and not path.is_dir()):
                raise self._refusal(folder, "is a link or a file, where a folder is needed")

    def _check_file(self, name: str, earlier: Manifest) -> None:
        """Refuse unless the name is free, or its file may be replaced."""
        path = self._root / name
        self._check_folders(PurePosixPath(name).parent)
        if not os.path.lexists(path):
            return
        if self._is_input(name):
            raise self._refusal(name, "is an input, and would be replaced")
        if not self.overwrite:
            raise UserError(
                f"{self.path / name} exists. Choose another folder, or set `overwrite=True`."
            )
        if name in earlier and self._is_unchanged(name, earlier[name]):
            return
        records = [
            written
            for manifest in self._own.glob("*.json")
            for other, written in read_manifest(manifest).items()
            if other.casefold() == name.casefold()
        ]
        if any(self._is_unchanged(name, written) for written in records):
            return
        if records:
            raise self._refusal(name, "was changed after Picard Lab wrote it, and would be lost")
        if ending(path) in _COMPANIONS and _stem_identity(path) in self._input_stems:
            raise self._refusal(name, "belongs to an input, and would be replaced")
        if path.is_symlink() or not path.is_file() or not self._predates_manifests(name):
            raise self._refusal(name, "was not written by Picard Lab, and would be lost")

    def _refusal(self, name: str | PurePosixPath, cause: str) -> UserError:
        return UserError(f"{self.path / name} {cause}. Move it, or choose another folder.")

    def _publish(self, work: Path, keep: bool, result: str, names: list[str]) -> None:
        earlier, new = read_manifest(work.with_suffix(".json")), _names_under(work / "new")
        for name in new:
            self._check_file(name, earlier)
        manifest: Manifest = {}
        stale, current = [], []
        # The earlier list of losses holds only while a file that it speaks of stays.
        has_others = any(not name.endswith("not-kept.txt") for name in earlier.keys() - {*new})
        for name, written in earlier.items():
            if name in new or not os.path.lexists(self._root / name):
                continue
            is_current = has_others and (keep or (result and result == written.result))
            if is_current and not name.endswith(_REPORTS):
                manifest[name] = written
                current.append(name)
            elif self._is_unchanged(name, written) and not self._is_input(name):
                stale.append(name)
            else:
                manifest[name] = written._replace(result="")
                names.append(name)
        stale += self._old_reports(names, {*new, *earlier})
        self.notes = self._leftover_notes(names, [*new, *stale, *current])
        if self.notes and NOT_CURRENT in names:
            self._check_file(NOT_CURRENT, earlier)
            (work / "new" / NOT_CURRENT).write_bytes(os.fsencode("\n".join([*self.notes, ""])))
            new.append(NOT_CURRENT)
        added = {name: record_file(work / "new" / name, result) for name in new}
        files.write_json(work / "added.json", added)
        files.write_json(work / "manifest.json", manifest | added)
        # All the old go before any new one comes, so that the two results are never mixed.
        for name in [*stale, *new]:
            if os.path.lexists(self._root / name):
                _move(self._root / name, work / "old" / name)
        for name in new:
            _move(work / "new" / name, self._root / name)
        files.move_into_place(work / "manifest.json", work.with_suffix(".json"))
        self._remove_emptied_folders(stale)

    def _old_reports(self, names: list[str], known: set[str]) -> list[str]:
        """An earlier release's lists of failures and losses, which it too removed."""
        return [
            name
            for name in names
            if name.endswith(("not-written.txt", "not-kept.txt"))
            and name not in known
            and self._is_inside(PurePosixPath(name))
            and (self._root / name).is_file()
            and self.overwrite
            and self._predates_manifests(name)
            and not self._is_input(name)
        ]

    def _leftover_notes(self, names: list[str], accounted: list[str]) -> list[str]:
        found = set()
        for name in names:
            path = self._root / name
            found |= {name} if path.is_file() else {f"{name}/{n}" for n in _names_under(path)}
        left = sorted(found.difference(accounted))
        return [f"{name} is not part of this result, and was left as it is." for name in left]

    def _remove_emptied_folders(self, names: Iterable[str]) -> None:
        for name in names:
            with suppress(OSError):
                for folder in PurePosixPath(name).parents[:-1]:
                    if self._is_inside(folder) and (self._root / folder).exists():
                        (self._root / folder).rmdir()

    def _roll_back(self, work: Path) -> None:
        """Undo the moves of a change that is not final, and clear its folder. Safe to repeat."""
        if (work / "manifest.json").exists():
            added = read_manifest(work / "added.json")
            for name, written in added.items():
                has_moved = not (work / "new" / name).exists() and not self._is_input(name)
                if has_moved and self._is_unchanged(name, written):
                    _move(self._root / name, work / "new" / name)
            for name in _names_under(work / "old"):
                if self._is_inside(PurePosixPath(name)) and not (self._root / name).exists():
                    _move(work / "old" / name, self._root / name)
            self._remove_emptied_folders(added)
            (work / "manifest.json").unlink()
        if work.exists():
            files.patiently(lambda: shutil.rmtree(work))

    def _clear_interrupted(self) -> None:
        for work in self._own.glob("*/"):
            with suppress(Timeout), FileLock(work.with_suffix(".lock"), timeout=0):
                self._roll_back(work)
        for path in self._root.glob(f"{SCRATCH_PREFIX}*"):
            is_read = _identity(path) in self._input_folders or self._is_input(path.name)
            if _OLD_SCRATCH.fullmatch(path.name) and not is_read and not path.is_symlink():
                files.discard(path)


def _identity(path: Path) -> object:
    """The same for every spelling of a file or folder, and for every link to it."""
    with suppress(OSError):
        if (status := path.stat()).st_ino:  # some network drives number no files
            return status.st_dev, status.st_ino
    return os.path.normcase(os.path.realpath(path))


def _stem_identity(path: Path) -> tuple[object, str]:
    return _identity(path.parent), shared_name(path).name.casefold() if path.name else ""


def _describes_our_study(path: Path) -> bool:
    with suppress(*DAMAGE):
        return bool(json.loads(path.read_bytes())["GeneratedBy"][0]["Name"] == "Picard Lab")
    return False


def _names_under(folder: Path) -> list[str]:
    paths = (Path(parent, name) for parent, _, names in os.walk(folder) for name in names)
    return sorted(path.relative_to(folder).as_posix() for path in paths)


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    files.move_into_place(source, target)
