"""A study's recordings today, each with the identity and the label that it has always had."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path, PurePosixPath

from data_loaders.files import bids
from data_loaders.files.names import stem
from data_loaders.files.studies import Survey, possible_sidecars
from picard_lab.model.names import portable_name
from picard_lab.model.spec import digest_of
from picard_lab.runs.study.identity import fingerprint_of
from picard_lab.store.study import Member, Study

# Whether changed files still hold a known recording. None if they cannot be read.
Comparison = Callable[[Member, Member], bool | None]

_DATATYPES = {"eeg": "eeg", "fmri": "func"}


def found_members(found: Survey) -> dict[str, Member]:
    """By name, and as yet without an identity or a label."""
    sidecars = possible_sidecars(found)
    return {
        name: Member(
            name,
            list(map(str, paths)),
            prefix="",
            fingerprint=fingerprint_of(paths),
            sidecars=list(map(str, sidecars[name])),
        )
        for name, paths in found.recordings.items()
    }


def identify_members(
    study: Study,
    kind: str,
    known: Sequence[Member],
    found: Mapping[str, Member],
    by_content: Mapping[str, Member],
    compare: Comparison,
) -> tuple[list[Member], list[Member]]:
    """Those that are here, and those that are not."""
    absent = {each.key: each for each in known}
    for old in by_content.values():
        del absent[old.key]
    members = {name: _continued(old, found[name], kind) for name, old in by_content.items()}
    for name, new in found.items():
        namesakes = [
            each for each in absent.values() if each.name == name and not each.is_discarded
        ]
        for old in namesakes:
            if name not in members and (is_same := compare(old, new)) is not False:
                # Until the files can be read, they cannot claim the identity.
                seen = new if is_same else replace(new, fingerprint=old.fingerprint)
                members[name] = _continued(absent.pop(old.key), seen, kind)
        if name not in members:
            keys = {each.key for each in [*known, *members.values()]}
            options = (digest_of([name, n] if n else name) for n in count())
            members[name] = replace(new, id=next(key for key in options if key not in keys))
            if namesakes:
                members[name] = _successor(study, members[name], namesakes[0])
    labelled = _label([members[name] for name in found], list(absent.values()), kind)
    return labelled, list(absent.values())


def _continued(old: Member, new: Member, kind: str) -> Member:
    member = replace(
        old,
        id=old.key,
        name=new.name,
        files=new.files,
        sidecars=new.sidecars,
        fingerprint=new.fingerprint,
    )
    if PurePosixPath(old.name).name == PurePosixPath(new.name).name:
        return member
    member = replace(member, note=f"It was called {old.name}, and keeps its fit and marks.")
    # Derivatives under other entities than their source's would be taken for another subject's.
    if _bids_name(new.name) and prefix_of(new.name, kind) != prefix_of(old.name, kind):
        former = list(dict.fromkeys([*old.former_prefixes, old.prefix]))
        return replace(member, prefix="", former_prefixes=former)
    return member


def _successor(study: Study, new: Member, old: Member) -> Member:
    note = (
        "It holds another recording than the earlier file of this name, so it has its own label "
        f"and fit. The earlier one's fit and marks are kept, and its files stay as {old.prefix}."
    )
    return replace(new, note=note, namesake_run=study.outcome(old).run)


def _label(members: list[Member], absent: list[Member], kind: str) -> list[Member]:
    """No prefix ever passes to another recording, even where letter case does not count."""
    owners = {
        prefix.casefold(): each.key
        for each in [*members, *absent]
        for prefix in [each.prefix, *each.former_prefixes]
        if prefix and not each.is_discarded
    }
    subjects = {prefix.split("/")[0] for prefix in owners}

    def is_free(prefix: str, member: Member) -> bool:
        is_shared = not _bids_name(member.name) and prefix.split("/")[0] in subjects
        return owners.get(prefix, member.key) == member.key and not is_shared

    labelled = {}
    for member in sorted(members, key=lambda each: (not each.prefix, not _bids_name(each.name))):
        options = (prefix_of(member.name, kind, number) for number in count(1))
        prefix = member.prefix
        if not prefix or owners.get(prefix.casefold(), member.key) != member.key:  # if discarded
            prefix = next(each for each in options if is_free(each.casefold(), member))
        owners[prefix.casefold()] = member.key
        subjects.add(prefix.casefold().split("/")[0])
        labelled[member.key] = replace(member, prefix=prefix, is_discarded=False)
    return [labelled[member.key] for member in members]


def _bids_name(name: str) -> tuple[str, str] | None:
    """Its entities as they are written, and its suffix. Only a strictly valid name has them."""
    path = Path(PurePosixPath(name).name)
    text, parsed = stem(path), bids.parse(path)
    if parsed.prefix != "" or not text.isascii() or not text.startswith("sub-"):
        return None
    end = len(text) - len(parsed.tail)
    entities, suffix = text[:end], text[end + 1 :]
    (_, subject), *others = (each.split("-", 1) for each in entities.split("_"))
    is_valid = all(key.islower() and label.replace("+", "0").isalnum() for key, label in others)
    is_valid &= subject.isalnum() and (suffix.isalnum() or not parsed.tail)
    return (entities, suffix) if is_valid else None


def prefix_of(name: str, kind: str, number: int = 1) -> str:
    """A BIDS recording keeps its place and entities. Any other is a subject, named by its path.

    BIDS allows only ASCII letters and digits, so a digest stands for other scripts. `number` counts
    the recordings that would have the same prefix.
    """
    path, datatype = PurePosixPath(name), _DATATYPES.get(kind, kind)
    if is_bids := _bids_name(name):
        entities = re.sub(r"_(split|desc)-[^_]+", "", is_bids[0])
        levels = re.findall(r"(?:^|_)((?:sub|ses)-[^_]+)", entities)
        datatype = is_bids[1] if is_bids[1] in ("meg", "ieeg") else datatype
        twin = f"_rec-{number}" * (number > 1)
        return portable_name("/".join([*levels, datatype, entities + twin]))
    plain = unicodedata.normalize("NFKD", str(path.parent / stem(Path(path.name))))
    label = re.sub(r"[^a-zA-Z0-9]", "", plain)[-40:]
    if number > 1 or not label or any(c.isalnum() and not c.isascii() for c in plain):
        label += digest_of([name, number] if number > 1 else name)[:8]
    return f"sub-{label}/{datatype}/sub-{label}"
