"""What a kind of data provides for studies, beyond its `Kind`."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any, Generic

from picard_lab.model.analysis import AnalysisState
from picard_lab.model.contract import D, P

# The digest of each file that was read, by its name.
Digests = Mapping[str, str]


@dataclass(frozen=True, kw_only=True)
class StudySupport(Generic[D, P]):
    """`STUDY` in `kinds/<kind>/study.py`. Only a kind that has one can join a subject's runs."""

    # What two runs must have in common. It holds no samples.
    layout: Callable[[D], Any]
    # Why the second of two layouts cannot be joined to the first, or "".
    difference: Callable[[Any, Any], str]
    # From an analysis of joined runs, a function that gives one run's part of it.
    split_runs: Callable[[AnalysisState[P]], Callable[[D], AnalysisState[P]]]
    run_exports: Collection[str]  # written from a run's part. The others describe the whole fit
    # What the user attached to a fit's problem and did not read with its files, in words.
    attached_by_hand: Callable[[P, Digests], list[str]] | None = None
    # Today's problem, with that from the earlier one of the same matrix. Each has its files.
    keep_attached: Callable[[P, Digests, P, Digests], P] | None = None
