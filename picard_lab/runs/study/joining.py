"""Which of a study's recordings share a fit, and reading them as one dataset."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import data_loaders
from data_loaders import Dataset
from data_loaders.files.grouping import group_recordings
from data_loaders.roles import Role
from data_loaders.wording import counted, listed
from picard_errors import UserError
from picard_lab.kinds import study_support_of
from picard_lab.model.config import Config
from picard_lab.model.spec import digest_of
from picard_lab.store.study import Join, Member

_OF_ONE_RUN = ("start", "stop", "bad_spans", "discontinuities")


def check_join(join: Join, kind: str, config: Config) -> None:
    """`kind` is that of the files' formats."""
    if kind == "table":
        raise UserError(
            "`join` cannot join tables, which are read one at a time. Leave it out. If they hold "
            "EEG, make a study of them first, and join its desc-cleanUnfiltered_raw.fif files."
        )
    if study_support_of(kind) is None or config.kind not in (None, kind):
        raise UserError(
            f"`join` is for the runs of EEG, MEG and fMRI, and these are read as "
            f"{config.kind or kind}. Leave it out."
        )
    for name in (name for name in _OF_ONE_RUN if config.options.get(name)):
        raise UserError(
            f"`{name}` counts seconds within one recording, and a {join.level}'s runs lie end to "
            "end. Leave out it or `join`. Spans that a run annotates as bad are left out anyway."
        )


def with_groups(members: Sequence[Member], join: Join | None) -> list[Member]:
    if join is None:
        return [replace(each, group="", peers="") for each in members]
    names = group_recordings([each.name for each in members], join.level, join.pattern)
    digests = {}
    for group in groups_of([replace(each, group=names[each.name]) for each in members]):
        peers = sorted([each.key, each.fingerprint] for each in group)
        digests[group[0].group] = digest_of(peers) if len(group) > 1 else ""
    return [replace(m, group=names[m.name], peers=digests[names[m.name]]) for m in members]


def groups_of(members: Sequence[Member]) -> list[list[Member]]:
    groups: dict[str, list[Member]] = {}
    for member in members:
        groups.setdefault(member.group or member.key, []).append(member)
    return list(groups.values())


def describe_groups(groups: dict[str, str], level: str) -> list[str]:
    """A heading, and a line for each group. `groups` has the group of each recording."""
    by_group: dict[str, list[str]] = {}
    for name, group in groups.items():
        by_group.setdefault(group, []).append(name)
    lines = [
        f"{group}: {', '.join(names)}{' (alone)' * (len(names) == 1)}"
        for group, names in by_group.items()
    ]
    return [f"One ICA for each {level}. The paths tell of {counted(len(lines), level)}:", *lines]


class JoinableSets:
    """A group's runs, sorted into the sets that can be joined."""

    def __init__(self, kind: str) -> None:
        support = study_support_of(kind)
        assert support is not None
        self._support = support
        self._layouts: list[Any] = []
        self.sets: list[list[Member]] = []

    def add(self, member: Member, dataset: Dataset) -> None:
        layout = self._support.layout(dataset)
        for other, members in zip(self._layouts, self.sets, strict=True):
            if not self._support.difference(other, layout):
                members.append(member)
                return
        self._layouts.append(layout)
        self.sets.append([member])

    def why_apart(self, index: int) -> list[str]:
        """A sentence on each other set."""
        return [
            f"Fitted apart from {listed([each.name for each in members], 3)}, since "
            f"{self._support.difference(self._layouts[index], layout)}."
            for at, (layout, members) in enumerate(zip(self._layouts, self.sets, strict=True))
            if at != index
        ]


def load_members(members: Sequence[Member], config: Config) -> tuple[Dataset, Config]:
    """With the roles that make the reader take each one, whatever it would make of their names."""
    dataset = data_loaders.load(*(f for each in members for f in each.files), kind=config.kind)
    if len(members) == 1:
        return dataset, config
    places = {Path(each.files[0]) for each in members}
    own = {n for n, path in dataset.file_places.items() if places & {path, *path.parents}}
    series = (each.name for each in dataset.file_roles if Role.series in each.allowed)
    roles = {name: Role.series.value for name in series if name in own}
    roles |= config.options.get("roles") or {}
    return dataset.with_file_roles(roles), replace(
        config, options=config.options | {"roles": roles}
    )
