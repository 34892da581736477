"""A study is its output folder. docs/study.md describes what it keeps in `.picard-lab`."""

import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field, replace
from fnmatch import fnmatch
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
from filelock import FileLock, Timeout

from picard_errors import UserError
from picard_lab.analysis.preparing import current_digest
from picard_lab.model.analysis import Picture
from picard_lab.model.config import Config
from picard_lab.model.maps import Maps
from picard_lab.model.spec import digest_of
from picard_lab.store.data import paths_of
from picard_lab.store.files import (
    DAMAGE,
    SCRATCH_PREFIX,
    StoreError,
    discard,
    explained,
    read_json,
    replacing,
    write_json,
)
from picard_lab.store.output_folder import OutputFolder
from picard_lab.store.run import Phase, Run, State
from picard_lab.store.schema import from_json, to_json
from picard_lab.store.spec import RunSpec
from picard_lab.store.store import FORMAT, STUDY_STORE, Store, check_format

SUMMARY_FILES = ("summary.tsv", "index.html", "dataset_description.json")
EXPORTS_WITH_PATHS = ("settings.json", "reproduce.py")  # they name the inputs


@dataclass(frozen=True)
class Member:
    """One recording."""

    name: str  # its path within the study's folder
    files: list[str]  # whole paths, to be loaded together
    prefix: str  # of its derivatives, within the output folder
    id: str = ""  # lasts through renaming
    fingerprint: str = ""  # of its samples
    sidecars: list[str] = field(default_factory=list)  # whole paths that a reader may look for
    former_prefixes: list[str] = field(default_factory=list)  # which no other may take either
    namesake_run: str = ""  # the fit of the recording that had this name before
    note: str = ""  # on its identity
    is_discarded: bool = False  # of another folder, whose study was overwritten
    group: str = ""  # its subject or session, if their runs are joined
    peers: str = ""  # a digest of that group's recordings, if it has several

    @property
    def key(self) -> str:
        return self.id or digest_of(self.name)  # format 2 knew a recording by its name


@dataclass(frozen=True)
class Join:
    """Which recordings share a fit."""

    level: str  # "subject" or "session"
    pattern: str = ""  # a regular expression for what their paths share, in place of the guess


@dataclass(frozen=True)
class Plan:
    folder: str
    kind: str
    config: Config
    exports: list[str] | None  # names or patterns; None for all
    members: list[Member]
    passed_over: list[str]
    dashboard: str  # the address that the index page links to
    absent: list[Member] = field(default_factory=list)  # they may come back
    join: Join | None = None

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        check_format(stored.pop("format"), "This study")
        stored["request"].setdefault("edition", 1)  # format 2 had only the first
        return from_json(cls, stored)


@dataclass(frozen=True)
class Outcome:
    """How far a recording has come."""

    run: str = ""  # its id, once it is fitted
    given: list[str] = field(default_factory=list)  # the member's files at that time
    stamp: str = ""  # of the files that were read
    written: str = ""  # the digest of the marks that `files` and `row` are of
    files: list[str] = field(default_factory=list)
    row: dict[str, Any] = field(default_factory=dict)
    error: str = ""
    fingerprint: str = ""  # the member's at that time
    unread: str = ""  # the digest of the possible sidecars that were not read
    exports: list[str] | None = None  # that `files` cover. In format 2 they were part of `written`
    has_moved: bool = False  # since the files that name the inputs were written
    other_runs: list[str] = field(default_factory=list)  # its other fits, the latest first
    peers: str = ""  # the member's at that time
    apart: str = ""  # why it does not share its fit with all of its group


@dataclass(frozen=True)
class FitRequest:
    """What a study asked of one of its runs."""

    config: Config
    earlier: list[str] = field(default_factory=list)  # the runs whose marks are offered on it
    reason: str = ""  # why the recording was fitted again
    by_hand: dict[str, bool] = field(default_factory=dict)  # marks from before its rule changed
    joined: list[str] = field(default_factory=list)  # the keys of its recordings, if several
    note: str = ""  # on what stayed with the earlier fit


