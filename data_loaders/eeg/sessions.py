"""Which of several recordings are the runs of one session, and which are something else."""

import re
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from data_loaders.eeg.recording import Recording
from data_loaders.files.formats import folder_of, format_of
from data_loaders.files.names import below_common_folder, ending, stem
from data_loaders.roles import LoadOptions, Role

# Words for what was done to a run, and words that say nothing of which run it is.
_STEPS = re.compile(
    r"(proc|desc)-[a-z0-9]+|epo(chs|ched)?|filt(ered)?|clean(ed)?|ica|pruned|t?sss|mc|"
    r"pre-?proc(essed)?|processed|resampled|downsampled|reref(erenced)?|derivatives|sourcedata"
)
_PLAIN = re.compile(r"raw(data)?|original|i?eeg|meg|edf|bdf|fif|set|eeglab|brainvision")
_WORD = re.compile(r"(?:proc|desc|pre)-[a-z0-9]+|[^\W_]+")
_SUBJECT = re.compile(
    r"(?<![a-z])(?:sub-([a-z0-9]+)|(?:sub|subj|subject|participant|patient)[-_ ]?(\d+)|s(\d+)r\d)"
)
_SESSION = re.compile(r"(?<![a-z])ses-([a-z0-9]+)")
_MODALITY = re.compile(r"sub-.*_(i?eeg|meg|emg)")


@dataclass
class ChosenRuns:
    runs: list[Path]
    passed: dict[Path, str] = field(default_factory=dict)  # each with the reason
    in_doubt: bool = False


def place_of(header: Path) -> Path:
    """The file or folder that users take for the recording."""
    found = format_of(header)
    return (found and folder_of(header, found)) or header


def choose(headers: Sequence[Path], load_options: LoadOptions) -> ChosenRuns:
    """Whatever has been given the role of series is read, and its rivals are not."""
    places = {header: place_of(header) for header in headers}
    folders = below_common_folder(list(places.values()))
    parts = {header: [*folders[place], stem(place).casefold()] for header, place in places.items()}
    words = {header: _WORD.findall(" ".join(own)) for header, own in parts.items()}
    wished = [header for header in headers if load_options.files.get(header) == Role.series]
    choice = ChosenRuns(list(headers))

    def keep(key: Callable[[Path], Hashable], best: Path, reason: str) -> bool:
        keys = {key(header) for header in wished or [best]}
        passed = [header for header in choice.runs if key(header) not in keys]
        choice.passed |= dict.fromkeys(passed, reason)
        choice.runs = [header for header in choice.runs if header not in choice.passed]
        return bool(passed)

    def is_derived(header: Path) -> bool:
        return bool({"derivatives", "sourcedata"} & set(parts[header][:-1]))

    def distance(header: Path) -> tuple[int, bool]:
        """From the recorder's own file. EDF is most often an export, and the coarsest."""
        n_steps = sum(_STEPS.fullmatch(word) is not None for word in words[header])
        return n_steps, ending(header) == ".edf"

    if load_options.is_folder or any(map(is_derived, headers)):
        keep(is_derived, min(headers, key=is_derived), "another stage of the dataset")
        sessions = {header: _session("/".join(parts[header])) for header in headers}
        first = min(choice.runs, key=lambda header: "emptyroom" in sessions[header])
        has_rivals = keep(sessions.__getitem__, first, "of another subject, session or device")
        choice.in_doubt = has_rivals and not wished
    stages: dict[tuple[str, ...], list[Path]] = {}
    for header in choice.runs:
        run = [w for w in words[header] if not (_STEPS.fullmatch(w) or _PLAIN.fullmatch(w))]
        stages.setdefault(tuple(run), []).append(header)
    for rivals in stages.values():
        kept = [header for header in rivals if header in wished] or [min(rivals, key=distance)]
        reason = f"another stage or format of {places[kept[0]].name}"
        choice.passed |= {header: reason for header in rivals if header not in kept}
    choice.runs = [header for header in choice.runs if header not in choice.passed]
    return choice


def _session(name: str) -> tuple[str, ...]:
    subject = _SUBJECT.search(name)
    session, modality = _SESSION.search(name), _MODALITY.fullmatch(name.rpartition("/")[2])
    return tuple(
        match[match.lastindex or 0] if match else "" for match in (subject, session, modality)
    )


def is_copy(one: Recording, other: Recording) -> bool:
    """Whether they hold the same signals, but for a format's rounding and its padded end."""
    length = min(one.n_samples, other.n_samples)
    if abs(one.n_samples - other.n_samples) > one.rate or not np.isclose(one.rate, other.rate):
        return False
    rows = {name: row for row, name in enumerate(other.names)}
    pairs = [(row, rows[name]) for row, name in enumerate(one.names) if name in rows][:8]
    with np.errstate(all="ignore"):
        likeness = [
            np.corrcoef(np.diff(one.data[a, :length]), np.diff(other.data[b, :length]))[0, 1]
            for a, b in pairs
        ]
    return sum(each > 0.99 for each in likeness) > len(pairs) / 2
