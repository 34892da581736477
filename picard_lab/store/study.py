"""A study is its output folder. docs/study.md describes what it keeps in `.picard-lab`."""

import shutil
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from picard_lab.model.analysis import Picture
from picard_lab.model.config import Config
from picard_lab.model.maps import Maps
from picard_lab.model.spec import digest_of
from picard_lab.store.files import DAMAGE, StoreError, explained, read_json, replacing, write_json
from picard_lab.store.run import Phase, Run, State
from picard_lab.store.schema import from_json, to_json
from picard_lab.store.store import FORMAT, STUDY_STORE, Store, check_format


@dataclass(frozen=True)
class Member:
    """One recording."""

    name: str  # its path within the study's folder
    files: list[str]  # whole paths, to be loaded together
    prefix: str  # of its derivatives, within the output folder


@dataclass(frozen=True)
class Plan:
    folder: str
    kind: str
    config: Config
    exports: list[str] | None  # names or patterns; None for all
    members: list[Member]
    passed_over: list[str]
    dashboard: str  # the address that the index page links to

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        check_format(stored.pop("format"), "This study")
        return from_json(cls, stored)


@dataclass(frozen=True)
class Outcome:
    """How far a recording has come."""

    run: str = ""  # its id, once it is fitted
    given: list[str] = field(default_factory=list)  # the member's files at that time
    stamp: str = ""  # of the files that were read
    written: str = ""  # the digest of the marks and exports that `files` and `row` are of
    files: list[str] = field(default_factory=list)
    row: dict[str, Any] = field(default_factory=dict)
    error: str = ""


def stamp_of(run: Run) -> str:
    """It changes when an input does. Digests would mean reading the whole study."""
    found = []
    for name in run.spec.data.files:
        with suppress(OSError):
            found.append([(stat := Path(name).stat()).st_size, stat.st_mtime_ns])
    return digest_of(found)


class Study:
    def __init__(self, out: Path) -> None:
        self.out, self.own = out, out / STUDY_STORE
        self.id = digest_of(str(out))
        # Its state and its Stop work as a run's do.
        self.progress = Run(self.own)

    @classmethod
    def of_run(cls, run: Run) -> Self | None:
        own = run.folder.parents[1]
        return cls(own.parent) if own.name == STUDY_STORE else None

    def exists(self) -> bool:
        return (self.own / "study.json").is_file()

    @cached_property
    def plan(self) -> Plan:
        try:
            return Plan.from_json(read_json(self.own / "study.json"))
        except DAMAGE as error:
            raise StoreError(
                f"The study in {self.out} cannot be read ({error}). Run it into another folder, "
                "or again with --overwrite."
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
        return self.own / "outcomes" / f"{digest_of(member.name)}.json"

    def outcome(self, member: Member) -> Outcome:
        """One that is damaged counts as not begun."""
        try:
            return from_json(Outcome, read_json(self.outcome_path(member)))
        except (FileNotFoundError, ValueError, TypeError):
            return Outcome()

    def set_outcome(self, member: Member, outcome: Outcome) -> None:
        write_json(self.outcome_path(member), to_json(outcome))

    def run(self, outcome: Outcome) -> Run | None:
        return Store(self.own).run(outcome.run)

    def runs(self) -> dict[str, Run]:
        """Of the recordings that are fitted, by name."""
        found = {each.name: self.run(self.outcome(each)) for each in self.plan.members}
        return {name: run for name, run in found.items() if run is not None}

    def wanted(self, run: Run) -> str:
        """What `Outcome.written` is once the derivatives are up to date."""
        return digest_of([run.notes().get("fits"), self.plan.exports])

    def status(self, member: Member) -> str:
        """ "done", "failed", "waiting", or "outdated" if its marks or exports have changed."""
        outcome = self.outcome(member)
        if outcome.error:
            return "failed"
        with suppress(StoreError):
            run = self.run(outcome)
            is_same = run and (outcome.given, outcome.stamp) == (member.files, stamp_of(run))
            if run and is_same and outcome.written:
                is_whole = all((self.out / name).exists() for name in outcome.files)
                return "done" if is_whole and outcome.written == self.wanted(run) else "outdated"
        return "waiting"

    def remove_files(self, names: list[str]) -> None:
        """Derivatives that this study wrote, and nothing outside its folder."""
        for path in (self.out / name for name in names):
            if self.out.resolve() in path.resolve().parents:
                with explained(path.parent):
                    shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)

    def forget_results(self) -> None:
        for path in (self.own / "outcomes").glob("*.json"):
            with suppress(*DAMAGE):
                self.remove_files(read_json(path)["files"])
        self.remove_files([f"{STUDY_STORE}/outcomes", f"{STUDY_STORE}/runs"])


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