def differences(then: Config, now: Config) -> list[str]:
    before = asdict(replace(then, is_max_iter_given=now.is_max_iter_given))  # format 2 lacks it
    return [name for name, v in asdict(now).items() if digest_of(v) != digest_of(before[name])]


def stamp_of_files(names: Iterable[str]) -> str:
    """It changes when an input does. Digests would mean reading the whole study."""
    found = []
    for name in names:
        with suppress(OSError):
            found.append([(stat := Path(name).stat()).st_size, stat.st_mtime_ns])
    return digest_of(found)


def stamp_of(run: Run) -> str:
    return stamp_of_files(run.spec.data.files)


def unread_digest(member: Member, run: Run) -> str:
    """It changes when a sidecar comes, or when one that was passed over is mended."""
    found = []
    for path in (Path(name) for name in member.sidecars if name not in run.spec.data.files):
        with suppress(OSError):
            found.append([path.name, current_digest(path)])
    return digest_of(found) if found else ""


def marks_of(run: Run) -> dict[str, Any]:
    """As they are stored, and without reading the data."""
    return dict(run.notes().get("fits", {}).get("0", {}))


def marks_digest(run: Run) -> str:
    return digest_of(run.notes().get("fits"))


def rewrite_spec(run: Run, spec: RunSpec) -> Run:
    write_json(run.folder / "spec.json", to_json(spec))
    return Run(run.folder)


