"""Each series' events and confounds, and the templates. A bad guess is passed over."""

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TypeVar

from data_loaders.dataset import DataError
from data_loaders.files.bids import run_entities
from data_loaders.files.names import ending, is_litter, stem
from data_loaders.fmri import naming
from data_loaders.fmri.confounds_events.confounds import Confounds, read_confounds
from data_loaders.fmri.confounds_events.events import Events, joined, read_events
from data_loaders.fmri.confounds_events.naming import ENDINGS, role_of
from data_loaders.fmri.confounds_events.templates import Atlas, names_beside, read_atlas
from data_loaders.fmri.problem import Subject
from data_loaders.fmri.scans import Scan
from data_loaders.fmri.sidecars import absolute, levels
from data_loaders.fmri.verdicts import Verdict, as_chosen, unused
from data_loaders.roles import Reason, Role
from data_loaders.wording import counted

T = TypeVar("T")


@dataclass(eq=False)
class Finder:
    series: list[Scan]  # the first scan of each
    given: list[Path]
    wished: Mapping[Path, Role]  # the roles that the user gave
    verdicts: dict[Path, Verdict]  # filled in for every file that is weighed
    notes: list[str]
    unfit_confounds: dict[int, str] = field(default_factory=dict)  # why, by subject
    _listings: dict[Path, list[Path]] = field(default_factory=dict)

    def events(self) -> dict[int, Events]:
        found = {}
        for index, paths in self._matched(Role.events).items():
            if parts := [e for p in paths if (e := self._read(p, Role.events, read_events))]:
                found[index] = joined(parts)
        return found

    def confounds(self, subjects: list[Subject]) -> dict[int, Confounds]:
        found = {}
        for index, paths in self._matched(Role.confounds).items():

            def read(path: Path, index: int = index) -> Confounds:
                confounds = read_confounds(path)
                try:
                    confounds.check(subjects[index].name, subjects[index].n_stored)
                except DataError as error:
                    self.unfit_confounds[index] = f" {error} It is not used."
                    raise
                return confounds

            if own := next(
                filter(None, (self._read(p, Role.confounds, read) for p in paths)), None
            ):
                found[index] = own
        return found

    def atlases(self, scans: list[Scan]) -> list[Atlas]:
        found = []
        for scan in scans:
            names = names_beside(scan.path)
            if names and self.wished.get(names) == Role.not_used:
                self.verdicts[names], names = as_chosen(Role.not_used), None
            elif names:
                self.verdicts[names] = Verdict(Role.sidecar, f"names the maps of {scan.path.name}")
            try:
                found.append(read_atlas(scan, names))
                evidence = f"by its name; {counted(len(found[-1].names), 'map')}"
                self.verdicts[scan.path] = Verdict(Role.templates, evidence)
            except DataError as error:
                self._pass_over(scan.path, error)
        return found

    def _read(self, path: Path, role: Role, read: Callable[[Path], T]) -> T | None:
        if self.wished.get(path) == Role.not_used:
            self.verdicts[path] = as_chosen(Role.not_used)
            return None
        try:
            found = read(path)
        except DataError as error:
            self._pass_over(path, error)
            return None
        assert isinstance(found, Events | Confounds)
        is_chosen = path in self.wished
        self.verdicts[path] = as_chosen(role) if is_chosen else Verdict(role, found.describe())
        return found

    def _pass_over(self, path: Path, error: DataError) -> None:
        if path in self.wished:
            raise error
        self.verdicts.setdefault(
            path, unused("does not fit, as a note says", Reason.told_elsewhere)
        )
        if (note := f"{error} It is not used.") not in self.notes:
            self.notes.append(note)

    @cached_property
    def _spelling(self) -> dict[Path, Path]:
        return {absolute(path): path for path in [*self.wished, *self.given]}

    def _role(self, path: Path) -> Role | None:
        wish = self.wished.get(path)
        return wish if wish in (Role.events, Role.confounds) else role_of(path)

    def _matched(self, role: Role) -> dict[int, list[Path]]:
        """What the user names comes before what the names of files say."""
        texts = [path for path in self.given if ending(path) in ENDINGS]
        offered = [path for path in texts if self._role(path) == role]
        wished = [path for path in offered if self.wished.get(path) == role]
        matched = {}
        for index, scan in enumerate(self.series):
            near = [path for path in self._beside(scan.path) if path not in offered]
            own = [path for path in offered + near if _belongs(path, scan.path, role)]
            own = [path for path in own if self._role(path) == role]
            own = [path for path in own if path in wished] or own
            matched[index] = _closest(own, scan.path)
        taken = {path for paths in matched.values() for path in paths}
        loose = [path for path in wished if path not in taken]
        if not (loose or taken):  # a name that tells of no run is for whichever there is
            loose = [p for p in offered if "sub" not in run_entities(p) or self._is_unnamed]
            if role == Role.confounds and len(loose) != len(self.series):
                loose = []
        if not loose:
            return matched
        if len(self.series) > 1 and len(loose) == len(self.series):
            if wished or all(map(_share_numbers, loose, self.series)):
                return {index: [path] for index, path in enumerate(loose)}
            return matched
        if wished or len(loose) == 1 or (len(self.series) == 1 and all(map(_is_fsl, loose))):
            return dict.fromkeys(matched, loose)
        return matched

    @property
    def _is_unnamed(self) -> bool:
        return len(self.series) == 1 and "sub" not in run_entities(self.series[0].path)

    def _beside(self, scan: Path) -> list[Path]:
        """In its folder, in FEAT's `mc`, up its BIDS tree, and in the tree that it derives from."""
        folders = levels(absolute(scan))
        if len(folders) > 1:
            root = folders[-1]
            raw = next((p.parent for p in (root, root.parent) if p.name == "derivatives"), None)
            folders += [raw / folder.relative_to(root) for folder in folders if raw]
        found = []
        for folder in [*folders, folders[0] / "mc"]:
            if folder not in self._listings:
                paths = sorted(folder.glob("*")) if os.access(folder, os.R_OK) else []
                self._listings[folder] = [
                    self._spelling.get(path, path)
                    for path in paths
                    if ending(path) in ENDINGS and path.is_file() and not is_litter(Path(path.name))
                ]
            found += self._listings[folder]
        return found


