"""A task's events, and the response that they should bring."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from data_loaders.dataset import Array, DataError
from data_loaders.files.names import stem
from data_loaders.fmri.confounds_events.text import numbers_in, table_of
from data_loaders.wording import counted, listed

_UNNAMED = "task"
_VOLUMES_A_CONDITION = 8  # with fewer, noise alone would fit them all together
_NUMBER = r"(\d+\.?\d*|\.\d+)"
_TYPED = re.compile(
    rf"((?P<name>[^:]+):)?(?P<onsets>([\s,]*{_NUMBER}(?![\d.]))+)[\s,]*"
    rf"(for\s*(?P<duration>{_NUMBER})\s*s?)?"
)
EXAMPLE = "listen: 42, 126, 210 for 42"


@dataclass(frozen=True, eq=False)
class Events:
    """In seconds from the start of the file's first volume."""

    source: str
    onsets: Array
    durations: Array
    weights: Array
    conditions: list[str]

    def describe(self) -> str:
        names = listed(list(dict.fromkeys(self.conditions)), 4)
        return f"{counted(len(self.onsets), 'event')} of {names}"

    def checked(self, name: str, n_volumes: int, step: float | None) -> list[str]:
        """Refuse events that cannot be those of this series. Return any lesser doubt."""
        if step is None:
            raise DataError(
                f"{self.source} is in seconds, and {name} has no repetition time. Set "
                "repetition_time."
            )
        end = n_volumes * step
        late = self.onsets >= end
        sizes = (
            f"The onsets in {self.source} run to {self.onsets.max():g} s, and {name} lasts "
            f"{end:g} s ({n_volumes} volumes of {step:g} s)"
        )
        remedy = "Give this run's events in seconds, and check the repetition time."
        if late.mean() >= 0.5 or np.all(self.onsets + self.durations < 0):
            raise DataError(f"{sizes}. {remedy}")
        if late.any():
            return [f"{sizes}, so {late.sum()} of {len(late)} events have no effect. {remedy}"]
        if len(self.onsets) > 2 and (self.onsets + self.durations).max() < end / 3:
            return [f"{sizes}: they may count volumes. {remedy}"]
        return []

    def responses(self, n_volumes: int, step: float, start: float = 0.0) -> dict[str, Array]:
        """For each condition, SPM's haemodynamic response `start` seconds into each volume."""
        from nilearn.glm.first_level import compute_regressor

        conditions = np.array(self.conditions)
        if len(set(self.conditions)) > max(2, n_volumes / _VOLUMES_A_CONDITION):
            conditions = np.full(len(conditions), "all events")
        times, found = start + step * np.arange(n_volumes), {}
        timing = np.array([self.onsets, self.durations, self.weights])
        with warnings.catch_warnings(action="ignore"):  # of events long before the scan
            for name in dict.fromkeys(conditions.tolist()):
                own = timing[:, (conditions == name) & (self.onsets < times[-1])]
                if own.size:
                    found[name] = compute_regressor(own, "spm", times)[0][:, 0]
        return found


def joined(parts: Sequence[Events]) -> Events:
    """FSL keeps a file for each condition."""
    return Events(
        listed([each.source for each in parts]),
        np.concatenate([each.onsets for each in parts]),
        np.concatenate([each.durations for each in parts]),
        np.concatenate([each.weights for each in parts]),
        [name for each in parts for name in each.conditions],
    )


def read_events(path: Path) -> Events:
    """BIDS's table, or FSL's three columns: onset, duration and weight."""
    headings, rows = table_of(path)
    if not headings and len(rows[0]) == 3:
        headings, unnamed = ["onset", "duration", "modulation"], stem(path)
    else:
        unnamed = _UNNAMED
    if "onset" not in headings:
        found = listed(headings) if headings else counted(len(rows[0]), "unnamed column")
        raise DataError(
            f"{path.name} has no column named onset, only {found}. Give a BIDS events.tsv, or "
            "FSL's 3 columns."
        )

    def column(name: str, default: float) -> Array:
        if name not in headings:
            return np.full(len(rows), default)
        return np.nan_to_num(numbers_in(path, rows, headings.index(name)), nan=default)

    onsets, durations = numbers_in(path, rows, headings.index("onset")), column("duration", 0.0)
    if not (timed := np.flatnonzero(np.isfinite(onsets))).size:
        raise DataError(f"{path.name} lists no event. Give a file with a row for each.")
    if durations.min() < 0:
        raise DataError(f"{path.name} has a duration of {durations.min():g} s. Use 0 or more.")
    naming = next((headings.index(n) for n in ("trial_type", "condition") if n in headings), None)
    names = ["" if naming is None else rows[index][naming] for index in timed]
    names = [unnamed if name in ("", "n/a") else name for name in names]
    weights = column("modulation", 1.0)
    return Events(path.name, onsets[timed], durations[timed], weights[timed], names)


def typed_events(text: str) -> Events:
    """As in "left: 0, 60 for 20; right: 30, 90 for 20"."""
    onsets: list[float] = []
    durations: list[float] = []
    names: list[str] = []
    for part in [each.strip() for each in re.split(r"[;\n]", text) if each.strip()] or [""]:
        if not (found := _TYPED.fullmatch(part)):
            raise DataError(
                f"The onsets {part[:60]!r} cannot be read. Write them in seconds, as in "
                f'"{EXAMPLE}", with a semicolon before another condition.'
            )
        own = [float(each) for each in re.findall(_NUMBER, found["onsets"])]
        onsets += own
        durations += [float(found["duration"] or 0)] * len(own)
        names += [(found["name"] or _UNNAMED).strip()] * len(own)
    weights = np.ones(len(names))
    return Events("the typed onsets", np.array(onsets), np.array(durations), weights, names)