class Study:
    def __init__(self, out: Path) -> None:
        self.out, self.own = out, out / STUDY_STORE
        self.id = digest_of(str(out))
        # Its state and its Stop work as a run's do.
        self.progress = Run(self.own)
        self._lock = FileLock(self.own / "running.lock")

    @classmethod
    def of_run(cls, run: Run) -> Self | None:
        own = run.folder.parents[1]
        return cls(own.parent) if own.name == STUDY_STORE else None

    def exists(self) -> bool:
        return (self.own / "study.json").is_file()

    @cached_property
    def store(self) -> Store:
        return Store(self.own)

    @contextmanager
    def locked(self, patience: float = 0) -> Iterator[None]:
        """Held while the plan is written, and while it is carried out. It can be nested."""
        with explained(self.out):
            self.own.mkdir(parents=True, exist_ok=True)
            try:
                acquired = self._lock.acquire(timeout=patience)
            except Timeout:
                raise self.running_error() from None
        with acquired:
            yield

    def running_error(self) -> UserError:
        return UserError(f"The study in {self.out} is already running. Wait for it, or stop it.")

    @cached_property
    def plan(self) -> Plan:
        try:
            return Plan.from_json(read_json(self.own / "study.json"))
        except DAMAGE as error:
            raise StoreError(
                f"The study in {self.out} cannot be read ({error}). Run it into another folder, "
                "or again with `overwrite=True`."
            ) from error

    def set_plan(self, plan: Plan) -> None:
        with explained(self.out):
            for name in ("runs", "outcomes"):
                (self.own / name).mkdir(parents=True, exist_ok=True)
        write_json(self.own / "study.json", {"format": FORMAT, **to_json(plan)})
        self.plan = plan

    def state(self) -> State:
        has_begun = (self.own / "state.json").exists()
        return self.progress.state() if has_begun else State(Phase.interrupted)

    def outcome_path(self, member: Member) -> Path:
        return self.own / "outcomes" / f"{member.key}.json"

    def outcome(self, member: Member) -> Outcome:
        """One that is damaged counts as not begun."""
        try:
            return from_json(Outcome, read_json(self.outcome_path(member)))
        except (FileNotFoundError, ValueError, TypeError):
            return Outcome()

    def set_outcome(self, member: Member, outcome: Outcome) -> None:
        write_json(self.outcome_path(member), to_json(outcome))

    def amend_outcomes(self, members: Iterable[Member], **changes: Any) -> None:
        for member in members:
            self.set_outcome(member, replace(self.outcome(member), **changes))

    def run(self, outcome: Outcome) -> Run | None:
        return self.store.run(outcome.run)

    def runs(self) -> dict[str, Run]:
        """Of the recordings that are fitted, by name."""
        found = {each.name: self.run(self.outcome(each)) for each in self.plan.members}
        return {name: run for name, run in found.items() if run is not None}

    def distinct_runs(self) -> dict[str, Run]:
        """Each fit once. One that recordings share is named after the first of them."""
        sharing: dict[str, list[str]] = {}
        for name, run in (runs := self.runs()).items():
            sharing.setdefault(run.id, []).append(name)
        return {
            first + f" and {len(others)} more" * bool(others): runs[first]
            for first, *others in sharing.values()
        }

    def fits_of(self, outcome: Outcome) -> list[Run]:
        """All of one recording's, the current one first."""
        return list(filter(None, map(self.store.run, [outcome.run, *outcome.other_runs])))

    def request_of(self, run: Run) -> FitRequest:
        try:
            return from_json(FitRequest, read_json(run.folder / "request.json"))
        except DAMAGE:  # in format 2, every run was of the plan's options
            return FitRequest(self.plan.config)

    def set_request(self, run: Run, request: FitRequest) -> None:
        write_json(run.folder / "request.json", to_json(request))

    def pin_requests(self) -> None:
        """Before the plan changes, for the runs that rely on it."""
        for run in self.store.runs():
            if not (run.folder / "request.json").exists():
                self.set_request(run, self.request_of(run))

    def status(self, member: Member) -> str:
        """ "done", "failed", "waiting", or "outdated" if only its files must be written again."""
        outcome = self.outcome(member)
        if outcome.error:
            return "failed"
        with suppress(StoreError):
            run = self.run(outcome)
            if run and self.is_as_fitted(member, outcome, run) and outcome.stamp == stamp_of(run):
                is_done = self.is_written(member, outcome, run) and not outcome.has_moved
                return "done" if is_done else "outdated" if outcome.row else "waiting"
        return "waiting"

    def is_as_fitted(self, member: Member, outcome: Outcome, run: Run) -> bool:
        """Whether the same is asked of the same files. Those that were read may have changed."""
        return (
            outcome.given == member.files
            and outcome.fingerprint in ("", member.fingerprint)
            and outcome.peers == member.peers
            and outcome.unread == unread_digest(member, run)
            and not differences(self.request_of(run).config, self.plan.config)
        )

    def is_written(self, member: Member, outcome: Outcome, run: Run) -> bool:
        """Whether every file that is asked for is there, with today's marks."""
        if outcome.exports is None:
            is_current = outcome.written == digest_of([run.notes().get("fits"), self.plan.exports])
        else:
            is_current = outcome.written == marks_digest(run) and all(
                any(fnmatch(asked, covered) for covered in outcome.exports)
                for asked in self.plan.exports or ["*"]
            )
        return is_current and all(
            name.startswith(f"{member.prefix}_") and (self.out / name).exists()
            for name in outcome.files
        )

    def recordings_folder(self) -> Path:
        """Where they are now. If they moved with their derivatives, that is near these."""
        planned, names = Path(self.plan.folder), [each.name for each in self.plan.members]
        near = [each for parent in self.out.parents for each in (parent, parent / planned.name)]
        holding = (f for f in [planned, *near] if any(os.path.exists(f / name) for name in names))
        return next(holding, planned)

    def follow_files(self, member: Member) -> None:
        """If a recording has moved to another folder, lead its runs there."""
        outcome = self.outcome(member)
        old, new = Path(next(iter(outcome.given), "")), Path(member.files[0])
        if old == new or old.name != new.name:
            return

        def moved(name: str) -> str:
            return os.path.normpath(new.parent / os.path.relpath(name, old.parent))

        def found(name: str) -> str:  # the other runs of a joined fit may have stayed
            return name if os.path.exists(name) and not os.path.exists(moved(name)) else moved(name)

        for run in self.fits_of(outcome):
            with suppress(StoreError):
                data, place = run.spec.data, found if self.request_of(run).joined else moved
                if any(Path(name).is_relative_to(old) for name in data.files):
                    data = replace(data, files={place(name): d for name, d in data.files.items()})
                    rewrite_spec(run, replace(run.spec, data=data))
        has_paths = any(name.endswith(EXPORTS_WITH_PATHS) for name in outcome.files)
        outcome = replace(outcome, given=list(map(moved, outcome.given)), has_moved=has_paths)
        with suppress(StoreError, UserError):
            if (current := self.run(outcome)) and outcome.stamp != stamp_of(current):
                paths_of(self.store, current.spec.data)  # copies have new times, and the same bytes
                outcome = replace(outcome, stamp=stamp_of(current))
        self.set_outcome(member, outcome)

    def clear_leftovers(self) -> None:
        """What a killed process left in the study's store. For the holder of the lock."""
        for pattern in (f"{SCRATCH_PREFIX}*", f"outcomes/{SCRATCH_PREFIX}*", "outcomes/*.partial"):
            for path in self.own.glob(pattern):
                discard(path)
        self.store.sweep()

    def output(self, *inputs: str) -> OutputFolder:
        return OutputFolder(self.out, [self.plan.folder, *inputs], overwrite=True)

    def record_old_derivatives(self) -> None:
        """Format 2 kept no manifest. Its outcomes name its files, which a copy gives new times."""
        outcomes = map(self.outcome, [*self.plan.members, *self.plan.absent])
        if names := [name for each in outcomes if each.exports is None for name in each.files]:
            self.output().record_inherited(names)

    def remove_derivatives(self, prefixes: Iterable[str], names: Iterable[str]) -> None:
        """All under these prefixes, and those of `names` that format 2 wrote with no manifest."""
        output = self.output()
        for group in map(str.casefold, prefixes):
            if output.files(group):
                output.remove(group)
        for name in (name for name in names if (self.out / name).exists()):
            with suppress(UserError):  # the user has changed it, and so it stays
                with output.staging(name) as staged:  # written again, it gets a manifest
                    (staged / name).parent.mkdir(parents=True, exist_ok=True)
                    copy = shutil.copytree if (self.out / name).is_dir() else shutil.copy
                    copy(self.out / name, staged / name)
                output.remove(name)


