"""Which of a folder's recordings are of one subject or session: a guess from their paths."""

import re
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from data_loaders.files import bids
from data_loaders.files.names import stem
from picard_errors import UserError

LEVELS = ("subject", "session")

_SUBJECT = re.compile(
    r"(?<![a-z])(?:sub-([a-z0-9+]+)|(subject|subj|sub|participant|patient)[-_ ]?(\d+))", re.I
)
_SHORT_SUBJECT = re.compile(r"(s|p|pp|vp|id)\d+", re.I)
_SESSION = re.compile(
    r"(?<![a-z])(?:ses-[a-z0-9+]+|(?:session|sess|ses|day|visit)[-_ ]?\d+"
    r"|(?:pre|post|followup)(?![a-z]))|(?<!\d)\d{4}-\d\d-\d\d(?!\d)",
    re.I,
)
# A bare number is not among these: in rest_01 and rest_02, it most often counts people.
_RUN = re.compile(
    r"(?<![a-z])(?:(?:task|acq|run)-[a-z]\w*?(?=[_/]|$)|(?:run|block)[-_ ]?\d+)|(?<=\d)r\d+", re.I
)
_TASK_OR_FORMAT = re.compile(
    r"(rest(ing)?(state)?|state|task|baseline|eyes|(eyes)?(open|closed)|e[oc]|oddball|p300|n400|mmn"
    r"|erp|n?back|stroop|flanker|gonogo|motor|imagery|visual|auditory|movie|sleep|math|arithmetic"
    r"|raw|epo|data|i?eeg|meg|func|bold)",
    re.I,
)
_WORD = re.compile(r"[^\W\d_]+\d*|\d+")
_REMEDY = (
    "Name the files as in sub-01_task-rest, put each subject's in a folder named as sub-01, or set "
    "`join_pattern` to a regular expression for the part of the path that they share."
)


def group_recordings(names: Sequence[str], level: str, pattern: str = "") -> dict[str, str]:
    """Give each recording the name of its subject or session.

    Parameters
    ----------
    names : list of str
        Paths within a study's folder, with forward slashes.
    level : {"subject", "session"}
    pattern : str
        Overrules the guess: recordings in whose paths it finds the same text belong together.
        If it has groups, only they count.

    Raises
    ------
    UserError
        If the paths do not tell.
    """
    if level not in LEVELS:
        raise UserError(f"`join={level!r}` is not known. Use {' or '.join(LEVELS)}.")
    groups = _by_pattern(names, pattern) if pattern else _subjects(names)
    if level == "session" and not pattern:
        groups = {name: f"{group} {_session(name)}".strip() for name, group in groups.items()}
    spelling = {group.casefold(): group for group in reversed(groups.values())}
    return {name: spelling[group.casefold()] for name, group in groups.items()}


def _by_pattern(names: Sequence[str], pattern: str) -> dict[str, str]:
    try:
        compiled = re.compile(pattern)
    except re.error as error:
        raise UserError(
            f"`join_pattern` is no regular expression ({error}). Give one such as ^[a-z]+."
        ) from error
    groups = {}
    for name in names:
        found = compiled.search(name)
        groups[name] = " ".join(filter(None, found.groups() or [found[0]])) if found else ""
        if not groups[name]:
            raise UserError(
                f"`join_pattern` finds nothing in {name}. Give one that fits each path."
            )
    return groups


def _without_ending(name: str) -> str:
    path = PurePosixPath(name)
    return str(path.parent / stem(Path(path.name)))


def _other_words(text: str) -> list[str]:
    """Those that name no run, task, session or format."""
    words = _WORD.findall(_RUN.sub(" ", _SESSION.sub(" ", text)))
    return list(dict.fromkeys(word for word in words if not _TASK_OR_FORMAT.fullmatch(word)))


def _named_subject(name: str) -> tuple[str, list[str]] | None:
    """The subject that a path names as such, and the other words that come before."""
    path = PurePosixPath(name)
    if (parsed := bids.parse(Path(path.name))).prefix is not None and "sub" in parsed.entities:
        above = re.split(r"(?i)(?:^|/)sub-", path.parent.as_posix())[0]
        return f"sub-{parsed.entities['sub']}", _other_words(above)
    if found := _SUBJECT.search(name):
        label = f"sub-{found[1]}" if found[1] else found[2] + found[3]
        return label, _other_words(name[: found.start()])
    words = _other_words(_without_ending(name))
    telling = [word for word in words if len(word) > 1 and not word.isdigit()]
    if len(telling) == 1 and telling[0] == words[0] and _SHORT_SUBJECT.fullmatch(words[0]):
        return words[0], []
    return None


def _subjects(names: Sequence[str]) -> dict[str, str]:
    groups, is_told = {}, False
    first_seen: dict[str, tuple[str, str]] = {}
    for name in names:
        if bids.entities(Path(name)).get("task") == "noise":  # BIDS's name for an empty room
            groups[name] = name
        elif named := _named_subject(name):
            groups[name], is_told, context = named[0], True, " ".join(named[1]).casefold()
            other, its_context = first_seen.setdefault(named[0].casefold(), (name, context))
            if its_context != context:  # as in controls/sub-01 and patients/sub-01
                raise UserError(
                    f"Whether {other} and {name} are of one subject cannot be told. Make a study "
                    "of each part, or set `join_pattern` to a regular expression for the part of "
                    "the path that a subject's recordings share."
                )
        else:
            groups[name] = " ".join(_other_words(_without_ending(name))) or "the one subject"
    if not is_told and len({group.casefold() for group in groups.values()}) == len(names) > 1:
        raise UserError(
            f"Which recordings are of one subject cannot be told from names such as {names[0]} and "
            f"{names[1]}. {_REMEDY}"
        )
    return groups


def _session(name: str) -> str:
    found = _SESSION.findall(_without_ending(name))
    in_bids = [each for each in found if each.casefold().startswith("ses-")]
    if bids.parse(Path(name)).prefix is not None:  # BIDS leaves out a subject's only session
        return str(in_bids[-1]) if in_bids else ""
    if not found:
        raise UserError(
            f"{name} names no session. Set `join='subject'`, name the sessions as in ses-1 or "
            "day1, or set `join_pattern` to a regular expression for what a session's paths share."
        )
    return " ".join(dict.fromkeys(re.sub(r"(?i)(?<=[a-z])[-_ ](?=\d)", "", e) for e in found))