def _is_fsl(path: Path) -> bool:
    return ending(path) == ".txt"


def _share_numbers(path: Path, scan: Scan) -> bool:
    own, theirs = (re.findall(r"[1-9]\d*", stem(each)) for each in (path, scan.path))
    return bool(own) and own == theirs[: len(own)]


def _belongs(path: Path, scan: Path, role: Role) -> bool:
    name, series = stem(path).casefold(), stem(scan).casefold()
    folder, home = absolute(path).parent, absolute(scan).parent
    if role == Role.confounds and folder == home / "mc":
        return "func_data" in series and ending(path) == ".par"
    if own := run_entities(path):
        return own.items() <= run_entities(scan).items() and (role == Role.events or "sub" in own)
    if folder != home:
        return False
    if role == Role.confounds and name.startswith("rp_"):  # SPM's later steps add letters
        prefix = series.removesuffix(name[3:])
        return prefix != series and naming.SPM_PREFIX.fullmatch(prefix or "r") is not None
    base = re.sub(
        r"[-_.]?(events|onsets|confounds|regressors|motion|mcf)?(\.nii(\.gz)?)?$", "", name
    )
    return bool(base) and re.match(rf"{re.escape(base)}($|[-_.])", series) is not None


def _closest(paths: list[Path], scan: Path) -> list[Path]:
    """As BIDS inherits: the file with most entities, and then the nearest."""

    def rank(path: Path) -> tuple[int, int, bool]:
        pairs = zip(absolute(path).parts, absolute(scan).parts, strict=False)
        shared = next((at for at, (one, other) in enumerate(pairs) if one != other), 0)
        return len(run_entities(path)), shared, ending(path) == ".tsv"

    return [max(paths, key=rank)] if paths else []
