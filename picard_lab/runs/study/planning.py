"""Which recordings a study has, and what their derivatives are called."""

import os
import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path, PurePosixPath

from data_loaders.files.names import stem
from data_loaders.files.studies import Survey, survey
from picard_errors import UserError
from picard_lab.analysis.exporting import chosen_exports, offered_exports
from picard_lab.analysis.workflow import check_config
from picard_lab.model.config import Config
from picard_lab.model.names import portable_name
from picard_lab.model.spec import digest_of
from picard_lab.store.files import StoreError
from picard_lab.store.store import STUDY_STORE
from picard_lab.store.study import Member, Plan, Study

DASHBOARD = "http://127.0.0.1:8501"
_DATATYPES = {"eeg": "eeg", "fmri": "func"}
_BIDS_NAME = re.compile(r"(sub-[a-zA-Z0-9]+(?:_[a-z]+-[a-zA-Z0-9+]+)*)(?:_([a-zA-Z0-9]+))?")


def whole(path: Path) -> Path:
    return Path(os.path.abspath(path.expanduser()))


def survey_for(folder: Path, out: Path, kind: str | None) -> Survey:
    return survey(whole(folder), kind, but=whole(out))


def planned(
    folder: Path,
    out: Path,
    config: Config,
    exports: Sequence[str] | None = None,
    overwrite: bool = False,
    dashboard: str = DASHBOARD,
) -> Study:
    """A new study, or the one in `out` with today's recordings. Nothing is computed."""
    folder, study = whole(folder), Study(whole(out))
    found = survey_for(folder, study.out, config.kind)
    kind = config.kind or found.kind
    check_config(kind, config)
    chosen_exports(offered_exports(kind), exports)
    earlier = _earlier_members(study, folder, config, overwrite)
    members = _members(found, kind, earlier)
    names = None if exports is None else list(exports)
    study.set_plan(Plan(str(folder), kind, config, names, members, found.passed_over, dashboard))
    return study


def _earlier_members(study: Study, folder: Path, config: Config, overwrite: bool) -> list[Member]:
    out = study.out
    if out.exists() and not out.is_dir():
        raise UserError(f"{out} is a file. Give the study a folder to write into.")
    if out.resolve() == folder.resolve():
        raise UserError(
            f"{out} holds the recordings themselves. Write into another folder, such as "
            f"{out / 'derivatives' / 'picard-lab'}."
        )
    if not study.exists():
        if not overwrite and any(path.name != STUDY_STORE for path in out.glob("*")):
            raise UserError(f"{out} is not empty. Choose another folder, or add --overwrite.")
        return []
    with suppress(StoreError):
        if study.state().active:
            raise UserError(f"The study in {out} is running. Wait for it, or stop it first.")
    with suppress(*[StoreError] * overwrite):
        plan = study.plan
        then = {"folder": plan.folder} | asdict(plan.config)
        now = {"folder": str(folder)} | asdict(config)
        changed = [name for name in now if digest_of(now[name]) != digest_of(then[name])]
        if not changed:
            return plan.members
        if not overwrite:
            raise UserError(
                f"{out} holds a study that differs in: {', '.join(changed)}. Repeat its options "
                "to resume it, choose another folder, or add --overwrite to discard its fits and "
                "marks."
            )
    study.forget_results()
    return []


def _members(found: Survey, kind: str, earlier: Iterable[Member]) -> list[Member]:
    """A recording keeps its prefix when others come."""
    prefixes = {each.name: each.prefix for each in earlier}
    taken = {prefix.casefold() for prefix in prefixes.values()}
    for name in found.recordings:
        number = 1
        while name not in prefixes:
            if (prefix := prefix_of(name, kind, number)).casefold() not in taken:
                prefixes[name] = prefix
                taken.add(prefix.casefold())
            number += 1
    return [
        Member(name, list(map(str, paths)), prefixes[name])
        for name, paths in found.recordings.items()
    ]


def prefix_of(name: str, kind: str, number: int = 1) -> str:
    """A BIDS recording keeps its place and entities. Any other is a subject, named by its path."""
    path, datatype = PurePosixPath(name), _DATATYPES.get(kind, kind)
    twin = f"_rec-{number}" * (number > 1)
    if is_bids := _BIDS_NAME.fullmatch(stem(Path(path.name))):
        entities = re.sub(r"_(split|desc)-[^_]+", "", is_bids[1])
        levels = re.findall(r"(?:^|_)((?:sub|ses)-[^_]+)", entities)
        datatype = is_bids[2] if is_bids[2] in ("meg", "ieeg") else datatype
        return portable_name("/".join([*levels, datatype, entities + twin]))
    plain = unicodedata.normalize("NFKD", str(path.parent / stem(Path(path.name))))
    label = re.sub(r"[^a-zA-Z0-9]", "", plain)[-40:] or digest_of(name)[:8]
    return f"sub-{label}/{datatype}/sub-{label}{twin}"