def studies_in(store: Store) -> Iterator[Study]:
    """Those that are still where they were made, the latest first."""
    return (study for study in map(Study, store.study_folders()) if study.exists())


def keep_looks(run: Run, maps: Maps, pictures: list[Picture]) -> None:
    """So that components can be compared and shown without reading any recording."""
    images = [np.frombuffer(picture.png, np.uint8) for picture in pictures]
    values = maps.values / np.abs(maps.values).max(axis=1, keepdims=True)
    with replacing(run.folder / "looks.npz") as stream:
        np.savez(stream, *images, sites=maps.sites, values=values.astype(np.float32))


def _looks(run: Run, *names: str) -> list[Any]:
    try:
        with (run.folder / "looks.npz").open("rb") as stream, np.load(stream) as stored:
            return [stored[name] for name in names]
    except DAMAGE as error:
        raise StoreError(
            f"The maps kept of {run.spec.data_label} are damaged. Delete the folder {run.folder}, "
            "and resume the study to fit it again."
        ) from error


def kept_maps(run: Run) -> Maps:
    sites, values = _looks(run, "sites", "values")
    return Maps(sites, values.astype(np.float64))


def kept_picture(run: Run, component: int) -> Picture:
    return Picture(_looks(run, f"arr_{component}")[0].tobytes())
