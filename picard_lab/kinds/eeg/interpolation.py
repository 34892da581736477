"""Bad channels from their neighbours, as MNE's `interpolate_bads` gives them."""

import threading
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import mne
import numpy as np
from cachetools import cached

from data_loaders.eeg.channel_roles import is_faulty
from data_loaders.eeg.montages import has_position
from data_loaders.eeg.problem import EegProblem
from data_loaders.eeg.quiet import quiet
from data_loaders.wording import listed
from picard_core.arrays import Array
from picard_lab.kinds.eeg.head import head_sphere

_FAMILIES = {"spherical splines": ("eeg",), "field mapping": ("mag", "grad")}
_FEWEST_NEIGHBOURS = 4


@dataclass(frozen=True, eq=False)
class Interpolation:
    """Rows of the recording: `targets` become `weights @ sources`."""

    method: str
    targets: list[int]
    sources: list[int]
    weights: Array


def bad_rows(problem: EegProblem) -> list[int]:
    """The channels that were left out for a fault: marked as bad, flat or full of gaps."""
    recording = problem.unfiltered
    bad = {*recording.info["bads"], *(each.name for each in problem.roles if is_faulty(each))}
    return [r for r, name in enumerate(recording.names) if name in bad and r not in problem.rows]


@cached(WeakKeyDictionary(), key=lambda problem: problem, lock=threading.Lock())
def interpolations(problem: EegProblem) -> list[Interpolation]:
    """From the fitted channels alone, since no others are cleaned."""
    info, types = problem.unfiltered.info, problem.unfiltered.types
    placed, found = has_position(info), []
    for method, family in _FAMILIES.items():
        targets, sources = (
            [row for row in rows if types[row] in family and placed[row]]
            for rows in (bad_rows(problem), problem.rows)
        )
        if targets and len(sources) >= _FEWEST_NEIGHBOURS:
            found.append(Interpolation(method, targets, sources, _weights(info, targets, sources)))
    return found


@quiet()
def _weights(info: mne.Info, targets: list[int], sources: list[int]) -> Array:
    """Interpolation is linear, so what MNE does to an identity matrix is its matrix."""
    names, used = info.ch_names, {*targets, *sources}
    probe = mne.io.RawArray(np.eye(len(names)), info)
    probe.info["bads"] = [name for row, name in enumerate(names) if row not in sources]
    others = [name for row, name in enumerate(names) if row not in used]
    origin, _ = head_sphere(info, sorted(used))
    probe.interpolate_bads(origin=origin, exclude=others, on_bad_position="ignore")
    return np.asarray(probe.get_data(picks=targets)[:, sources])


def interpolated_names(problem: EegProblem) -> list[str]:
    names = problem.unfiltered.names
    return [names[row] for each in interpolations(problem) for row in each.targets]


def describe_interpolation(problem: EegProblem) -> list[str]:
    names, sentences = problem.unfiltered.names, []
    for each in interpolations(problem):
        mended = listed([names[row] for row in each.targets], len(each.targets))
        sentences.append(f"Interpolated after the cleaning, by {each.method}: {mended}.")
    done = interpolated_names(problem)
    if left := [names[row] for row in bad_rows(problem) if names[row] not in done]:
        sentences.append(
            f"Not interpolated, and left as recorded: {listed(left, len(left))}. That needs a "
            f"scalp or MEG sensor with a position, and {_FEWEST_NEIGHBOURS} fitted ones like it."
        )
    return sentences
