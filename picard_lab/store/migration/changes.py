"""How what a run fitted differs from what its files give today."""

import numpy as np

from data_loaders.problem import Array, Problem
from data_loaders.wording import counted, listed

_KINDS = {"table": "a table", "eeg": "EEG", "fmri": "fMRI", "audio": "sound", "images": "pictures"}


def agree(first: Array, second: Array) -> bool:
    """To a thousandth of each row's spread, which another library's rounding stays within."""
    return first.shape == second.shape and all(
        np.abs(one - other).max() <= 1e-3 * one.std() + 1e-9 * abs(one[0])
        for one, other in zip(first, second, strict=True)
    )


def changes(then: Problem, today: Problem) -> list[str]:
    """Sentences. There are none if the same signals have the same values."""
    found = []
    if then.kind != today.kind:
        found.append(f"It took {_KINDS[today.kind]} for {_KINDS[then.kind]}.")
    old, new = set(then.signal_names), set(today.signal_names)
    if extra := [name for name in then.signal_names if name not in new]:
        found.append(f"It fitted {listed(extra)}, which would be set aside today.")
    if missing := [name for name in today.signal_names if name not in old]:
        found.append(f"It left out {listed(missing)}, which would be fitted today.")
    groups = [len(getattr(each, "subjects", ())) for each in (then, today)]
    if then.kind == today.kind and groups[0] != groups[1]:
        found.append(f"It found {counted(groups[0], 'subject')}, and today there are {groups[1]}.")
    if (count := then.matrix.shape[1]) != today.matrix.shape[1]:
        noun = "voxel" if then.kind == "fmri" else "sample"
        found.append(f"It used {counted(count, noun)}, against {today.matrix.shape[1]:,} today.")
    if not found and not agree(then.matrix, today.matrix):
        found.append("The signals' values differ from today's.")
    return found
